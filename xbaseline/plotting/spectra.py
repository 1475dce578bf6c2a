"""Spectra with their baselines, and corrected."""

import contextlib
import math
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from ..engine.declaring.rules import OneOf, Whole
from ..engine.running import mapping
from ..engine.running.pixels import pixel_sizes
from ..engine.running.plan import Plan
from ..statistics.sampling import spread
from .text import LITERAL, coordinate, doubt_text, pyplot, quantity, short, status_text, with_units

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Pixel = dict[Hashable, int]
_MOST_PANELS = 48
_MOST_SEARCHED = 2**26  # values that are fitted to find doubtful spectra
_MOST_DOUBTFUL = 6  # that are drawn
_NO_SWEEPS = "to compare settings, pass plot a list for lam rather than a DataArray with a new dimension"
SHADES = {
    "excluded": ("#ff7f0e", "excluded"),
    "dead": ("#4d4d4d", "dead channels"),
    "edge": ("#9467bd", "filter edge"),
    "noisy": ("#bcbd22", "noisy end"),
    "dip": ("#17becf", "dip"),
    "join": ("#2ca02c", "detector join"),
}


def _spread_pixels(plan: Plan, wanted: int) -> list[Pixel]:
    """From across the array. More than those are read only if some of them are dead."""
    sizes = pixel_sizes(plan.da, plan.axis.dim)
    numbers = spread(math.prod(sizes.values()), wanted)
    if not len(numbers):
        raise ValueError("there are no spectra to plot")
    if plan.read(numbers)[1].any() and len(usable := plan.sample(wanted)[0]):
        numbers = usable
    return [
        dict(zip(sizes, map(int, np.unravel_index(number, tuple(sizes.values()))), strict=True))
        for number in numbers
    ]


def _doubtful_pixels(plan: Plan) -> list[Pixel]:
    """A few, with as many different reasons as there are. A large array is thinned first."""
    sizes = pixel_sizes(plan.da, plan.axis.dim)
    wide = max(sum(size > 1 for size in sizes.values()), 1)
    step = max(math.ceil((plan.da.size / _MOST_SEARCHED) ** (1 / wide)), 1)
    thinned = plan.isel(dict.fromkeys(sizes, slice(None, None, step)))
    doubts = mapping.as_dataset(thinned, ("doubt",)).doubt.variable
    if set(doubts.dims) - set(sizes):
        raise ValueError(_NO_SWEEPS)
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


def _distances(name: Hashable, values: np.ndarray, wanted: Any) -> np.ndarray:
    kind = values.dtype.kind
    if kind not in "iufMm":
        return np.where(values == wanted, 0, np.inf)
    with contextlib.suppress(TypeError, ValueError):
        if kind in "iuf":
            return values - float(wanted)
        if not isinstance(wanted, int | float):  # a bare number says nothing on an axis of times
            return (
                values - (pd.Timestamp if kind == "M" else pd.Timedelta)(wanted).to_numpy()
            ) / np.timedelta64(1, "s")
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
            distance += _distances(name, da[name].values, place[name]) ** 2
        if not np.isfinite(distance).any():
            raise ValueError(f"pixels: there is no spectrum at {dict(place)}")
        pixel[dim] = int(np.nanargmin(distance))
    return pixel


def pixel_title(da: xr.DataArray, pixel: Pixel) -> str:
    parts = []
    for dim in (dim for dim in da.dims if dim in pixel):
        stage = [name for name in ("x", "y") if name in da.coords and da[name].dims == (dim,)]
        for name in [dim] if dim in da.coords or not stage else stage:
            parts.append(
                f"{name} = {short(da[name][pixel[dim]].values)} {da[name].attrs.get('units', '')}".strip()
            )
    return ", ".join(parts)


