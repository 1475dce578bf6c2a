"""The spectrum with its baseline, above its corrected form."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from bokeh import events, models, plotting

from ...engine.axis import Axis
from ...plotting.spectra import SHADES
from ...plotting.text import coordinate, quantity, with_units
from ..bands import BAND, DIVISOR
from .scripts import allow_slow_drags, share_tools

HEIGHT = "--plot-height"  # a CSS variable, which the layout sets
_STILL = 5  # pixels that the mouse may move in a click
_CURVES = ("spikes", "fitted", "baseline", "lower", "upper", "corrected")
_BANDS = {BAND: "#2ca02c", DIVISOR: "#e377c2"}
_OWN_RANGE = "#1f77b4"  # of a method, such as the one that it fits


def figure(name: str, labels: tuple[str, str], **details: Any) -> Any:
    """Bokeh would draw a label between dollar signs as mathematics."""
    made = plotting.figure(
        name=name, sizing_mode="stretch_width", height=220, styles={"min-height": f"var({HEIGHT})"}, **details
    )
    made.xaxis.axis_label, made.yaxis.axis_label = (models.PlainText(text=label) for label in labels)
    made.axis.axis_label_text_font_style = "normal"
    made.toolbar.logo = None
    allow_slow_drags(made)
    return made


def is_beyond(place: Any, extent: Any) -> Any:
    """Of a plot's range, which may run either way. Nothing is beyond one that is not yet known."""
    return (place - extent.start) * (place - extent.end) > 0


def on_click(plot: Any, handler: Callable[[float, float], None]) -> None:
    """Within its frame. Bokeh also reports clicks on tick labels and colour bars, with places beyond it."""
    last = np.full(2, np.inf)

    def on_event(event: Any) -> None:
        # It takes any two quick clicks for a double one, however far apart.
        is_repeated = (
            isinstance(event, events.DoubleTap) and np.hypot(*(last - (event.sx, event.sy))) <= _STILL
        )
        last[:] = np.array((event.sx, event.sy), float)
        pairs = [(event.x, plot.x_range), (event.y, plot.y_range)] if event.sx is not None else []
        if not is_repeated and not any(is_beyond(*each) for each in pairs):
            handler(event.x, event.y)

    for kind in (events.Tap, events.DoubleTap):
        plot.on_event(kind, on_event)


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


def _span(values: np.ndarray) -> tuple[float, float] | None:
    if not len(finite := values[np.isfinite(values)]):
        return None
    margin = 0.05 * (np.ptp(finite) or abs(finite[0]) or 1)
    return float(finite.min() - margin), float(finite.max() + margin)


def _in_reach(curves: Mapping[str, np.ndarray], raw: np.ndarray) -> list[np.ndarray]:
    """The edges of the uncertainty, as far as the spectrum stays large enough to see."""
    low, high = _span(raw) or (0, 0)
    return [curves[name].clip(low - (high - low) / 2, high + (high - low) / 2) for name in ("lower", "upper")]


