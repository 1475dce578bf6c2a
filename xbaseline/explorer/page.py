"""One page: what the user does changes its state, that asks for work, and results come back as pictures."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import panel as pn
import xarray as xr

from ..engine.axis.ranges import as_pairs, as_places
from ..engine.declaring.keywords import SHARED
from ..engine.declaring.operation import Method
from ..plotting.spectra import SHADES, pixel_title
from ..plotting.text import doubt_text, status_text
from . import bands, code, fields, messages
from .bands import BAND, DIVISOR, MEAN, RATIO
from .fitting import Choices, Fitter, Pixel, Planned, WholeFit
from .map_pane import MapPane
from .state import State, Tabs
from .threads import Courier
from .transfers import Transfers
from .views.band_controls import BandControls
from .views.controls import Controls
from .views.figures import SpectrumView
from .views.files import Files
from .views.layout import Layout
from .views.maps import maps_for
from .views.scripts import name_the_tab
from .watching import Watch
from .work import Request, Work
from .writing import Writing, WritingView

_NOTHING = "nothing"
_NEAR = 0.01  # of the axis in sight: a click this near an anchor removes it
_LOOK_EVERY = 2000  # ms


class Source(NamedTuple):
    fitter: Fitter
    origin: code.Origin
    watch: Watch
    can_reopen: bool
    problem: str = ""  # why it could not be opened again


class Page:
    def __init__(self, source: Source, writing: Writing | None, tabs: Tabs, name: str, state: State) -> None:
        self._source = source
        self._fitter = fitter = source.fitter
        self._axis = fitter.axis
        self._keep = partial(tabs.keep, name)
        self._state = state._replace(pixel=fitter.if_shown(state.pixel))
        self._asked: str | None = None  # the key of the latest choices
        self._drawn: tuple[Planned, Pixel] | None = None
        self._pane: MapPane | None = None
        self._has_raw = False

        self._later = later = Courier(
            lambda: self.view, lambda message: self.show_problem(ValueError(message))
        )
        relayed = later.relayed
        self._work = Work(fitter, self, later, state.last_good)
        self._writing = WritingView(writing, later, source.watch) if writing else None
        self._controls = Controls(len(self._axis.x), relayed(self._on_text))
        self._bands = BandControls(
            self._axis, relayed(self._on_quantity), relayed(self._on_limits), relayed(self._on_table)
        )
        self._files = Files(relayed(self._on_save), relayed(self._on_load))
        self._transfers = Transfers(fitter, self._work, self._files, source.origin.name)
        self._spectrum = SpectrumView(fitter.da, self._axis, relayed(self._on_drag), relayed(self._on_click))
        side: list[Any] = [self._controls, self._bands, *filter(None, [self._writing]), self._files]
        self._layout = layout = Layout(
            list(fitter.methods), [each.view for each in side], self._spectrum.figures, later.is_served
        )
        self.view = layout.view
        layout.watch(
            relayed(self._on_method),
            relayed(self._on_despike),
            relayed(self._on_gesture),
            relayed(self._on_step),
        )
        self._show_settings()
        if later.is_served:  # changes would be lost while the browser is still connecting
            name_the_tab(name)
            pn.state.onload(lambda: later(self._ask))
            pn.state.curdoc.add_periodic_callback(self._look_at_source, _LOOK_EVERY)
        else:  # a notebook's page holds its first picture when it is sent
            self._ask()
        later.use_loop()

    @property
    def _method(self) -> Method:
        return self._fitter.methods[self._state.method]

    def _change(self, state: State, is_by_user: bool = True) -> None:
        self._state = state
        self._keep(state, is_by_user)

    def _ask(self) -> None:
        try:
            request = Request(self._state.choices(self._method), self._state.pixel)
        except ValueError as error:
            request = Request(error, self._state.pixel)
        self._asked = request.choices.key if isinstance(request.choices, Choices) else None
        if self._writing:
            self._writing.expect()
        self._work.ask(request)
        if not self._later.is_served:  # which has a timer for that
            self._look_at_source()
        self.show_busy()

    # What the user does.

    def _on_method(self, method: str) -> None:
        self._change(state := self._state._replace(method=method))
        keywords = self._method.keywords
        lacking = (
            name for name in self._with_rule(as_pairs) if keywords[name].is_required and not state.text(name)
        )
        gesture = next(lacking, state.gesture if state.gesture in self._gestures() else None)
        self._change(state._replace(gesture=gesture))
        self._show_settings()
        self._ask()

    def _on_text(self, method: str, name: str, text: str) -> None:
        self._change(self._state.with_texts(method, {name: text}))
        self._files.tell()
        self._ask()

    def _on_despike(self, removes_spikes: bool) -> None:
        self._change(self._state._replace(removes_spikes=removes_spikes))
        self._ask()

    def _on_gesture(self, gesture: str) -> None:
        self._change(self._state._replace(gesture=gesture))

    def _on_pixel(self, pixel: Pixel) -> None:
        self._change(self._state._replace(pixel=pixel))
        self._ask()

    def _on_step(self, step: int) -> None:
        if self._pane and self._state.pixel is not None:
            self._on_pixel(self._pane.next_doubtful(self._state.pixel, step))

    def _put(self, name: str, text: str) -> None:
        self._controls.put(name, text)
        self._on_text(self._state.method, name, text)

    def _append(self, name: str, value: Any) -> None:
        """To the text as it is, so that what was typed stays even if it is wrong."""
        added = fields.to_text(name, self._method.keywords[name], [value])
        self._put(name, ", ".join(filter(None, [self._state.text(name).strip(" ,;"), added])))

    def _on_drag(self, low: float, high: float) -> None:
        name = self._gesture()
        if name in (BAND, DIVISOR):
            self._change_map(**{name: (fields.on_axis(self._axis, low), fields.on_axis(self._axis, high))})
        elif name != _NOTHING:
            self._append(name, tuple(fields.as_value(self._axis, end) for end in (low, high)))

    def _on_click(self, place: float) -> None:
        axis = self._axis
        if (name := self._clicked_keyword()) is None or not axis.x[0] <= place <= axis.x[-1]:
            return
        if (numbered := self._places(name)) is None:
            self._append(name, fields.as_value(axis, place))
            return
        nearest = min(numbered, key=lambda number: abs(number - place), default=np.inf)
        if abs(nearest - place) < _NEAR * self._spectrum.width_in_sight:
            del numbered[nearest]
        else:
            numbered[place] = fields.as_value(axis, place)
        self._put(
            name, fields.to_text(name, self._method.keywords[name], [numbered[at] for at in sorted(numbered)])
        )

    def _on_quantity(self, quantity: str) -> None:
        if quantity == RATIO and self._state.mapped.reference is None:
            self._change(self._state._replace(gesture=DIVISOR))
        self._change_map(quantity=quantity)

    def _on_limits(self, name: str, text: str) -> None:
        try:
            self._change_map(**{name: fields.range_from(self._axis, name, text)})
        except ValueError:
            self._change(self._state._replace(bad_limits={**self._state.bad_limits, name: text}))
            self._draw_band()

    def _change_map(self, **changes: Any) -> None:
        state = self._state
        bad_limits = {name: text for name, text in state.bad_limits.items() if name not in changes}
        self._change(state._replace(mapped=state.mapped._replace(**changes), bad_limits=bad_limits))
        self._draw_band()

    def _band_problem(self) -> str:
        state = self._state
        try:
            for name in (BAND, DIVISOR)[: 1 + (state.mapped.quantity == RATIO)]:
                if name in state.bad_limits:
                    fields.range_from(self._axis, name, state.bad_limits[name])
        except ValueError as error:
            return f"{error}. The map is of the last good limits."
        is_lacking = state.mapped.quantity == RATIO and state.mapped.reference is None
        return "A ratio needs a reference band: drag on the spectrum, or type its limits." * is_lacking

    def _on_table(self) -> None:
        if problem := self._band_problem():
            self._bands.problem.show(f"Nothing was saved: {problem}")
            return
        self._transfers.save_table(self._state, self._bands.problem.show)

    def _on_save(self) -> None:
        self._transfers.save_recipe(self._state)

    def _on_load(self, name: str, content: bytes) -> None:
        self._transfers.load_recipe(self._state, name, content, self._take)

    def _take(self, loaded: State) -> None:
        now = self._state
        self._change(
            loaded._replace(
                pixel=now.pixel, mapped=now.mapped, bad_limits=now.bad_limits, gesture=now.gesture
            )
        )
        self._show_settings()
        self._ask()

    def _look_at_source(self) -> None:
        source = self._source
        if self._writing:  # its target may have come or gone
            self._writing.refresh()

        def look() -> Callable[[], None] | None:
            if not source.watch.has_changed(may_wait=True):
                return None
            cure = (
                "Reload this page to read it again: your settings stay."
                if source.can_reopen
                else "Open it again."
            )
            cure = (
                f"It could not be read again ({source.problem}). Mend that, and reload."
                if source.problem
                else cure
            )
            message = f"{source.watch.changed} has changed on disk, so what is shown is out of date. {cure}"
            return partial(self._layout.changed.show, message)

        if not self._layout.changed.text:
            self._work.look(look)

    # From the state to the controls.

    def _with_rule(self, rule: Any) -> list[str]:
        return [name for name in self._state.boxes(self._method) if self._method.keywords[name].rule is rule]

    def _clicked_keyword(self) -> str | None:
        """The method's own list of places, if it has one."""
        return next((name for name in self._with_rule(as_places) if name not in SHARED), None)

    def _places(self, name: str) -> dict[float, Any] | None:
        """Those in a box, by their numbers on the axis. None if it cannot be read."""
        with suppress(ValueError):
            return {
                self._axis.number(name, each): each for each in self._state.value(self._method, name) or ()
            }
        return None

    def _gestures(self) -> list[str]:
        """The first leaves the fit alone."""
        own = [BAND, *[DIVISOR] * (self._state.mapped.quantity == RATIO)]
        return [*(own if self._fitter.is_a_set else [_NOTHING]), *self._with_rule(as_pairs)]

    def _gesture(self) -> str:
        gestures = self._gestures()
        return self._state.gesture if self._state.gesture in gestures else gestures[0]

    def _show_settings(self) -> None:
        state, clicked = self._state, self._clicked_keyword()
        self._controls.show(self._method, {name: state.text(name) for name in state.boxes(self._method)})
        self._layout.show_settings(state.method, state.removes_spikes)
        self._layout.show_gestures(self._gestures(), self._gesture())
        self._layout.about.show(self._method.doc.partition("\n")[0].replace("`", ""))
        self._layout.hint.show(f"Click to add or remove {clicked}" if clicked else "")

    # From results to the page.

    def show_busy(self, is_compiling: bool = False) -> None:
        busy = self._layout.busy
        doing = "Compiling for first use…" if is_compiling else busy.text or "Working…"
        busy.show(doing if self._work.is_busy else "")

    def show_problem(self, error: Exception) -> None:
        texts = {name: self._state.text(name) for name in self._state.boxes(self._method)}
        box, message = messages.about_a_box(error, self._method, texts)
        self._controls.show_problem(box, message)
        kept = "" if self._drawn is None else "\nThe picture and the code are the last good ones."
        self._layout.problem.show(message + kept)
        if self._writing:
            self._writing.refuse()

    def draw_raw(self, pixel: Pixel) -> None:
        """Before the first fit, which may take a while or need anchors."""
        if not self._has_raw:
            self._has_raw = True
            if self._state.pixel is None:
                self._change(self._state._replace(pixel=pixel), is_by_user=False)
            if maps := maps_for(self._fitter, self._later.relayed(self._on_pixel)):
                self._pane = MapPane(self._fitter, maps, self._layout, self._work, self._bands.problem.show)
                self._bands.view.visible = True
        self._spectrum.draw(self._fitter.shown.isel(pixel).values, None, pixel)
        self._mark_pixel(pixel, [])

    def _mark_pixel(self, pixel: Pixel, remarks: list[str]) -> None:
        title = pixel_title(self._fitter.da, self._fitter.in_whole(pixel))
        self._layout.place.show(" · ".join(filter(None, [title, *remarks])))
        if self._pane:
            self._pane.mark(pixel)

    def _mark_settings(self, planned: Planned) -> None:
        record, job = planned.plan.record, planned.plan.job
        shaded = {"excluded": record.settings.get("exclude", []), **record.artefacts}
        ranges = {kind: self._axis.ranges(kind, each) for kind, each in shaded.items()}
        places: dict[str, Any] = {}
        for name, value in job.parameters.items():
            rule = job.operation.keywords[name].rule if name in job.operation.keywords else None
            if rule is as_pairs and value:
                ranges[name] = value
            elif rule is as_places and value:
                places[name] = value
        # A dot is there to be clicked, so it follows its box even where the fit is an older one.
        if (clicked := self._clicked_keyword()) and (typed := self._places(clicked)) is not None:
            places[clicked] = sorted(typed)
        self._spectrum.mark(ranges, [place for each in places.values() for place in each])

    def draw_spectrum(self, planned: Planned, pixel: Pixel, fit: xr.Dataset, is_as_asked: bool) -> None:
        self._drawn = planned, pixel
        self._change(self._state._replace(last_good=planned.choices), is_by_user=False)
        record = planned.plan.record
        self._spectrum.draw(self._fitter.shown.isel(pixel).values, fit, pixel)
        self._mark_settings(planned)
        artefacts = ", ".join(SHADES[kind][1] for kind in record.artefacts)
        doubt = doubt_text(int(fit.doubt))
        remarks = [
            status_text(int(fit.status)),
            doubt and f"doubtful: {doubt}",
            artefacts and f"shaded: {artefacts}",
            "" if planned.spikes is None else f"spikes removed here: {int(planned.spikes.isel(pixel))}",
        ]
        self._mark_pixel(pixel, [record.title, *remarks])
        if is_as_asked:
            self._show_notes(planned)
        self._show_code()

    def _show_notes(self, planned: Planned) -> None:
        name, source = planned.plan.record.name, planned.choices.recipe
        notes = [*planned.notes, *(source.notes if source else ())]
        if source:
            notes.append(
                f"This fit uses what {source.name} has learned. Change a setting, and it learns anew."
            )
        else:
            unused = (each for each in self._state.held if each not in self._method.keywords)
            if loaded := self._state.loaded:
                lost = (each for each in loaded.arrays if each not in self._state.held)
                notes += (
                    f"The recipe's {each} goes only with its own settings, so it is left out."
                    for each in lost
                )
            notes += (f"{name} takes no {each}, so that is left out." for each in unused)
        self._layout.notes.show("\n".join(map(messages.reworded, notes)))
        self._layout.problem.show("")
        self._controls.show_problem(None, "")
        if self._writing and planned.choices.key == self._asked:
            self._writing.offer(planned.choices)

    def draw_whole(self, fit: WholeFit) -> None:
        failure = messages.failure_text(fit.outcomes)
        self._layout.failure.show(failure)
        self._layout.warning.show(messages.reworded(fit.warning))
        self._controls.show_failure("lam" if failure and self._state.text("lam") else None)
        spikes = fit.planned.spikes
        self._layout.spikes.show(
            "" if spikes is None or not self._pane else messages.spikes_text(spikes.values)
        )
        if self._pane and self._drawn:
            self._pane.fit = fit
            self._pane.mark(self._drawn[1])
            band = self._state.mapped.band
            if band is None or band[1] < self._axis.x[0] or band[0] > self._axis.x[-1]:
                mapped = self._state.mapped._replace(
                    band=bands.tallest_band(fit.corrected.values, self._axis)
                )
                self._change(self._state._replace(mapped=mapped), is_by_user=False)
            self._draw_band()

    def _draw_band(self) -> None:
        mapped = self._state.mapped
        self._bands.problem.show(self._band_problem())
        self._bands.show(mapped, self._state.bad_limits)
        self._layout.show_gestures(self._gestures(), self._gesture())
        self._spectrum.mark_bands(mapped.bands)
        if self._pane:
            self._pane.draw(mapped)
        self._show_code()
        self.show_busy()

    def _show_code(self) -> None:
        if self._drawn is None:
            return
        (planned, pixel), fitter, mapped = self._drawn, self._fitter, self._state.mapped
        is_mapped = self._pane and mapped.band and (mapped.quantity != MEAN or self._pane.maps.has_mean)
        image = code.image_code(self._source.origin, fitter.da, planned, mapped) if is_mapped else None
        origin, choices = self._source.origin, planned.choices
        self._layout.python.show(code.python_code(origin, choices, fitter.in_whole(pixel), image))
        self._layout.shell.show(code.shell_command(origin, choices, fitter.methods[choices.method].keywords))
