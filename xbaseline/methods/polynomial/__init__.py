"""Polynomials in the coordinate."""
