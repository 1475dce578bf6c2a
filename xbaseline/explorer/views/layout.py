"""The widgets of a page, and where they are."""

from collections.abc import Callable, Sequence
from typing import Any

import panel as pn

from .figures import HEIGHT
from .inputs import Inputs
from .text import BUSY, CODE, ERROR, MARGIN, NOTE, QUIET, WIDE, Text

# Panes that would be narrower than their basis go below one another.
_WRAPS = {"flex-wrap": "wrap"}
_MAPS, _SPECTRA, _MAIN = (
    {"flex": each, "min-width": "0"} for each in ("2 1 430px", "3 1 500px", "1 1 380px")
)


def _stacked(figures: Sequence[Any]) -> Any:
    return pn.Column(*(pn.pane.Bokeh(each, margin=0) for each in figures), **WIDE)


class Layout:
    def __init__(
        self, methods: list[str], side: Sequence[Any], spectrum: Sequence[Any], is_served: bool
    ) -> None:
        self._inputs = Inputs()
        self._method = pn.widgets.Select(label="method", options=methods, margin=MARGIN, **WIDE)
        # Unlike a lone box, a group also takes a click on its label.
        self._despike = pn.widgets.CheckBoxGroup(options=["Remove spikes"], margin=6)
        self._gesture = pn.widgets.RadioButtonGroup(margin=(2, 6))
        self.previous, self.next = (
            pn.widgets.Button(label=label, disabled=True, margin=(2, 3)) for label in ("Previous", "Next")
        )
        self.about = Text("about", QUIET)
        # These keep their room: showing or hiding anything lays the whole page out anew, which takes 0.1 s.
        self.busy = Text("busy", BUSY, hides=False, sizing_mode=None, width=170)
        self.spikes = Text("spikes", QUIET, hides=False, height=18)
        self.changed, self.problem, self.failure = (
            Text(name, ERROR) for name in ("changed", "problem", "failed")
        )
        self.notes, self.warning = Text("notes", NOTE), Text("warning", NOTE)
        self.place = Text("place", {"font-weight": "bold"})
        self.hint = Text("hint", QUIET, align="center", min_width=110)
        self.thinning = Text("thinning", QUIET)
        self.doubts = Text("doubts", align="center")
        self.python = Text("python", CODE)
        self.shell = Text("shell", CODE)

        self._maps = pn.Column(pn.Spacer(), visible=False, styles=_MAPS, **WIDE)
        label = pn.pane.HTML("Drag on the spectrum to set", align="center", margin=(2, 0, 2, 12))
        dragging = pn.Row(label, self._gesture, self.hint.view, styles=_WRAPS, **WIDE)
        # Messages come and go below the plots, which must not move under the mouse.
        messages = (each.view for each in (self.problem, self.failure, self.warning, self.notes))
        spectra = pn.Column(_stacked(spectrum), dragging, *messages, styles=_SPECTRA, **WIDE)
        status = pn.Row(self.place.view, self.busy.view, min_height=24, **WIDE)
        # In a narrow window the spectrum comes first, beside the controls.
        panes = pn.Row(spectra, self._maps, styles={**_WRAPS, "flex-direction": "row-reverse"}, **WIDE)
        below = self.python, self.shell
        main = pn.Column(
            self.changed.view, status, panes, *(each.view for each in below), styles=_MAIN, **WIDE
        )
        controls = pn.Column(self._method, self.about.view, self._despike, self.spikes.view, *side, width=250)
        # Two plots fill the window, less the rows around them; a notebook has more of those.
        height = {HEIGHT: f"min(50vh - {88 if is_served else 180}px, 450px)"}
        self.view = pn.Row(controls, main, styles={**_WRAPS, **height}, **WIDE)

    def watch(
        self,
        on_method: Callable[[str], None],
        on_despike: Callable[[bool], None],
        on_gesture: Callable[[str], None],
        on_step: Callable[[int], None],
    ) -> None:
        """They are told only of what the user does."""
        self._inputs.watch(self._method, on_method)
        self._inputs.watch(self._despike, lambda ticked: on_despike(bool(ticked)))
        self._inputs.watch(self._gesture, on_gesture)
        self.previous.on_click(lambda event: on_step(-1))
        self.next.on_click(lambda event: on_step(1))

    def show_settings(self, method: str, removes_spikes: bool) -> None:
        self._inputs.put(self._method, value=method)
        self._inputs.put(self._despike, value=list(self._despike.options) * removes_spikes)

    def show_gestures(self, options: list[str], chosen: str) -> None:
        self._inputs.put(self._gesture, options=options, value=chosen)

    def add_maps(self, figures: Sequence[Any]) -> None:
        stepping = pn.Row(self.doubts.view, self.previous, self.next, **WIDE)
        self._maps.param.update(objects=[_stacked(figures), stepping, self.thinning.view], visible=True)
