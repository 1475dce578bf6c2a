"""Baseline correction for sets of spectra. Importing this registers ``.baseline`` on xarray DataArrays.

The public interface is the names in ``__all__``, `xbaseline.synthetic.raman_image` and the command line.
Other modules are internal.
"""

from importlib.metadata import version

from .accessor import BaselineAccessor
from .io.reading import open_spectra
from .io.writing import correct_file
from .scatter import msc, snv

__all__ = ["BaselineAccessor", "correct_file", "msc", "open_spectra", "snv"]
__version__ = version("xbaseline")
