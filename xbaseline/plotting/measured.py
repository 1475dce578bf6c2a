"""A table of bands: as images, or as curves against time or another coordinate."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ..engine.declaring.rules import suggestion
from .band import flagged, panel_grid, show_flags, show_values
from .text import LITERAL, coordinate, places, with_units

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDEST_SHOWN = 2  # half an interval, over the range of the curve


def abscissa(flags: xr.DataArray, against: Hashable | None) -> Hashable | None:
    """The coordinate to draw curves against, or None for images."""
    wide = [dim for dim, size in flags.sizes.items() if size > 1]
    if against is not None:
        known = [str(name) for name in (*flags.coords, *flags.dims) if flags[name].ndim]
        if against not in known:
            hint = suggestion(against, dict.fromkeys(known))
            raise ValueError(f"there is no coordinate {against!r} to draw against. {hint}")
        return against
    if len(wide) not in (1, 2):
        raise ValueError(f"only an image or a series can be drawn, but the pixels have the dimensions {wide}")
    is_scattered = all(name in flags.coords and flags[name].dims == tuple(wide) for name in ("x", "y"))
    return None if len(wide) == 2 or is_scattered else wide[0]


def _keep_in_sight(panel: Any, y: np.ndarray, error: np.ndarray) -> None:
    """The baseline's share of an interval is common to a series, and would flatten its curve."""
    is_known = np.isfinite(y + error)
    y, error = y[is_known], error[is_known]
    if len(y) > 2 and 0 < _WIDEST_SHOWN * (span := np.ptp(y)) < (typical := np.median(error)):
        panel.set_ylim(y.min() - span / 4, y.max() + span / 4)
        panel.set_title(f"interval ± {typical:.2g}", loc="right", fontsize="small")


def _draw_curve(
    panel: Any, values: xr.DataArray, errors: xr.DataArray, is_doubted: np.ndarray, against: Hashable
) -> None:
    labels = values[against]
    x = (
        xr.Variable(labels.dims, places(labels).reshape(labels.shape))
        .set_dims(dict(values.sizes))
        .values.ravel()
    )
    y, error = values.values.ravel(), errors.values.ravel()
    if values.dims == (against,) and labels.dtype.kind in "iufmM":
        order = np.argsort(x, kind="stable")
        panel.fill_between(
            x[order], (y - error)[order], (y + error)[order], alpha=0.25, linewidth=0, label="90% interval"
        )
        panel.plot(x[order], y[order], marker=".", markersize=4, linewidth=0.8)
    else:
        panel.errorbar(x, y, error, fmt="o", markersize=4, ecolor="lightsteelblue", label="90% interval")
    _keep_in_sight(panel, y, error)
    if np.isnan(y).all():
        panel.text(0.5, 0.5, "no values, or all lost in their errors", ha="center", transform=panel.transAxes)
        panel.set(xticks=[], yticks=[])
    if is_doubted.any():
        panel.plot(x[is_doubted], y[is_doubted], "x", color="tab:red", label="doubtful, or not converged")
    if labels.dtype.kind not in "iufmM" and labels.ndim == 1 and labels.size <= 40:
        panel.set_xticks(range(labels.size), map(str, labels.values), rotation=90, **LITERAL)
    panel.set_xlabel(coordinate(values, against), **LITERAL)


def measured_figure(found: xr.Dataset, against: Hashable | None) -> "Figure":
    """Each band's area, and each ratio."""
    against = abscissa(found.status, against)
    found = found.squeeze([dim for dim in found.status.dims if found.sizes[dim] == 1 and dim != against])
    shown = [
        (name, dim, index)
        for name, dim in (("area", "band"), ("ratio", "pair"))
        if name in found
        for index in range(found.sizes[dim])
    ]
    count = len(shown) + (len(flagged(found)) if against is None else 0)
    figure, panels = panel_grid(count, 2 if count in (2, 4) else 3)
    for panel, (name, dim, index) in zip(panels, shown, strict=False):
        one = found.isel({dim: index})
        title, label = str(one[dim].item()), with_units(name, one[name].attrs)
        if against is None:
            show_values(panel, one[name], title, label)
            continue
        is_doubted = ((found.status != 0) | (found.doubt != 0)).values.ravel()
        _draw_curve(panel, one[name], one[f"{name}_error"], is_doubted, against)
        panel.set_title(title, **LITERAL)
        panel.set_ylabel(label, **LITERAL)
    if against is None:
        show_flags(panels[len(shown) :], found)
    else:
        panels[0].legend(frameon=False)
    return figure
