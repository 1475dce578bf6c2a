"""The spectrum with its baseline, above its corrected form."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from bokeh import events, models, plotting

from ..engine.axis import Axis
from ..plotting.spectra import SHADES
from ..plotting.text import coordinate, quantity, with_units

HEIGHT = "--plot-height"  # a CSS variable, which the layout sets
_STILL = 5  # pixels that the mouse may move in a click
_CURVES = ("spikes", "fitted", "baseline", "corrected")
_BAND = "#2ca02c"
_OWN_RANGE = "#1f77b4"  # of a method, such as the one that it fits


def figure(name: str, labels: tuple[str, str], **details: Any) -> Any:
    """Bokeh would draw a label between dollar signs as mathematics."""
    made = plotting.figure(
        name=name, sizing_mode="stretch_width", height=220, styles={"min-height": f"var({HEIGHT})"}, **details
    )
    made.xaxis.axis_label, made.yaxis.axis_label = (models.PlainText(text=label) for label in labels)
    made.axis.axis_label_text_font_style = "normal"
    made.toolbar.logo = None
    return made


def axis_label(da: xr.DataArray, axis: Axis) -> str:
    return coordinate(da, axis.name) if axis.origin is None else f"{axis.name} (s from {axis.origin})"


def drawable(values: Any) -> np.ndarray:
    values = np.array(values, float)
    values[np.isinf(values)] = np.nan
    return values


def update(source: Any, data: dict[str, list[Any]]) -> None:
    """Bokeh sends data, and draws the plots anew, even if nothing has changed."""
    if source.data != data:
        source.data = data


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
        self._on_drag = on_drag
        self._on_click = on_click
        self._press: Any = None
        self._clicked = np.inf  # in pixels from the left
        self._curves = models.ColumnDataSource(name="curves")
        self._shades = models.ColumnDataSource(_shades([], axis), name="shades")
        self._band = models.ColumnDataSource(_shades([], axis), name="band")
        self._places = models.ColumnDataSource({"x": [], "y": []}, name="places")
        # Bokeh cannot lay out a plot without data.
        self._curves.data = {"x": axis.x[:1], **{name: [0.0] for name in _CURVES}}
        self._across = models.Range1d(axis.x[0], axis.x[-1])
        label = axis_label(da, axis)
        shared = {"x_range": self._across, "tools": "box_zoom,xpan,reset", "min_border_left": 70}
        upper = figure("spectrum", ("", quantity(da)), **shared)
        lower = figure("flat", (label, with_units("corrected", da.attrs)), **shared)
        self.figures = upper, lower
        zero = lower.line(axis.x[[0, -1]], [0, 0], color="#999999")
        for each in self.figures:
            for source in (self._shades, self._band):
                # The outline keeps a range of one point in sight.
                each.vstrip("low", "high", source=source, color="colour", alpha=0.18)
            drag = models.BoxSelectTool(dimensions="width", renderers=[], description="Drag to mark a range")
            each.add_tools(drag)
            each.toolbar.active_drag = drag
            for kind in (
                events.SelectionGeometry,
                events.Tap,
                events.DoubleTap,
                events.Press,
                events.PressUp,
            ):
                each.on_event(kind, self._on_mouse)
        fitted = [
            upper.line("x", "fitted", source=self._curves, color="#555555"),
            upper.line("x", "baseline", source=self._curves, color="#d62728", line_width=2),
        ]
        spikes = upper.line("x", "spikes", source=self._curves, color="#ff7f0e")
        upper.scatter("x", "y", source=self._places, color="#d62728", size=9, line_color="white")
        corrected = lower.line("x", "corrected", source=self._curves, color="#1f77b4")
        upper.y_range.renderers = [*fitted, spikes]
        lower.y_range.renderers = [zero, corrected]

    @property
    def width_in_sight(self) -> float:
        return abs(self._across.end - self._across.start)

    def _on_mouse(self, event: Any) -> None:
        """If the button is held for a moment first, Bokeh reports a press in place of a click or a drag."""
        if isinstance(event, events.SelectionGeometry):
            if event.final and event.geometry["type"] == "rect":
                self._on_drag(*sorted((event.geometry["x0"], event.geometry["x1"])))
        elif isinstance(event, events.Press):
            self._press = event
        elif isinstance(event, events.PressUp) and self._press and abs(event.sx - self._press.sx) > _STILL:
            self._on_drag(*sorted((self._press.x, event.x)))
        # It also takes any two quick clicks for a double one, however far apart.
        elif not isinstance(event, events.DoubleTap) or abs(event.sx - self._clicked) > _STILL:
            self._clicked = event.sx
            self._on_click(event.x)

    def draw(self, raw: np.ndarray, fit: xr.Dataset | None) -> None:
        """Without a fit, the spectrum alone."""
        order = self._axis.order
        curves = {name: np.full(len(raw), np.nan) for name in _CURVES}
        curves["fitted"] = raw = drawable(raw)[order]
        if fit is not None:
            curves.update({name: drawable(fit[name])[order] for name in ("fitted", "baseline", "corrected")})
        is_beside_spike = np.convolve(raw > curves["fitted"], np.ones(3), "same") > 0
        self._curves.data = {**curves, "x": self._axis.x, "spikes": np.where(is_beside_spike, raw, np.nan)}

    def mark(self, ranges: Mapping[str, Sequence[tuple[float, float]]], places: Sequence[float]) -> None:
        """`ranges` are by kind. `places` are drawn on the baseline."""
        shades = [
            (SHADES[kind][0] if kind in SHADES else _OWN_RANGE, ends)
            for kind in ranges
            for ends in ranges[kind]
        ]
        update(self._shades, _shades(shades, self._axis))
        heights = np.interp(places, self._axis.x, self._curves.data["baseline"])
        update(self._places, {"x": list(places), "y": heights.tolist()})

    def mark_band(self, band: tuple[float, float] | None) -> None:
        update(self._band, _shades([(_BAND, band)] if band else [], self._axis))
