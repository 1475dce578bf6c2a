"""Cosmic rays: what a set of spectra explains, and the narrow peaks in what is left."""