class SpectrumView:
    def __init__(
        self,
        da: xr.DataArray,
        axis: Axis,
        on_drag: Callable[[float, float], None],
        on_place: Callable[[float], None],
    ) -> None:
        self._axis = axis
        self._on_drag = on_drag
        self._pixel: object = None
        self._fitted: dict[Any, tuple[float, float]] = {}  # each plot's range of y, as it was last set here
        self._curves = models.ColumnDataSource(name="curves")
        self._shades = models.ColumnDataSource(_shades([], axis), name="shades")
        self._band = models.ColumnDataSource(_shades([], axis), name="band")
        self._places = models.ColumnDataSource({"x": [], "y": []}, name="places")
        # Bokeh cannot lay out a plot without data.
        self._curves.data = {"x": axis.x[:1], **{name: [0.0] for name in _CURVES}}
        self._across = models.Range1d(axis.x[0], axis.x[-1])
        label = axis_label(da, axis)
        shared = {"x_range": self._across, "tools": "box_zoom,xpan,reset", "min_border_left": 70}
        upper = figure("spectrum", ("", quantity(da)), y_range=models.Range1d(-1, 1), **shared)
        lower = figure(
            "flat", (label, with_units("corrected", da.attrs)), y_range=models.Range1d(-1, 1), **shared
        )
        self.figures = upper, lower
        lower.line(axis.x[[0, -1]], [0, 0], color="#999999")
        for each in self.figures:
            for source in (self._shades, self._band):
                # The outline keeps a range of one point in sight.
                each.vstrip("low", "high", source=source, color="colour", alpha=0.18)
            drag = models.BoxSelectTool(dimensions="width", renderers=[], description="Drag to mark a range")
            each.add_tools(drag)
            each.toolbar.active_drag = drag
            each.on_event(events.SelectionGeometry, self._on_selection)
            each.on_event(events.Reset, self._on_reset)
            on_click(each, lambda x, y: on_place(x))
        share_tools(self.figures)
        upper.varea(
            "x", "lower", "upper", source=self._curves, color="#d62728", alpha=0.2, name="uncertainty"
        )
        upper.line("x", "fitted", source=self._curves, color="#555555")
        upper.line("x", "baseline", source=self._curves, color="#d62728", line_width=2)
        upper.line("x", "spikes", source=self._curves, color="#ff7f0e")
        upper.scatter("x", "y", source=self._places, color="#d62728", size=9, line_color="white")
        lower.line("x", "corrected", source=self._curves, color="#1f77b4")

    @property
    def width_in_sight(self) -> float:
        return abs(self._across.end - self._across.start)

    def _on_selection(self, event: Any) -> None:
        if event.final and event.geometry["type"] == "rect":
            self._on_drag(*sorted((event.geometry["x0"], event.geometry["x1"])))

    def _on_reset(self, event: Any) -> None:
        """The other plot shares only its x."""
        for height in (each.y_range for each in self.figures if each.y_range.reset_start is not None):
            height.update(start=height.reset_start, end=height.reset_end)

    def draw(self, raw: np.ndarray, fit: xr.Dataset | None, pixel: object) -> None:
        """Without a fit, the spectrum alone."""
        order = self._axis.order
        curves = {name: np.full(len(raw), np.nan) for name in _CURVES}
        curves["fitted"] = raw = drawable(raw)[order]
        if fit is not None:
            curves.update({name: drawable(fit[name])[order] for name in ("fitted", "baseline", "corrected")})
        if fit is not None and "uncertainty" in fit:
            reach = np.nan_to_num(drawable(fit.uncertainty)[order])
            curves.update(lower=curves["baseline"] - reach, upper=curves["baseline"] + reach)
        is_beside_spike = np.convolve(raw > curves["fitted"], np.ones(3), "same") > 0
        self._curves.data = {**curves, "x": self._axis.x, "spikes": np.where(is_beside_spike, raw, np.nan)}
        shown = (
            [raw, curves["fitted"], curves["baseline"], *_in_reach(curves, raw)],
            [curves["corrected"], np.zeros(len(raw))],
        )
        for plot, rows in zip(self.figures, shown, strict=True):
            self._fit_height(plot.y_range, np.array(rows), pixel != self._pixel)
        self._pixel = pixel

    def _fit_height(self, height: Any, rows: np.ndarray, is_another: bool) -> None:
        """A zoom stays while one spectrum is tuned. For another, the same stretch of the axis is shown."""
        now = height.start, height.end
        is_zoomed = now not in (self._fitted.get(height), (height.reset_start, height.reset_end))
        in_sight = ~is_beyond(self._axis.x, self._across)
        whole = _span(rows) or (-1.0, 1.0)
        height.update(reset_start=whole[0], reset_end=whole[1])
        if is_another or not is_zoomed:
            self._fitted[height] = start, end = _span(rows[:, in_sight]) or whole
            height.update(start=start, end=end)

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

    def mark_bands(self, bands: Mapping[str, tuple[float, float]]) -> None:
        update(self._band, _shades([(_BANDS[name], ends) for name, ends in bands.items()], self._axis))
