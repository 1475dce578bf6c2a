"""Baseline correction for sets of spectra. Importing this registers ``.baseline`` on xarray DataArrays.

The public interface is the names in ``__all__`` and the command line. Other modules are internal.
"""

from importlib.metadata import version
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from . import synthetic
from .accessor import BaselineAccessor
from .engine.checks import DoubtWarning
from .extras import require
from .readers import open_spectra
from .steps.emsc import emsc
from .steps.msc import msc
from .steps.normalise import normalise
from .steps.snv import snv
from .steps.spikes.despike import despike
from .writer import correct_file
from .writer.counts import Counts

if TYPE_CHECKING:
    from .explorer.app import Explorer

__all__ = [
    "BaselineAccessor",
    "Counts",
    "DoubtWarning",
    "Explorer",
    "correct_file",
    "despike",
    "emsc",
    "msc",
    "normalise",
    "open_spectra",
    "snv",
    "synthetic",
]
if not find_spec("panel"):  # so that `import *` works without the extra
    __all__.remove("Explorer")
__version__ = version("xbaseline")

if not TYPE_CHECKING:  # a type checker would take any misspelt name for one of these

    def __getattr__(name: str) -> Any:
        """Panel is slow to import, and optional."""
        if name != "Explorer":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        require("panel", "explore", "The explorer")
        from .explorer.app import Explorer

        return Explorer
