"""What the map shows, and the limits of its bands."""

from collections.abc import Callable, Mapping
from functools import partial

import panel as pn

from ...engine.axis import Axis
from ..bands import BAND, DIVISOR, QUANTITIES, RATIO, Mapped
from ..fields import range_text
from .inputs import Inputs
from .text import ERROR, MARGIN, WIDE, Text

_LABELS = {BAND: "band limits", DIVISOR: "reference limits"}


class BandControls:
    def __init__(
        self,
        axis: Axis,
        on_quantity: Callable[[str], None],
        on_limits: Callable[[str, str], None],
        on_download: Callable[[], None],
    ) -> None:
        self._axis = axis
        self._shown: dict[str, str] = {}
        self._inputs = Inputs()
        shared = {"margin": MARGIN, **WIDE}
        self._quantity = pn.widgets.Select(label="map shows", options=list(QUANTITIES), **shared)
        self._inputs.watch(self._quantity, on_quantity)
        self._boxes = {
            name: pn.widgets.TextInput(label=label, placeholder="low to high", **shared)
            for name, label in _LABELS.items()
        }
        for name, box in self._boxes.items():
            self._inputs.watch(box, partial(on_limits, name))
        self.problem = Text("band-problem", ERROR)
        self.download = pn.widgets.Button(label="Download the table", **shared)
        self.download.on_click(lambda event: on_download())
        first = pn.Row(self._quantity, self._boxes[BAND], **WIDE)
        self._quantity.param.update(sizing_mode=None, width=95)
        self.view = pn.Column(
            first, self._boxes[DIVISOR], self.problem.view, self.download, visible=False, **WIDE
        )

    def show(self, mapped: Mapped, bad_limits: Mapping[str, str]) -> None:
        """A box is left alone unless its text should change, since the user may be typing in it."""
        self._inputs.put(self._quantity, value=mapped.quantity)
        self._boxes[DIVISOR].visible = mapped.quantity == RATIO
        for name, box in self._boxes.items():
            text = bad_limits.get(name, range_text(self._axis, getattr(mapped, name)))
            if text != self._shown.get(name):
                self._inputs.put(box, value=text)
                self._shown[name] = text
