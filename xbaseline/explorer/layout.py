"""The widgets of a page, and where they are."""

from collections.abc import Sequence
from typing import Any

import panel as pn

from .figures import HEIGHT
from .text import BUSY, CODE, ERROR, NOTE, QUIET, Text

_WIDE = {"sizing_mode": "stretch_width"}


def _stacked(figures: Sequence[Any]) -> Any:
    return pn.Column(*(pn.pane.Bokeh(each, margin=0) for each in figures), **_WIDE)


class Layout:
    def __init__(
        self, methods: list[str], controls: Any, spectrum: Sequence[Any], writing: Any, is_served: bool
    ) -> None:
        self.method = pn.widgets.Select(label="method", options=methods, margin=(3, 6), **_WIDE)
        # Unlike a lone box, a group also takes a click on its label.
        self.despike = pn.widgets.CheckBoxGroup(options=["Remove spikes"], margin=6)
        self.gesture = pn.widgets.RadioButtonGroup(margin=(2, 6))
        self.previous, self.next = (
            pn.widgets.Button(label=label, disabled=True, margin=(2, 3)) for label in ("Previous", "Next")
        )
        self.about = Text("about", QUIET)
        # It keeps its room: showing or hiding anything lays the whole page out anew, which takes 0.1 s.
        self.busy = Text("busy", BUSY, hides=False, sizing_mode=None, width=170)
        self.problem = Text("problem", ERROR)
        self.notes = Text("notes", NOTE)
        self.place = Text("place", {"font-weight": "bold"})
        self.hint = Text("hint", QUIET, align="center")
        self.thinning = Text("thinning", QUIET)
        self.doubts = Text("doubts", align="center")
        self.python = Text("python", CODE)
        self.shell = Text("shell", CODE)

        self._left = pn.Column(pn.Spacer(), visible=False, styles={"flex": "2 1 0"}, **_WIDE)
        label = pn.pane.HTML("Drag on the spectrum to set", align="center", margin=(2, 0, 2, 12))
        dragging = pn.Row(label, self.gesture, self.hint.view, **_WIDE)
        right = pn.Column(_stacked(spectrum), dragging, styles={"flex": "3 1 0"}, **_WIDE)
        status = pn.Row(self.place.view, self.busy.view, min_height=24, **_WIDE)
        below = (each.view for each in (self.problem, self.notes, self.python, self.shell))
        side = [self.method, self.about.view, self.despike, controls, *([writing] if writing else [])]
        main = pn.Column(status, pn.Row(self._left, right, **_WIDE), *below, **_WIDE)
        # Two plots fill the window, less the rows around them; a notebook has more of those.
        height = {HEIGHT: f"min(50vh - {88 if is_served else 180}px, 450px)"}
        self.view = pn.Row(pn.Column(*side, width=250), main, styles=height, **_WIDE)

    def add_maps(self, figures: Sequence[Any]) -> None:
        stepping = pn.Row(self.doubts.view, self.previous, self.next, **_WIDE)
        self._left.param.update(objects=[_stacked(figures), stepping, self.thinning.view], visible=True)
