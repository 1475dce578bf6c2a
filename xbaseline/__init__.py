"""Baseline correction for sets of spectra. Importing this registers ``.baseline`` on xarray DataArrays.

The public interface is the names in ``__all__`` and the command line. Other modules are internal.
"""

from importlib.metadata import version

from . import synthetic
from .accessor import BaselineAccessor
from .engine.checks import DoubtWarning
from .readers import open_spectra
from .steps.emsc import emsc
from .steps.msc import msc
from .steps.normalise import normalise
from .steps.snv import snv
from .steps.spikes.despike import despike
from .writer import correct_file

__all__ = [
    "BaselineAccessor",
    "DoubtWarning",
    "correct_file",
    "despike",
    "emsc",
    "msc",
    "normalise",
    "open_spectra",
    "snv",
    "synthetic",
]
__version__ = version("xbaseline")
