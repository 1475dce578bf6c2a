"""Baselines without tuning, learned from a sample of the spectra."""
