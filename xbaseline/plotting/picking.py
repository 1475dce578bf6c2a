"""Which spectra to draw."""

import contextlib
import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..engine.axis import as_time
from ..engine.declaring.rules import OneOf, Whole
from ..engine.running import mapping
from ..engine.running.pixels import pixel_sizes
from ..engine.running.plan import Plan
from ..statistics.sampling import most_unlike, spread

Pixel = dict[Hashable, int]
DEFAULT_PIXELS = 3
NO_SWEEPS = "to compare settings, pass plot a list for lam rather than a DataArray with a new dimension"
_MOST_PANELS = 48
_MOST_SEARCHED = 2**26  # values that are fitted to find doubtful spectra
_MOST_DOUBTFUL = 6  # that are drawn


def thinning(plan: Plan, most_values: int) -> int:
    """The step along each dimension of pixels."""
    wide = max(sum(size > 1 for size in pixel_sizes(plan.da, plan.axis.dim).values()), 1)
    return max(math.ceil((plan.da.size / most_values) ** (1 / wide)), 1)


def _unlike_pixels(plan: Plan, wanted: int) -> list[Pixel]:
    """From a sample of the usable spectra, or else from across the array."""
    sizes = pixel_sizes(plan.da, plan.axis.dim)
    numbers, spectra = plan.wide_sample()
    numbers = (
        numbers[most_unlike(spectra, wanted)] if len(numbers) else spread(math.prod(sizes.values()), wanted)
    )
    return [
        dict(zip(sizes, map(int, np.unravel_index(number, tuple(sizes.values()))), strict=True))
        for number in np.sort(numbers)
    ]


def _doubtful_pixels(plan: Plan) -> list[Pixel]:
    """A few, with as many different reasons as there are. A large array is thinned first."""
    sizes = pixel_sizes(plan.da, plan.axis.dim)
    step = thinning(plan, _MOST_SEARCHED)
    thinned = plan.isel(dict.fromkeys(sizes, slice(None, None, step)))
    doubts = mapping.as_dataset(thinned, ("doubt",)).doubt.variable
    if set(doubts.dims) - set(sizes):
        raise ValueError(NO_SWEEPS)
    bits = np.ravel(doubts.transpose(*sizes).values)
    kinds = [np.flatnonzero(bits == kind) for kind in np.unique(bits[bits > 0])]
    if not kinds:
        raise ValueError(f"none of the {bits.size} spectra that were searched is doubtful")
    numbers = [each[i] for each in kinds for i in spread(len(each), max(_MOST_DOUBTFUL // len(kinds), 1))]
    shape = doubts.transpose(*sizes).shape
    return [
        {dim: step * int(at) for dim, at in zip(sizes, np.unravel_index(number, shape), strict=True)}
        for number in numbers
    ]


def _distances(labels: xr.DataArray, wanted: Any) -> np.ndarray:
    name, kind = labels.name, labels.dtype.kind
    if kind not in "iufMm":
        return np.where(labels.values == wanted, 0, np.inf)
    with contextlib.suppress(TypeError, ValueError):
        if kind in "iuf":
            return labels.values - float(wanted)
        if not isinstance(wanted, int | float):  # a bare number says nothing on an axis of times
            times = labels.to_index()
            return np.asarray((times - as_time(wanted, times.min())) / pd.Timedelta(seconds=1))
    raise ValueError(f"pixels: {wanted!r} is not a value of the coordinate {name!r}")


def _nearest_pixel(plan: Plan, place: Mapping[Hashable, Any]) -> Pixel:
    da = plan.da
    pixel = {}
    dims = [dim for dim in da.dims if dim != plan.axis.dim]
    along = {name: da[name].dims for name in place if name in da.coords or name in dims}
    if unknown := [name for name in place if len(along.get(name, ())) != 1 or along[name][0] not in dims]:
        raise ValueError(f"pixels: {unknown} are not coordinates along one of {dims}")
    for dim in dims:
        names = [name for name in place if along[name] == (dim,)]
        distance = np.zeros(da.sizes[dim])
        if not names and da.sizes[dim] > 1:
            raise ValueError(f"pixels: {dict(place)} does not say where on {dim!r}")
        for name in names:
            distance += _distances(da[name], place[name]) ** 2
        if not np.isfinite(distance).any():
            raise ValueError(f"pixels: there is no spectrum at {dict(place)}")
        pixel[dim] = int(np.nanargmin(distance))
    return pixel


def chosen_pixels(plan: Plan, pixels: Any) -> list[Pixel]:
    if isinstance(pixels, str):
        OneOf(("doubtful",))("pixels", pixels)
        return _doubtful_pixels(plan)
    if not isinstance(pixels, Mapping | Sequence):
        return _unlike_pixels(
            plan, Whole(1, _MOST_PANELS)("pixels", DEFAULT_PIXELS if pixels is None else pixels)
        )
    places: Sequence[Any] = [pixels] if isinstance(pixels, Mapping) else pixels
    if not places or not all(isinstance(place, Mapping) for place in places):
        raise TypeError(
            f"pixels must be a count, or coordinates such as [{{'x': 1, 'y': 2}}], not {pixels!r}"
        )
    return [_nearest_pixel(plan, place) for place in places]
