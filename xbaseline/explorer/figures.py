"""The spectrum with its baseline, above its corrected form."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from bokeh import events, models, plotting

from ..engine.axis import Axis
from ..plotting.spectra import SHADES
from ..plotting.text import coordinate, quantity, with_units

HEIGHT = 225
_BAND = "#2ca02c"
_OWN_RANGE = "#1f77b4"  # of a method, such as the one that it fits


def figure(name: str, across: str, up: str, **details: Any) -> Any:
    """Bokeh would draw a label between dollar signs as mathematics."""
    made = plotting.figure(name=name, height=HEIGHT, sizing_mode="stretch_width", **details)
    made.xaxis.axis_label = models.PlainText(text=across)
    made.yaxis.axis_label = models.PlainText(text=up)
    made.axis.axis_label_text_font_style = "normal"
    made.toolbar.logo = None
    return made


def axis_label(da: xr.DataArray, axis: Axis) -> str:
    return coordinate(da, axis.name) if axis.origin is None else f"{axis.name} (s from {axis.origin})"


def drawable(values: Any) -> np.ndarray:
    values = np.array(values, float)
    values[np.isinf(values)] = np.nan
    return values


def _shades(ranges: Iterable[tuple[str, tuple[float, float]]], axis: Axis) -> dict[str, list[Any]]:
    rows = [(*np.clip(ends, axis.x[0], axis.x[-1]), colour) for colour, ends in ranges]
    return {name: [row[index] for row in rows] for index, name in enumerate(("low", "high", "colour"))}


class SpectrumView:
    def __init__(
        self,
        da: xr.DataArray,
        axis: Axis,
        on_drag: Callable[[float, float], None],
        on_click: Callable[[float], None],
    ) -> None:
        self._axis = axis
        self._curves = models.ColumnDataSource(name="curves")
        self._shades = models.ColumnDataSource(_shades([], axis), name="shades")
        self._band = models.ColumnDataSource(_shades([], axis), name="band")
        self._places = models.ColumnDataSource({"x": [], "y": []}, name="places")
        self._curves.data = {name: [] for name in ("x", "raw", "fitted", "baseline", "corrected")}
        across = models.DataRange1d(range_padding=0)
        label = axis_label(da, axis)
        shared = {"x_range": across, "tools": "box_zoom,xpan,reset", "min_border_left": 70}
        upper = figure("spectrum", "", quantity(da), **shared)
        lower = figure("flat", label, with_units("corrected", da.attrs), **shared)
        self.figures = upper, lower
        lower.add_layout(models.Span(location=0, dimension="width", line_color="#999999"))
        for each in self.figures:
            for source in (self._shades, self._band):
                # The outline keeps a range of one point in sight.
                each.vstrip("low", "high", source=source, color="colour", alpha=0.18)
            drag = models.BoxSelectTool(dimensions="width", renderers=[], description="Drag to mark a range")
            each.add_tools(drag)
            each.toolbar.active_drag = drag
            each.on_event(events.SelectionGeometry, lambda event: self._dragged(event, on_drag))
            each.on_event(events.Tap, lambda event: on_click(event.x))
        fitted = [
            upper.line("x", "fitted", source=self._curves, color="#555555"),
            upper.line("x", "baseline", source=self._curves, color="#d62728", line_width=2),
        ]
        spikes = upper.line("x", "raw", source=self._curves, color="#ff7f0e", level="underlay")
        upper.scatter("x", "y", source=self._places, color="#d62728", size=9, line_color="white")
        corrected = lower.line("x", "corrected", source=self._curves, color="#1f77b4")
        across.renderers = [fitted[0]]
        upper.y_range.renderers = [*fitted, spikes]
        lower.y_range.renderers = [corrected]

    @staticmethod
    def _dragged(event: Any, on_drag: Callable[[float, float], None]) -> None:
        if event.final and event.geometry["type"] == "rect":
            on_drag(*sorted((event.geometry["x0"], event.geometry["x1"])))

    def draw(self, raw: np.ndarray, fit: xr.Dataset | None) -> None:
        """Without a fit, the spectrum alone."""
        blank = np.full(len(raw), np.nan)
        curves = {"raw": raw, "fitted": raw, "baseline": blank, "corrected": blank}
        if fit is not None:
            curves.update({name: fit[name].values for name in ("fitted", "baseline", "corrected")})
        order = self._axis.order
        self._curves.data = {
            "x": self._axis.x,
            **{name: drawable(each)[order] for name, each in curves.items()},
        }

    def mark(self, ranges: dict[str, Sequence[tuple[float, float]]], places: Sequence[float]) -> None:
        """`ranges` are by kind. `places` are drawn on the baseline."""
        shades = [
            (SHADES[kind][0] if kind in SHADES else _OWN_RANGE, ends)
            for kind in ranges
            for ends in ranges[kind]
        ]
        self._shades.data = _shades(shades, self._axis)
        heights = np.interp(places, self._axis.x, self._curves.data["baseline"])
        self._places.data = {"x": list(places), "y": heights}

    def mark_band(self, band: tuple[float, float] | None) -> None:
        self._band.data = _shades([(_BAND, band)] if band else [], self._axis)
