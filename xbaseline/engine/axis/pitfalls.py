"""Warnings for coordinates that a fit treats otherwise than a user may think."""

from itertools import pairwise

import numpy as np
import xarray as xr

from ..checks import warn
from . import Axis
from .finding import has_spectral_name, has_spectral_units

_SHORTEST_RUN = 8  # points of one detector


def warn_of_ignored_coordinates(da: xr.DataArray, axis: Axis) -> None:
    """Fits take one axis for all spectra."""
    coords = da.coords.variables
    for name, each in coords.items():
        if each.ndim < 2 or axis.dim not in each.dims:
            continue
        if not (has_spectral_name(name, each) or has_spectral_units(name, each)):
            continue
        first = each.isel({dim: slice(1) for dim in each.dims if dim != axis.dim})
        is_shared = each.chunks is None and (each.values == first.values).all()
        if not (is_shared and axis.name in coords):
            used = f"the coordinate {axis.name!r}" if axis.name in coords else f"the index along {axis.dim!r}"
            warn(
                f"the coordinate {name!r} has its own values for each spectrum, and is ignored: fits and "
                f"ranges use {used}. Interpolate onto one axis first, or drop {name!r} to keep this."
            )


def warn_of_overlap(axis: Axis) -> None:
    """Sorting interleaves detectors whose ranges overlap. A shuffled axis has no such long runs."""
    if isinstance(axis.order, slice):
        return
    x = axis.x[axis.own_order]
    steps = np.diff(x) * np.sign(np.median(np.diff(x)))
    runs = np.split(x, np.flatnonzero(steps < 0) + 1)
    for first, second in pairwise(runs if min(map(len, runs)) >= _SHORTEST_RUN else ()):
        low, high = max(first.min(), second.min()), min(first.max(), second.max())
        if all(np.count_nonzero((run >= low) & (run <= high)) > 1 for run in (first, second)):
            warn(
                f"the axis {axis.name!r} covers {axis.label(low)} to {axis.label(high)} twice, as where two "
                "detectors overlap, and the fit interleaves their points. Fit each detector's points alone, "
                "or sort the axis with sortby to keep this."
            )
            return
