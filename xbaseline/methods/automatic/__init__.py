"""Baselines without tuning: a refined arPLS, and a choice of its stiffness from a sample of the spectra."""
