"""One page: what the user does asks for work, and the results come back as pictures and code."""

import numpy as np
import panel as pn
import xarray as xr

from ..engine.axis.ranges import as_pairs, as_places
from ..plotting.spectra import SHADES, pixel_title
from ..plotting.text import doubt_text, short, status_text
from . import code, fields
from .controls import Controls
from .figures import SpectrumView
from .fitting import Choices, Fitter, Pixel, Planned
from .layout import Layout
from .maps import Maps, maps_for
from .threads import Courier
from .work import Request, Work
from .writing import Writing, WritingView

Band = tuple[float, float]

_BAND = "band"
_NEAR = 0.01  # of the axis in sight: a click this near an anchor removes it; the first band reaches as far


class Page:
    def __init__(
        self,
        fitter: Fitter,
        origin: code.Origin,
        writing: Writing | None,
        choices: Choices,
        band: Band | None,
    ) -> None:
        self._fitter = fitter
        self._axis = fitter.axis
        self._origin = origin
        self._despiking = choices.despiking or {}
        self._choices = choices  # the last that were good
        self._asked: str | None = None  # the key of the latest
        self._band = band
        self._pixel: Pixel | None = None
        self._drawn_pixel: Pixel | None = None  # None until there is a fit
        self._maps: Maps | None = None
        self._mapped: xr.Dataset | None = None

        self._later = later = Courier(lambda: self.view, self.show_problem)
        self._work = Work(fitter, self, later)
        self._writing = WritingView(writing, later) if writing else None
        method = fitter.methods[choices.method]
        self._controls = Controls(method, choices.keywords, len(self._axis.x), later.relayed(self._ask))
        self._spectrum = SpectrumView(
            fitter.da, self._axis, later.relayed(self._on_drag), later.relayed(self._on_click)
        )
        parts = self._controls.view, self._spectrum.figures, self._writing and self._writing.view
        self._layout = layout = Layout(list(fitter.methods), *parts, later.is_served)
        self.view = layout.view
        layout.method.value = choices.method
        layout.despike.value = [] if choices.despiking is None else list(layout.despike.options)
        layout.method.param.watch(lambda event: later(self._on_method), "value")
        layout.despike.param.watch(lambda event: later(self._ask), "value")
        layout.previous.on_click(later.relayed(lambda event: self._on_step(-1)))
        layout.next.on_click(later.relayed(lambda event: self._on_step(1)))
        self._describe_method()
        if later.is_served:  # changes would be lost while the browser is still connecting
            pn.state.onload(lambda: later(self._ask))
        else:  # a notebook's page holds its first picture when it is sent
            self._ask()
        later.use_loop()

    @property
    def settings(self) -> tuple[Choices, Band | None]:
        """For another page to start with."""
        keywords = {**self._controls.fixed, **self._choices.keywords}
        return self._choices._replace(keywords=keywords), self._band

    def _ask(self) -> None:
        despiking = self._despiking if self._layout.despike.value else None
        try:
            request = Request(
                Choices(self._layout.method.value, self._controls.keywords(), despiking), self._pixel
            )
        except ValueError as error:
            request = Request(error, self._pixel)
        self._asked = request.choices.key if isinstance(request.choices, Choices) else None
        if self._writing:
            self._writing.expect()
        self._work.ask(request)
        self.show_busy()

    def _on_method(self) -> None:
        self._controls.show(self._fitter.methods[self._layout.method.value])
        self._describe_method()
        self._ask()

    def _on_pixel(self, pixel: Pixel) -> None:
        self._pixel = pixel
        self._ask()

    def _on_step(self, step: int) -> None:
        if self._mapped is None or self._pixel is None:
            return
        doubts = self._mapped.doubt
        numbers = np.flatnonzero(doubts.values)
        here = np.ravel_multi_index(tuple(self._pixel.values()), doubts.shape)
        following = (
            np.searchsorted(numbers, here, "right") if step > 0 else np.searchsorted(numbers, here) - 1
        )
        if len(numbers):
            self._on_pixel(self._fitter.pixel_at(numbers[following % len(numbers)]))

    def _on_drag(self, low: float, high: float) -> None:
        if (name := self._layout.gesture.value) == _BAND:
            self._band = fields.on_axis(self._axis, low), fields.on_axis(self._axis, high)
            self._draw_band()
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
        if abs(nearest - place) < _NEAR * self._spectrum.width_in_sight:
            del numbered[nearest]
        else:
            numbered[place] = fields.as_value(axis, place)
        self._controls.put(name, [numbered[number] for number in sorted(numbered)])

    def _describe_method(self) -> None:
        method, layout = self._controls.method, self._layout
        layout.about.show(method.doc.partition("\n")[0].replace("`", ""))
        ranges = self._controls.range_keywords
        options = [_BAND, *ranges] if self._maps and self._maps.has_band else ranges
        needed = [name for name in ranges if method.keywords[name].is_required]
        is_kept = self._drawn_pixel is not None and layout.gesture.value in options
        layout.gesture.param.update(
            options=options, value=needed[0] if needed else layout.gesture.value if is_kept else options[0]
        )
        clicked = self._controls.clicked_keyword
        layout.hint.show(f"Click to add or remove {clicked}" if clicked else "")

    def show_busy(self, is_compiling: bool = False) -> None:
        busy = self._layout.busy
        doing = "Compiling for first use…" if is_compiling else busy.text or "Working…"
        busy.show(doing if self._work.is_busy else "")

    def show_problem(self, message: str) -> None:
        for name, definition in self._controls.method.keywords.items():
            if message.endswith(f" needs {name}="):
                message = (
                    f"{message[:-1]}: {'drag' if definition.rule is as_pairs else 'click'} on the spectrum"
                )
        kept = "" if self._drawn_pixel is None else "\nThe picture and the code are the last good ones."
        self._layout.problem.show(message + kept)
        if self._writing:
            self._writing.refuse()

    def draw_raw(self, pixel: Pixel) -> None:
        """Before the first fit, which may take a while or need anchors."""
        fitter = self._fitter
        if self._pixel is None:
            self._pixel = pixel
            self._maps = maps_for(fitter, self._later.relayed(self._on_pixel))
            if self._maps:
                self._layout.add_maps(self._maps.figures)
            thinned = ", ".join(
                f"one in {step} along {dim}" for dim, step in fitter.steps.items() if step > 1
            )
            self._layout.thinning.show(thinned and f"Shown: {thinned}")
            self._describe_method()
        self._spectrum.draw(fitter.shown.isel(pixel).values, None)
        self._mark_pixel(pixel, [])

    def _mark_pixel(self, pixel: Pixel, remarks: list[str]) -> None:
        title = pixel_title(self._fitter.da, self._fitter.in_whole(pixel))
        self._layout.place.show(" · ".join(filter(None, [title, *remarks])))
        if self._maps:
            self._maps.mark(pixel)

    def _mark_settings(self, planned: Planned) -> None:
        record, job = planned.plan.record, planned.plan.job
        shaded = {"excluded": record.settings.get("exclude", []), **record.artefacts}
        ranges = {kind: self._axis.ranges(kind, each) for kind, each in shaded.items()}
        places: list[float] = []
        for name, value in job.parameters.items():
            rule = job.operation.keywords[name].rule if name in job.operation.keywords else None
            if rule is as_pairs and value:
                ranges[name] = value
            elif rule is as_places and value:
                places += value
        self._spectrum.mark(ranges, places)

    def draw_spectrum(self, planned: Planned, pixel: Pixel, fit: xr.Dataset, is_as_asked: bool) -> None:
        self._choices, self._drawn_pixel = planned.choices, pixel
        record = planned.plan.record
        self._spectrum.draw(self._fitter.shown.isel(pixel).values, fit)
        self._mark_settings(planned)
        artefacts = ", ".join(SHADES[kind][1] for kind in record.artefacts)
        doubt = doubt_text(int(fit.doubt))
        remarks = [
            status_text(int(fit.status)),
            doubt and f"doubtful: {doubt}",
            artefacts and f"shaded: {artefacts}",
        ]
        self._mark_pixel(pixel, [record.title, *remarks])
        if is_as_asked:
            unused = [
                f"{record.name} takes no {name}, so that is left out." for name in self._controls.left_out
            ]
            self._layout.problem.show("")
            self._layout.notes.show("\n".join([*planned.notes, *unused]))
            if self._writing and planned.choices.key == self._asked:
                self._writing.offer(planned.choices)
        self._show_code()

    def draw_maps(self, fit: xr.Dataset) -> None:
        self._mapped = fit
        count = np.count_nonzero(fit.doubt.values)
        self._layout.doubts.show(f"Doubtful: {count:,} of {fit.doubt.size:,}")
        self._layout.previous.disabled = self._layout.next.disabled = not count
        self._band = self._band or self._tallest_band(fit.corrected.values)
        self._draw_band()

    def _tallest_band(self, corrected: np.ndarray) -> Band:
        axis = self._axis
        rows = corrected.reshape(-1, len(axis.x))
        total = np.nan_to_num(rows[:: len(rows) // 256 + 1, axis.order], posinf=0, neginf=0).sum(axis=0)
        rim = len(total) // 20  # where a laser line may be
        top, reach = axis.x[rim + np.abs(total[rim : len(total) - rim]).argmax()], _NEAR * np.ptp(axis.x)
        return fields.on_axis(axis, top - reach), fields.on_axis(axis, top + reach)

    def _draw_band(self) -> None:
        if self._maps and self._mapped is not None and self._band:
            ends = " to ".join(short(end) for end in np.clip(self._band, self._axis.x[0], self._axis.x[-1]))
            self._maps.draw(self._mapped.corrected.variable, self._band, ends)
            self._spectrum.mark_band(self._band if self._maps.has_band else None)
            self._show_code()

    def _show_code(self) -> None:
        fitter, choices = self._fitter, self._choices
        band = None
        if self._band and self._maps and self._maps.has_band:
            band = code.selection(fitter.da, self._axis, *self._band), self._axis.dim
        pixel = fitter.in_whole(self._drawn_pixel or {})
        self._layout.python.show(code.python_code(self._origin, choices, pixel, band))
        self._layout.shell.show(
            code.shell_command(self._origin, choices, fitter.methods[choices.method].keywords)
        )
