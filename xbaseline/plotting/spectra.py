"""Spectra with their baselines, and corrected: one by one, as a mean with its spread, or as a waterfall."""

import functools
import math
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import xarray as xr

from ..engine.declaring.rules import OneOf, Whole
from ..engine.running import mapping
from ..engine.running.pixels import pixel_sizes
from ..engine.running.plan import Plan
from .picking import NO_SWEEPS, Pixel, chosen_pixels, thinning
from .text import (
    LITERAL,
    coordinate,
    doubt_text,
    places,
    pyplot,
    quantity,
    short,
    status_text,
    title_of,
    with_units,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_AVERAGED = 2**24  # values
_IN_A_WATERFALL = 24  # spectra
SHADES = {
    "excluded": ("#ff7f0e", "excluded"),
    "dead": ("#4d4d4d", "dead channels"),
    "edge": ("#9467bd", "filter edge"),
    "noisy": ("#bcbd22", "noisy end"),
    "dip": ("#17becf", "dip"),
    "join": ("#2ca02c", "detector join"),
}


class Panels(NamedTuple):
    raw: Any  # either may be None
    corrected: Any
    colour: str | None = None  # where several spectra share the panels


def _label(da: xr.DataArray, name: Hashable, index: int) -> str:
    value = da[name].to_index()[index] if hasattr(da[name].dtype, "tz") else da[name][index].values
    return f"{short(value)} {da[name].attrs.get('units', '')}".strip()


def pixel_title(da: xr.DataArray, pixel: Pixel) -> str:
    parts = []
    for dim in (dim for dim in da.dims if dim in pixel):
        stage = [name for name in ("x", "y") if name in da.coords and da[name].dims == (dim,)]
        for name in [dim] if dim in da.coords or not stage else stage:
            parts.append(f"{name} = {_label(da, name, pixel[dim])}")
    return ", ".join(parts)


def _fitted(plan: Plan, indexers: dict[Hashable, Any]) -> tuple[np.ndarray, xr.Dataset]:
    """The places of the points in the plot, and the fit with the ascending axis last."""
    axis, part = plan.axis, plan.isel(indexers)
    fit = mapping.as_dataset(part, ("baseline", "corrected", "status", "doubt")).assign(raw=part.da.variable)
    fit = fit.compute().isel({axis.dim: axis.order}).transpose(..., axis.dim)
    is_timed = axis.origin is not None and fit[axis.name].dtype.kind == "M"
    return places(fit[axis.name]) if is_timed else axis.x, fit


def _shade(plan: Plan, x: np.ndarray, panels: list[Any]) -> None:
    axis = plan.axis
    for kind, ranges in {
        "excluded": plan.record.settings.get("exclude", []),
        **plan.record.artefacts,
    }.items():
        colour, label = SHADES[kind]
        for number, ends in enumerate(axis.ranges(kind, ranges)):
            span: Any = np.clip(ends, axis.x[0], axis.x[-1])
            span = (
                [np.datetime64(axis.label(end).tz_localize(None)) for end in span]
                if x.dtype.kind == "M"
                else span
            )
            # The outline keeps a range of one point in sight.
            style = {"color": colour, "alpha": 0.2, "linewidth": 0 if kind == "excluded" else 1.5}
            for panel in panels:
                is_named = number or label in panel.get_legend_handles_labels()[1]
                panel.axvspan(*span, label=None if is_named else label, **style)


def _curves(
    plan: Plan,
    x: np.ndarray,
    curves: dict[str, Any],
    title: str,
    panels: Panels,
    spreads: dict[str, Any] | None = None,
) -> None:
    raw, corrected, colour = panels
    shared = " ".join(title.splitlines()).lstrip("_") if colour else None
    for name, panel, own in (("raw", raw, "0.35"), ("corrected", corrected, "tab:blue")):
        if panel is None:
            continue
        if name == "corrected":
            panel.axhline(0, color="0.6", linewidth=0.7)
        panel.plot(x, curves[name], color=colour or own, linewidth=0.7, label=shared or name)
        if spreads:
            low, high = curves[name] - spreads[name], curves[name] + spreads[name]
            label = None if colour else "± standard deviation"
            panel.fill_between(x, low, high, color=colour or own, alpha=0.25, linewidth=0, label=label)
    if raw is not None:
        style = {"color": colour, "linestyle": "--"} if colour else {"color": "tab:red", "label": "baseline"}
        raw.plot(x, curves["baseline"], linewidth=1.4, **style)
    drawn = [each for each in (raw, corrected) if each is not None]
    _shade(plan, x, drawn)
    if not colour:
        drawn[0].set_title(title.strip(), fontsize="medium", **LITERAL)


def _draw_one(pixel: Pixel, plan: Plan, panels: Panels) -> None:
    x, fit = _fitted(plan, dict(pixel))
    outcome = f" ({status_text(int(fit.status))})" if fit.status else ""
    note = f"doubtful: {doubt_text(int(fit.doubt))}" if fit.doubt else ""
    has_own_place = not panels.colour and panels.raw is not None and panels.corrected is not None
    if note and has_own_place:
        panels.corrected.set_title(note, loc="left", color="tab:red", fontsize="medium")
    lines = f"{title_of(plan)}{outcome}", pixel_title(plan.da, pixel), "" if has_own_place else note
    _curves(
        plan,
        x,
        {str(name): each.values for name, each in fit.items()},
        "\n".join(filter(None, lines)),
        panels,
    )


def _draw_mean(plan: Plan, panels: Panels) -> None:
    sizes = pixel_sizes(plan.da, plan.axis.dim)
    x, fit = _fitted(plan, dict.fromkeys(sizes, slice(None, None, thinning(plan, _MOST_AVERAGED))))
    is_usable = np.isfinite(fit.corrected.values).any(axis=-1).ravel()
    rows = {
        name: np.ma.masked_invalid(fit[name].values.reshape(-1, len(x))[is_usable])
        for name in ("raw", "baseline", "corrected")
    }
    means = {name: each.mean(axis=0, dtype=float) for name, each in rows.items()}
    spreads = {name: rows[name].std(axis=0, dtype=float) for name in ("raw", "corrected")}
    count, total = int(is_usable.sum()), math.prod(sizes.values())
    title = f"{title_of(plan)}\nmean of {count:,}{f' of {total:,}' * (count < total)} spectra"
    doubtful = np.count_nonzero(fit.doubt)
    _curves(plan, x, means, title + f", of which {doubtful:,} are doubtful" * bool(doubtful), panels, spreads)


def _draw_waterfall(wanted: int, plan: Plan, panels: Panels) -> None:
    sizes = pixel_sizes(plan.da, plan.axis.dim)
    if len(dims := [dim for dim, size in sizes.items() if size > 1]) != 1:
        raise ValueError(
            f"a waterfall needs a series, but the pixels have the dimensions {dims}: select first"
        )
    dim, panel = dims[0], panels.corrected
    rows = np.unique(np.rint(np.linspace(0, sizes[dim] - 1, wanted)).astype(int))
    x, fit = _fitted(plan, {**dict.fromkeys(sizes, 0), dim: rows})
    spectra = fit.corrected.values
    heights = [
        np.ptp(np.quantile(each[np.isfinite(each)], [0.01, 0.99]))
        for each in spectra
        if np.isfinite(each).any()
    ]
    offsets = np.arange(len(rows)) * (0.5 * np.median(heights or [0]) or 1)
    colours = pyplot().get_cmap("viridis")(np.linspace(0, 0.85, len(rows)))
    for spectrum, offset, colour in zip(spectra, offsets, colours, strict=True):
        panel.plot(x, spectrum + offset, color=colour, linewidth=0.7)
    _shade(plan, x, [panel])
    labels = [
        _label(plan.da, dim, row) + " ?" * bool(bits)
        for row, bits in zip(rows, fit.doubt.values, strict=True)
    ]
    names = panel.secondary_yaxis("right")
    names.set_ticks(offsets, labels, fontsize="small", **LITERAL)
    names.set_ylabel(f"{dim}{' (? is doubtful)' * bool(fit.doubt.any())}", **LITERAL)
    panel.set_title(title_of(plan), fontsize="medium", **LITERAL)


def _given_panels(ax: Any, count: int, has_raw: bool) -> list[Panels]:
    axes = list(np.ravel(np.array(ax, object)))
    if not 0 < len(axes) <= 1 + has_raw or not all(isinstance(each, pyplot().Axes) for each in axes):
        raise TypeError(f"ax must be one matplotlib Axes{', or a pair of them' * has_raw}, not {ax!r}")
    raw, corrected = [*axes, None][:2] if has_raw else (None, axes[0])
    return [Panels(raw, corrected, f"C{number % 10}" if count > 1 else None) for number in range(count)]


def _new_panels(count: int, compared: int, has_raw: bool, height: float) -> list[Panels]:
    columns = compared if compared > 1 else min(count, 3)
    rows, each = math.ceil(count / columns), 1 + has_raw
    _, grid = pyplot().subplots(
        each * rows,
        columns,
        figsize=(max(4.6 * columns, 8), height * rows),
        sharex=True,
        sharey="row" if compared > 1 else False,
        squeeze=False,
        layout="constrained",
    )
    cells = grid.reshape(rows, each, columns).swapaxes(1, 2).reshape(-1, each)
    for panel in cells[count:].ravel():
        panel.remove()
    return [Panels(cell[0] if has_raw else None, cell[-1]) for cell in cells[:count]]


def _name_axes(plan: Plan, panels: Panels, is_new: bool) -> None:
    da, (raw, corrected, _) = plan.da, panels
    lowest = raw if corrected is None else corrected
    lowest.set_xlabel(coordinate(da, plan.axis.name), **LITERAL)
    if is_new:
        lowest.tick_params(labelbottom=True)
        lowest.xaxis.label.set_visible(True)
    below = with_units("corrected", da.attrs) if plan.attributes else quantity(da)
    for panel, text in ((raw, quantity(da)), (corrected, below)):
        if panel is not None:
            panel.margins(x=0)
            panel.set_ylabel(text if not is_new or panel.get_subplotspec().is_first_col() else "", **LITERAL)


def spectra_figure(plans: list[Plan], pixels: Any, kind: str, ax: Any) -> "Figure":
    pyplot()
    OneOf(("spectra", "mean", "waterfall"))("kind", kind)
    if not plans[0].da.size:
        raise ValueError("there are no spectra to plot")
    if any(each.is_sweep for each in plans):
        raise ValueError(NO_SWEEPS)
    drawers: list[Callable[[Plan, Panels], None]]
    if kind == "spectra":
        drawers = [functools.partial(_draw_one, pixel) for pixel in chosen_pixels(plans[0], pixels)]
    elif kind == "waterfall":
        if ax is not None and len(plans) > 1:
            raise ValueError("one ax holds one waterfall: draw one method at a time")
        drawers = [functools.partial(_draw_waterfall, Whole(2, 200)("pixels", pixels or _IN_A_WATERFALL))]
    elif pixels is not None:
        raise ValueError("the mean is of all spectra, so it takes no pixels: select them first")
    else:
        drawers = [_draw_mean]
    cells = [(draw, plan) for draw in drawers for plan in plans]
    has_raw = bool(plans[0].attributes) and kind != "waterfall"
    height = 7 if kind == "waterfall" else 4.6 if has_raw else 3.4
    every = (
        _new_panels(len(cells), len(plans), has_raw, height)
        if ax is None
        else _given_panels(ax, len(cells), has_raw)
    )
    for (draw, plan), panels in zip(cells, every, strict=True):
        draw(plan, panels)
        _name_axes(plan, panels, ax is None)
    first = every[0].raw or every[0].corrected
    if len(first.get_legend_handles_labels()[1]) > 1:
        for text in first.legend(frameon=False, fontsize="small" if every[0].colour else None).get_texts():
            text.set(**LITERAL)
    return first.figure.figure  # the Axes may lie in a subfigure
