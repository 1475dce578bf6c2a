"""The image of a band before and after correction, and the maps of `status` and `doubt`."""

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ..engine.running import mapping
from ..engine.running.plan import Plan
from ..kernels.status import MEANINGS
from .text import LITERAL, coordinate, doubt_text, pyplot, quantity, short

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LONGEST_SIDE = 400
_FLAG_COLOURS = ("#cfe3d4", "#e69f00", "#56b4e9", "#0072b2", "#999999", "#000000", "#cc79a7", "#d55e00")


def _places(values: xr.DataArray, dim: Hashable) -> np.ndarray:
    labels = values[dim].values
    if labels.dtype.kind == "m":
        return labels / np.timedelta64(1, "s")
    return labels if labels.dtype.kind in "iufM" else np.arange(len(labels))


def _show(panel: Any, values: xr.DataArray, height: xr.DataArray, **colours: Any) -> Any:
    """As an image, as scattered points, or for a series as `height` against position."""
    if values.ndim == 2:
        names = values.dims[::-1] if values.dims[0] != "x" else values.dims
        values = values.sortby([name for name in names if name in values.coords]).transpose(*names[::-1])
        drawn = panel.pcolormesh(
            *(_places(values, name) for name in names), values.values, rasterized=True, **colours
        )
    elif all(name in values.coords and values[name].dims == values.dims for name in ("x", "y")):
        names = ("x", "y")
        drawn = panel.scatter(values.x, values.y, c=values.values, marker="s", **colours)
    else:
        panel.set_xlabel(coordinate(values, values.dims[0]), **LITERAL)
        return panel.scatter(_places(values, values.dims[0]), height.values, c=values.values, s=12, **colours)
    panel.set_xlabel(coordinate(values, names[0]), **LITERAL)
    panel.set_ylabel(coordinate(values, names[1]), **LITERAL)
    if set(names) == {"x", "y"}:
        panel.set_aspect("equal")
    return drawn


def _show_flags(panel: Any, flags: xr.DataArray, names: list[str]) -> None:
    palette = pyplot().matplotlib.colors.ListedColormap((2 * _FLAG_COLOURS)[: len(names)])
    drawn = _show(panel, flags, flags, cmap=palette, vmin=-0.5, vmax=len(names) - 0.5)
    panel.figure.colorbar(drawn, ax=panel).set_ticks(range(len(names)), labels=names)
    panel.set_title(flags.name)


def band_figure(plan: Plan, band: tuple[Any, Any]) -> "Figure":
    plt = pyplot()
    axis = plan.axis
    dims = [dim for dim, size in plan.da.sizes.items() if dim != axis.dim and size != 1]
    if len(dims) not in (1, 2) or not plan.da.size or plan.is_sweep:
        raise ValueError(
            f"plot_band needs an image or a series, but the pixels have the dimensions {dims}: select first"
        )
    (low, high), *_ = axis.ranges("band", [band])
    inside = np.flatnonzero((axis.x >= low) & (axis.x <= high))
    if not len(inside):
        inside = np.array([np.abs(axis.x - low).argmin()])
    longest = _LONGEST_SIDE if len(dims) == 2 else _LONGEST_SIDE**2
    thinned = {
        dim: slice(None, None, math.ceil(size / longest)) if dim in dims else 0
        for dim, size in plan.da.sizes.items()
    }
    del thinned[axis.dim]
    part = plan.isel(thinned)
    fit = mapping.as_dataset(part, ("corrected", "status", "doubt")).assign(raw=part.da.variable)
    in_band = fit.isel({axis.dim: np.arange(len(axis.x))[axis.order][inside]})
    means = {name: mapping.finite_mean(in_band[name].variable, [axis.dim]) for name in ("raw", "corrected")}
    images = fit[["status", "doubt"]].assign(means).compute()

    figure, panels = plt.subplots(2, 2, figsize=(11, 8), layout="constrained")
    panels = panels.ravel()
    for panel, name, title in zip(
        panels, ("raw", "corrected"), ("before", f"after {plan.record.title}"), strict=False
    ):
        finite = images[name].values[np.isfinite(images[name].values)]
        # A spike must not set the scale.
        limits = np.percentile(finite, [0.5, 99.5]) if finite.size else (0, 1)
        drawn = _show(panel, images[name], images[name], vmin=limits[0], vmax=limits[1])
        figure.colorbar(drawn, ax=panel).set_label(quantity(plan.da), **LITERAL)
        panel.set_title(title, **LITERAL)
    _show_flags(panels[2], images.status, [meaning.replace("_", " ") for meaning in MEANINGS])
    kinds = np.union1d(0, images.doubt)
    reasons = [doubt_text(bits).replace(", ", ",\n") or "none" for bits in kinds]
    _show_flags(panels[3], images.doubt.copy(data=np.searchsorted(kinds, images.doubt)), reasons)
    ends = " to ".join(short(axis.label(end)) for end in np.clip([low, high], axis.x[0], axis.x[-1]))
    figure.suptitle(f"Mean over {coordinate(plan.da, axis.name)} from {ends}", **LITERAL)
    return figure
