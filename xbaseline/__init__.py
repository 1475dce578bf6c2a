"""Baseline correction for sets of spectra. Importing this registers ``.baseline`` on xarray DataArrays.

The public interface is the names in ``__all__`` and the command line. Other modules are internal.
"""

from importlib import import_module
from importlib.metadata import version
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from . import collector

with collector.paused():
    from . import synthetic
    from .accessor import BaselineAccessor
    from .engine.checks import DoubtWarning
    from .extras import require
    from .recipes import Recipe
    from .steps.absorbance import absorbance
    from .steps.crop import crop
    from .steps.emsc import emsc
    from .steps.msc import msc
    from .steps.normalise import normalise
    from .steps.resample import resample
    from .steps.smooth import smooth
    from .steps.snv import snv
    from .steps.spikes.despike import despike

if TYPE_CHECKING:
    from .explorer.app import Explorer
    from .readers import open_spectra
    from .writer import correct_file
    from .writer.counts import Counts

__all__ = [
    "BaselineAccessor",
    "Counts",
    "DoubtWarning",
    "Explorer",
    "Recipe",
    "absorbance",
    "correct_file",
    "crop",
    "despike",
    "emsc",
    "msc",
    "normalise",
    "open_spectra",
    "resample",
    "smooth",
    "snv",
    "synthetic",
]
if not find_spec("panel"):  # so that `import *` works without the extra
    __all__.remove("Explorer")
__version__ = version("xbaseline")

# They bring in Dask or Panel, which are slow to import.
_IMPORTED_ON_USE = {
    "Counts": ".writer",
    "Explorer": ".explorer.app",
    "correct_file": ".writer",
    "open_spectra": ".readers",
}

if not TYPE_CHECKING:  # a type checker would take any misspelt name for one of these

    def __getattr__(name: str) -> Any:
        if name not in _IMPORTED_ON_USE:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        if name == "Explorer":
            require("panel", "explore", "The explorer")
        with collector.paused():
            return getattr(import_module(_IMPORTED_ON_USE[name], __name__), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
