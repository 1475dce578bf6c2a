"""Figures to judge a baseline by. Each is drawn from plans, and imports matplotlib only when called."""

from .band import band_figure
from .spectra import spectra_figure

__all__ = ["band_figure", "spectra_figure"]
