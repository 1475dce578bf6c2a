"""`xbaseline warm-up`: compiles kernels ahead, by running each method on simulated spectra."""

import itertools
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from .. import collector
from ..engine.declaring.rules import suggestion
from ..kernels import compiler
from ..methods.catalogue import DEFAULT_METHOD, METHODS
from ..steps.smooth import smooth
from ..steps.spikes.despike import despike
from ..synthetic import raman_image

_REQUIRED: dict[str, dict[str, Any]] = {
    "anchors": {"points": [700, 1200, 1700]},
    "power_law": {"fit_range": (None, None)},
}


def _sets() -> Iterator[xr.DataArray]:
    """Kernels differ by precision, for an even and an uneven axis, and for one spectrum and many."""
    image = raman_image(16, 16, 400).intensity
    image[0, 1, 100] *= 20  # a cosmic ray
    image[0, 2, 200] = np.nan
    x = image.raman_shift.values
    for axis, dtype in itertools.product((x, x + 1e-4 * (x - x[0]) ** 2), (np.float32, np.float64)):
        spectra = image.assign_coords(raman_shift=axis).astype(dtype)
        yield from (spectra, spectra[0, :8], spectra[0, 0])


def _fit(method: str, da: xr.DataArray) -> None:
    further = {"uncertainty": True} if method == DEFAULT_METHOD else _REQUIRED.get(method, {})
    da.baseline.fit(method, **further)


def run(options: Namespace) -> None:
    calls: dict[str, Callable[[xr.DataArray], object]] = {
        name: partial(_fit, name) for name, each in METHODS.items() if not each.passed_on
    }
    calls["despike"] = despike
    calls["smooth"] = smooth
    calls["bands"] = lambda da: da.baseline.bands({"one": (980, 1030)})
    if unknown := [name for name in options.methods if name not in calls]:
        raise ValueError(f"there is no method {unknown[0]!r} to compile. {suggestion(unknown[0], calls)}")
    if compiler.uncached:
        raise PermissionError("there is nowhere to keep compiled code: set NUMBA_CACHE_DIR to a folder")
    sets = list(_sets())
    for name in options.methods or calls:
        with warnings.catch_warnings(action="ignore"):  # of the simulated spectra
            for da in sets:
                calls[name](da)
        collector.sweep()
        print(f"{name}: ready", flush=True)
