"""The image of a band before and after correction, and the maps of `status` and `doubt`."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ..engine.axis import Axis
from ..engine.running import mapping
from ..engine.running.plan import Plan
from ..kernels.status import MEANINGS
from .text import LITERAL, coordinate, doubt_text, places, pyplot, quantity, short, title_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LONGEST_SIDE = 400
_FLAG_COLOURS = ("#cfe3d4", "#e69f00", "#56b4e9", "#0072b2", "#999999", "#000000", "#cc79a7", "#d55e00")


def show(panel: Any, values: xr.DataArray, height: xr.DataArray, **colours: Any) -> Any:
    """As an image, as scattered points, or for a series as `height` against position."""
    if values.ndim == 2:
        names = values.dims[::-1] if values.dims[0] != "x" else values.dims
        values = values.sortby([name for name in names if name in values.coords]).transpose(*names[::-1])
        drawn = panel.pcolormesh(
            *(places(values[name]) for name in names), values.values, rasterized=True, **colours
        )
    elif all(name in values.coords and values[name].dims == values.dims for name in ("x", "y")):
        names = ("x", "y")
        drawn = panel.scatter(values.x, values.y, c=values.values, marker="s", **colours)
    else:
        panel.set_xlabel(coordinate(values, values.dims[0]), **LITERAL)
        return panel.scatter(places(values[values.dims[0]]), height.values, c=values.values, s=12, **colours)
    panel.set_xlabel(coordinate(values, names[0]), **LITERAL)
    panel.set_ylabel(coordinate(values, names[1]), **LITERAL)
    if set(names) == {"x", "y"}:
        panel.set_aspect("equal")
    return drawn


def show_flags(panels: list[Any], flags: xr.Dataset) -> None:
    """One panel for each of `flagged`."""
    for panel, name in zip(panels, flagged(flags), strict=True):
        kinds = np.arange(len(MEANINGS)) if name == "status" else np.union1d(0, flags[name])
        words = [
            MEANINGS[each].replace("_", " ") if name == "status" else doubt_text(int(each)) for each in kinds
        ]
        names = [each.replace(", ", ",\n") or "none" for each in words]
        ranks = flags[name].copy(data=np.searchsorted(kinds, flags[name]))
        palette = pyplot().matplotlib.colors.ListedColormap((2 * _FLAG_COLOURS)[: len(names)])
        drawn = show(panel, ranks, ranks, cmap=palette, vmin=-0.5, vmax=len(names) - 0.5)
        if panel.get_ylabel():
            panel.figure.colorbar(drawn, ax=panel).set_ticks(range(len(names)), labels=names)
        else:
            panel.set_yticks(range(len(names)), names)
        panel.set_title(name)


def flagged(flags: xr.Dataset) -> list[str]:
    return [name for name in ("status", "doubt") if flags[name].any()]


def show_values(panel: Any, values: xr.DataArray, title: str, label: str) -> None:
    finite = values.values[np.isfinite(values.values)]
    limits = np.percentile(finite, [0.5, 99.5]) if finite.size else (0, 1)  # a spike must not set the scale
    drawn = show(panel, values, values, vmin=limits[0], vmax=limits[1])
    if panel.get_ylabel():
        panel.figure.colorbar(drawn, ax=panel).set_label(label, **LITERAL)
    else:
        panel.set_ylabel(label, **LITERAL)
    panel.set_title(title, **LITERAL)


def panel_grid(count: int, most_columns: int) -> tuple["Figure", list[Any]]:
    columns = min(count, most_columns)
    rows = math.ceil(count / columns)
    figure, grid = pyplot().subplots(
        rows, columns, figsize=(5.5 * columns, 4 * rows), squeeze=False, layout="constrained"
    )
    for panel in grid.ravel()[count:]:
        panel.remove()
    return figure, list(grid.ravel()[:count])


def _mean_over(fit: xr.DataArray, axis: Axis, low: float, high: float) -> xr.Variable:
    inside = np.flatnonzero((axis.x >= low) & (axis.x <= high))
    inside = inside if len(inside) else np.array([np.abs(axis.x - low).argmin()])
    in_band = fit.variable.isel({axis.dim: np.arange(len(axis.x))[axis.order][inside]})
    return mapping.finite_mean(in_band, [axis.dim])


def band_figure(plan: Plan, band: Any) -> "Figure":
    pyplot()
    axis = plan.axis
    dims = [dim for dim, size in plan.da.sizes.items() if dim != axis.dim and size != 1]
    if len(dims) not in (1, 2) or not plan.da.size or plan.is_sweep:
        raise ValueError(
            f"plot_band needs an image or a series, but the pixels have the dimensions {dims}: select first"
        )
    if not (ranges := axis.ranges("band", band)):
        raise ValueError("band must hold at least one range")
    longest = LONGEST_SIDE if len(dims) == 2 else LONGEST_SIDE**2
    thinned = {
        dim: slice(None, None, math.ceil(size / longest)) if dim in dims else 0
        for dim, size in plan.da.sizes.items()
    }
    del thinned[axis.dim]
    part = plan.isel(thinned)
    fit = mapping.as_dataset(part, ("corrected", "status", "doubt")).assign(raw=part.da.variable)
    stages = (
        {"raw": "before", "corrected": f"after {plan.record.title}"}
        if plan.attributes
        else {"raw": title_of(plan)}
    )
    means, titles, spans = {}, {}, []
    for number, (low, high) in enumerate(ranges):
        spans.append(
            " to ".join(short(axis.label(end)) for end in np.clip([low, high], axis.x[0], axis.x[-1]))
        )
        for name, title in stages.items():
            means[f"{name} {number}"] = _mean_over(fit[name], axis, low, high)
            titles[f"{name} {number}"] = f"{spans[-1]}: {title}".rstrip(": ") if len(ranges) > 1 else title
    images = fit[["status", "doubt"]].assign(means).compute()

    figure, panels = panel_grid(len(means) + len(flagged(images)), 2)
    for panel, (name, title) in zip(panels, titles.items(), strict=False):
        show_values(panel, images[name], title, quantity(plan.da))
    show_flags(panels[len(means) :], images)
    figure.suptitle(f"Mean over {coordinate(plan.da, axis.name)} from {', and '.join(spans)}", **LITERAL)
    return figure
