"""One page: its controls ask for work, and the results come back as pictures and code."""

import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import panel as pn
import xarray as xr
from numba.core import event

from ..engine.rules import as_pairs
from ..plotting.spectra import SHADES, pixel_title
from ..plotting.text import doubt_text, status_text
from . import code, fields, text
from .controls import Controls
from .figures import SpectrumView
from .fitting import Choices, Fitter, Pixel, Planned, fit_all, fit_one
from .maps import Maps, maps_for
from .threads import Compiling, Courier, Latest, Task
from .writing import Writing, WritingView

Band = tuple[float, float]

_BAND = "band"
_PATIENCE = 0.5  # seconds, after which a map is given up for newer settings
_NEAR = 0.01  # of the axis: a click this near an anchor removes it, and the first band reaches as far


class _Request(NamedTuple):
    choices: Choices | ValueError  # or why the controls cannot be read
    pixel: Pixel | None
    band: Band | None


class Page:
    """Methods that start with `_work` run in other threads, and touch nothing that is on the page."""

    def __init__(
        self,
        fitter: Fitter,
        origin: code.Origin,
        writing: Writing | None,
        choices: Choices,
        band: Band | None,
    ) -> None:
        self._fitter, self._origin, self._axis = fitter, origin, fitter.axis
        self._despiking = choices.despiking or {}
        self._pixel: Pixel | None = None
        self._band = band
        self.last_good = choices, band
        self._planned: Planned | None = None  # these two belong to the workers
        self._whole: tuple[Planned, xr.Dataset] | None = None
        self._drawn: tuple[Planned, Pixel] | None = None
        self._doubtful: list[Pixel] = []
        self._maps: Maps | None = None
        self._later = Courier(lambda: self.view)
        self._spectra, self._images = (Latest(lambda: self._later(self._show_busy)) for _ in range(2))
        self._writing = WritingView(writing, self._later) if writing else None
        self._lay_out(choices)
        if self._later.is_direct:  # a notebook's page must hold its first picture when it is sent
            self._work_on_spectrum(self._request(), self._work_on_maps)
            self._later.use_loop()
        else:
            self._ask()

    def _lay_out(self, choices: Choices) -> None:
        fitter = self._fitter
        wide = {"sizing_mode": "stretch_width"}
        self._method = pn.widgets.Select(
            label="method", options=list(fitter.methods), value=choices.method, margin=(3, 6), **wide
        )
        self._despike = pn.widgets.Checkbox(
            label="Remove spikes", value=choices.despiking is not None, margin=(6, 6)
        )
        self._controls = Controls(
            fitter.methods[choices.method], choices.keywords, len(self._axis.x), self._ask
        )
        self._gesture = pn.widgets.RadioButtonGroup(options=[_BAND], margin=(2, 6))
        self._steps = [
            pn.widgets.Button(label=label, disabled=True, margin=(2, 3)) for label in ("Previous", "Next")
        ]
        self._spinner = pn.indicators.LoadingSpinner(value=True, size=20, visible=False, margin=(2, 6))
        self._texts = {
            name: text.Text(name, styles)
            for name, styles in {
                "about": text.QUIET,
                "busy": text.QUIET,
                "problem": text.ERROR,
                "notes": text.NOTE,
                "place": {"font-weight": "bold"},
                "hint": text.QUIET,
                "shown": text.QUIET,
                "doubts": None,
                "python": text.CODE,
                "shell": text.CODE,
            }.items()
        }
        views = {name: each.view for name, each in self._texts.items()}
        self._spectrum = SpectrumView(fitter.da, self._axis, self._on_drag, self._on_click)
        self._method.param.watch(lambda event: self._on_method(), "value")
        self._despike.param.watch(lambda event: self._ask(), "value")
        for button, step in zip(self._steps, (-1, 1), strict=True):
            button.on_click(lambda event, step=step: self._on_step(step))
        self._left = pn.Column(visible=False, width=400)
        self._left_foot = pn.Row(views["doubts"], *self._steps, **wide), views["shown"]
        status = pn.Row(views["place"], views["busy"], self._spinner, min_height=26, **wide)
        dragging = pn.Row(
            pn.pane.HTML("Dragging marks", margin=(8, 0, 2, 6)), self._gesture, views["hint"], **wide
        )
        right = pn.Column(*(pn.pane.Bokeh(each) for each in self._spectrum.figures), dragging, **wide)
        writing = [self._writing.view] if self._writing else []
        side = pn.Column(
            self._method, views["about"], self._despike, self._controls.view, *writing, width=260
        )
        rest = views["problem"], views["notes"], views["python"], views["shell"]
        self.view = pn.Row(side, pn.Column(status, pn.Row(self._left, right, **wide), *rest, **wide), **wide)
        self._describe_method()

    def _describe_method(self) -> None:
        method = self._controls.method
        self._texts["about"].show(method.doc.partition("\n")[0].replace("`", ""))
        has_band = self._maps is not None and self._maps.has_band
        options = [*([_BAND] if has_band else []), *self._controls.range_keywords]
        needed = [name for name in options if name != _BAND and method.keywords[name].is_required]
        kept = self._gesture.value if self._gesture.value in options and self._drawn else options[0]
        self._gesture.param.update(options=options, value=needed[0] if needed else kept)
        clicked = self._controls.clicked_keyword
        self._texts["hint"].show(f"A click adds to {clicked}, or takes one away." if clicked else "")

    # What the user does.

    def _request(self) -> _Request:
        try:
            despiking = self._despiking if self._despike.value else None
            return _Request(
                Choices(self._method.value, self._controls.keywords(), despiking), self._pixel, self._band
            )
        except ValueError as error:
            return _Request(error, self._pixel, self._band)

    def _ask(self) -> None:
        request = self._request()
        if self._later.is_direct:
            self._work_on_spectrum(request, self._work_on_maps)
            return
        in_turn = lambda *job: self._images.submit(lambda: self._work_on_maps(*job))  # noqa: E731
        self._spectra.submit(lambda: self._work_on_spectrum(request, in_turn))
        self._show_busy()

    def _on_method(self) -> None:
        self._controls.show(self._fitter.methods[self._method.value])
        self._describe_method()
        self._ask()

    def _on_pixel(self, pixel: Pixel) -> None:
        self._pixel = pixel
        self._ask()

    def _on_step(self, step: int) -> None:
        places = [tuple(each.values()) for each in self._doubtful]
        if places and self._pixel is not None:
            here = tuple(self._pixel.values())
            passed = sum(each <= here if step > 0 else each < here for each in places)
            self._on_pixel(self._doubtful[(passed - (step < 0)) % len(places)])

    def _on_drag(self, low: float, high: float) -> None:
        if (name := self._gesture.value) == _BAND:
            self._band = fields.on_axis(self._axis, low), fields.on_axis(self._axis, high)
            self._ask()
        else:
            ends = tuple(fields.as_value(self._axis, end) for end in (low, high))
            self._controls.put(name, [*self._controls.listed(name), ends])

    def _on_click(self, place: float) -> None:
        axis = self._axis
        if (name := self._controls.clicked_keyword) is None or not axis.x[0] <= place <= axis.x[-1]:
            return
        try:
            numbered = {axis.number(name, each): each for each in self._controls.listed(name)}
        except ValueError:  # the page shows why
            return
        nearest = min(numbered, key=lambda number: abs(number - place), default=np.inf)
        if abs(nearest - place) < _NEAR * np.ptp(axis.x):
            del numbered[nearest]
        else:
            numbered[place] = fields.as_value(axis, place)
        self._controls.put(name, [numbered[number] for number in sorted(numbered)])

    # The work.

    def _guarded(self, work: Task) -> bool:
        """Says whether it went well. If not, the page keeps its picture and shows why."""
        try:
            with event.install_listener(
                "numba:compile", Compiling(lambda: self._later(self._show_compiling))
            ):
                work()
        except Exception as error:
            message = str(error) or type(error).__name__
            self._later(lambda: self._show_problem(message))
            return False
        return True

    def _work_on_spectrum(self, request: _Request, then: Callable[[Planned, Band | None], None]) -> None:
        fitter = self._fitter
        pixel: Pixel = {}

        def read() -> None:
            pixel.update(fitter.first_pixel() if request.pixel is None else request.pixel)
            self._later(lambda: self._draw_raw(pixel))

        def draw(planned: Planned, is_current: bool) -> None:
            fit = fit_one(planned.plan, pixel)
            self._planned = planned
            self._later(lambda: self._draw_spectrum(planned, pixel, fit, is_current))

        def draw_as_asked() -> None:
            if isinstance(request.choices, ValueError):
                raise request.choices
            draw(fitter.planned(request.choices), True)

        if not self._guarded(read):
            return
        if not self._guarded(draw_as_asked) and (last := self._planned):
            self._guarded(lambda: draw(last, False))
        if self._planned and fitter.shown.size > len(self._axis.x):
            then(self._planned, request.band)

    def _work_on_maps(self, planned: Planned, band: Band | None) -> None:
        start = time.monotonic()

        def is_unwanted() -> bool:
            return (
                self._images.is_overtaken
                and self._planned is not planned
                and time.monotonic() - start > _PATIENCE
            )

        def work() -> None:
            if self._whole is None or self._whole[0] is not planned:
                if (fit := fit_all(planned.plan, is_unwanted)) is None:
                    return
                self._whole = planned, fit
            fit = self._whole[1]
            self._later(lambda: self._draw_maps(fit, band))

        self._guarded(work)

    # What is drawn.

    def _show_busy(self) -> None:
        is_busy = self._spectra.is_busy or self._images.is_busy
        self._spinner.visible = is_busy
        if not (is_busy and self._texts["busy"].text):
            self._texts["busy"].show("Working" if is_busy else "")

    def _show_compiling(self) -> None:
        if self._spinner.visible:
            self._texts["busy"].show("Compiling, for first use")

    def _show_problem(self, message: str) -> None:
        for name, definition in self._controls.method.keywords.items():
            if message.endswith(f" needs {name}="):
                how = "drag" if definition.rule is as_pairs else "click"
                message = f"{message[:-1]}: {how} on the spectrum"
        self._texts["problem"].show(message + ("\nThe last good picture is kept." if self._drawn else ""))
        if self._writing:
            self._writing.offer(None)

    def _draw_raw(self, pixel: Pixel) -> None:
        """Until there is a first fit, which may take a while or need anchors."""
        if self._drawn:
            return
        fitter = self._fitter
        if self._pixel is None:
            self._pixel = pixel
            self._add_maps()
        self._spectrum.draw(fitter.shown.isel(pixel).values, None)
        self._mark_pixel(pixel, "")

    def _add_maps(self) -> None:
        fitter = self._fitter
        self._maps = maps_for(fitter.shown, self._axis, fitter.steps)
        if self._maps:
            self._maps.on_click(self._on_pixel)
            self._left.param.update(
                objects=[*map(pn.pane.Bokeh, self._maps.figures), *self._left_foot], visible=True
            )
        if thinned := [f"one in {step} along {dim}" for dim, step in fitter.steps.items() if step > 1]:
            self._texts["shown"].show(f"Shown: {', '.join(thinned)}")
        self._describe_method()

    def _mark_pixel(self, pixel: Pixel, verdict: str) -> None:
        title = pixel_title(self._fitter.da, self._fitter.in_whole(pixel))
        self._texts["place"].show(" · ".join(filter(None, (title, verdict))))
        if self._maps:
            self._maps.mark(pixel)

    def _draw_spectrum(self, planned: Planned, pixel: Pixel, fit: xr.Dataset, is_current: bool) -> None:
        self._drawn = planned, pixel
        record, parameters = planned.plan.record, planned.plan.job.parameters
        definitions = planned.plan.job.operation.keywords
        self._spectrum.draw(self._fitter.shown.isel(pixel).values, fit)
        ranges: dict[str, Sequence[Band]] = {
            kind: self._axis.ranges(kind, each)
            for kind, each in {"excluded": record.settings.get("exclude", []), **record.artefacts}.items()
        }
        own = {
            name: value
            for name, value in parameters.items()
            if isinstance(value, tuple) and name in definitions
        }
        ranges.update({name: value for name, value in own.items() if definitions[name].rule is as_pairs})
        places = [
            each
            for name, value in own.items()
            if name in fields.place_keywords(definitions)
            for each in value
        ]
        self._spectrum.mark(ranges, places)
        doubt = f"doubtful: {doubt_text(int(fit.doubt))}" if fit.doubt else ""
        found = ", ".join(SHADES[kind][1] for kind in record.artefacts)
        verdicts = record.title, status_text(int(fit.status)), doubt, found and f"shaded: {found}"
        self._mark_pixel(pixel, " · ".join(filter(None, verdicts)))
        if is_current:
            unused = [
                f"{planned.choices.method} takes no {name}, so that is left out."
                for name in self._controls.left_out
            ]
            self._texts["problem"].show("")
            self._texts["notes"].show("\n".join([*planned.notes, *unused]))
            if self._writing:
                self._writing.offer(planned.choices)
        self._show_code()

    def _draw_maps(self, fit: xr.Dataset, band: Band | None) -> None:
        assert self._maps
        if band is None:
            self._band = band = self._band or self._tallest_band(fit.corrected.variable)
        for name, spectra in {"before": self._fitter.shown, "after": fit.corrected}.items():
            self._maps.draw(name, self._maps.values_of(spectra.variable, band))
        self._spectrum.mark_band(band if self._maps.has_band else None)
        places = np.argwhere(fit.doubt.values)
        self._doubtful = [dict(zip(fit.doubt.dims, each, strict=True)) for each in places.tolist()]
        self._texts["doubts"].show(f"{len(places):,} of {fit.doubt.size:,} are doubtful")
        for button in self._steps:
            button.disabled = not len(places)
        self._show_code()

    def _tallest_band(self, corrected: xr.Variable) -> Band:
        axis = self._axis
        rows = corrected.values.reshape(-1, len(axis.x))[:, axis.order]
        top = axis.x[
            np.abs(np.nan_to_num(rows[:: len(rows) // 256 + 1], posinf=0, neginf=0).sum(axis=0)).argmax()
        ]
        reach = _NEAR * np.ptp(axis.x)
        return fields.on_axis(axis, top - reach), fields.on_axis(axis, top + reach)

    def _show_code(self) -> None:
        if self._drawn is None:
            return
        planned, pixel = self._drawn
        choices, fitter = planned.choices, self._fitter
        self.last_good = choices, self._band
        band = None
        if self._band and self._maps and self._maps.has_band:
            band = code.selection(fitter.da, self._axis, *self._band), self._axis.dim
        self._texts["python"].show(code.python_code(self._origin, choices, fitter.in_whole(pixel), band))
        self._texts["shell"].show(
            code.shell_command(self._origin, choices, fitter.methods[choices.method].keywords)
        )