def _draw(plan: Plan, pixel: Pixel, upper: Any, lower: Any) -> None:
    axis = plan.axis
    part = plan.isel(pixel)
    fit = (
        mapping.as_dataset(part, ("baseline", "corrected", "status", "doubt"))
        .assign(raw=part.da.variable)
        .compute()
    )
    if fit.baseline.ndim > 1:
        raise ValueError(_NO_SWEEPS)
    fit = fit.isel({axis.dim: axis.order})
    is_timed = axis.origin is not None and fit[axis.name].dtype.kind == "M"
    x = fit[axis.name].values if is_timed else axis.x
    upper.plot(x, fit.raw, color="0.35", linewidth=0.7, label="raw")
    upper.plot(x, fit.baseline, color="tab:red", linewidth=1.4, label="baseline")
    lower.axhline(0, color="0.6", linewidth=0.7)
    lower.plot(x, fit.corrected, color="tab:blue", linewidth=0.7, label="corrected")
    for kind, ranges in {
        "excluded": plan.record.settings.get("exclude", []),
        **plan.record.artefacts,
    }.items():
        colour, label = SHADES[kind]
        for number, ends in enumerate(axis.ranges(kind, ranges)):
            span = [axis.label(end) if is_timed else end for end in np.clip(ends, axis.x[0], axis.x[-1])]
            # The outline keeps a range of one point in sight.
            style = {"color": colour, "alpha": 0.2, "linewidth": 0 if kind == "excluded" else 1.5}
            upper.axvspan(*span, label=None if number else label, **style)
            lower.axvspan(*span, **style)
    if fit.doubt:
        note = f"doubtful: {doubt_text(int(fit.doubt))}"
        lower.set_title(note, loc="left", color="tab:red", fontsize="medium")
    outcome = f" ({status_text(int(fit.status))})" if fit.status else ""
    upper.set_title(
        f"{plan.record.title}{outcome}\n{pixel_title(plan.da, pixel)}".strip(), fontsize="medium", **LITERAL
    )
    upper.margins(x=0)
    lower.margins(x=0)


def spectra_figure(
    plans: list[Plan],
    pixels: int | Literal["doubtful"] | Mapping[Hashable, Any] | Sequence[Mapping[Hashable, Any]],
) -> "Figure":
    plt = pyplot()
    first = plans[0]
    if isinstance(pixels, str):
        OneOf(("doubtful",))("pixels", pixels)
        chosen = _doubtful_pixels(first)
    elif isinstance(pixels, Mapping | Sequence):
        places: Sequence[Any] = [pixels] if isinstance(pixels, Mapping) else pixels
        if not places or not all(isinstance(place, Mapping) for place in places):
            raise TypeError(
                f"pixels must be a count, or coordinates such as [{{'x': 1, 'y': 2}}], not {pixels!r}"
            )
        chosen = [_nearest_pixel(first, place) for place in places]
    else:
        chosen = _spread_pixels(first, Whole(1, _MOST_PANELS)("pixels", pixels))
    cells = [(plan, pixel) for pixel in chosen for plan in plans]
    columns = len(plans) if len(plans) > 1 else min(len(cells), 3)
    rows = math.ceil(len(cells) / columns)
    figure, panels = plt.subplots(
        2 * rows,
        columns,
        figsize=(max(4.6 * columns, 8), 4.6 * rows),
        sharex=True,
        sharey="row" if len(plans) > 1 else False,
        squeeze=False,
        layout="constrained",
    )
    da: xr.DataArray = first.da
    for index in range(rows * columns):
        row, column = divmod(index, columns)
        upper, lower = panels[2 * row : 2 * row + 2, column]
        if index >= len(cells):
            upper.remove()
            lower.remove()
            continue
        _draw(*cells[index], upper, lower)
        lower.set_xlabel(coordinate(da, first.axis.name), **LITERAL)
        lower.tick_params(labelbottom=True)
        lower.xaxis.label.set_visible(True)
        if column == 0:
            upper.set_ylabel(quantity(da), **LITERAL)
            lower.set_ylabel(with_units("corrected", da.attrs), **LITERAL)
    panels[0, 0].legend(frameon=False)
    return figure
