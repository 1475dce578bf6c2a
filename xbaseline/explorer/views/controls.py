"""A method's controls, made from its keywords as the command line's flags are."""

import html
import math
import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import panel as pn

from ...engine.axis.ranges import as_pairs, as_places
from ...engine.declaring.keywords import SHARED, Keyword
from ...engine.declaring.operation import Method
from ...engine.declaring.rules import Number, OneOf, Whole
from ...engine.declaring.spelling import literal, spelt
from ..fields import has_control, to_text
from .inputs import Inputs
from .text import ERROR, MARGIN, WIDE, Text

_MOST_MAIN = 3  # of a method's own keywords
_ALWAYS_MAIN = ("exclude", "peaks")
_FINE = re.compile("max_iter|max_passes|tol|diff_order|alpha_factor")
_DEFAULT = "default"
_EXAMPLES: dict[Any, str] = {as_pairs: "low to high, ...", as_places: "place, place, ..."}


def _main_keywords(method: Method) -> list[str]:
    own = [name for name, each in method.keywords.items() if name not in SHARED and has_control(name, each)]
    leading = [name for name in own if name in method.titled or not _FINE.match(name)]
    return [*leading[:_MOST_MAIN], *_ALWAYS_MAIN]


def _explanation(doc: str, name: str) -> str | None:
    found = re.search(rf"^{name} : .*\n((?:    .*\n)+)", doc, re.MULTILINE)
    return html.escape(" ".join(found[1].replace("`", "").split())) if found else None


def _slider_values(name: str, definition: Keyword, points: int) -> list[float]:
    """The stops of a slider, or none if no range suits all spectra. The box beside it takes any value."""
    rule, default = definition.rule, definition.default
    if isinstance(rule, Whole):
        return list(range(rule.low, min(rule.high, 15 if rule.high <= 100 else max(points // 6, 10)) + 1))
    if not isinstance(rule, Number):
        return []
    if name == "lam":
        low, high = 0.0, 12.0
    elif rule.high == 1 and not 0 < default < 0.1:
        return [each / 100 for each in range(101) if rule.allows(each / 100)]
    elif default:
        low, high = math.log10(default) - 2, math.log10(default) + 2
    else:
        return []
    stops = (float(f"{10 ** (tenth / 10):.2g}") for tenth in range(round(10 * low), round(10 * high) + 1))
    return [each for each in stops if rule.allows(each)]


class Control:
    """The text of one keyword. Without text, the keyword has its default."""

    def __init__(
        self, name: str, definition: Keyword, text: str, hint: str | None, stops: list[float]
    ) -> None:
        self._stops = stops
        self._slider: Any = None
        self._is_following = False
        self._default = definition.default
        shared = {"label": name, "description": hint, "margin": MARGIN, "sizing_mode": "stretch_width"}
        default = to_text(name, definition, definition.default)
        if isinstance(definition.rule, OneOf):
            words = [spelt(each) for each in definition.rule.choices]
            options = {default or _DEFAULT: "", **{word: word for word in words if word != default}}
            self.box = pn.widgets.Select(
                options=options, value=text if text in options.values() else "", **shared
            )
        else:
            example = _EXAMPLES.get(definition.rule, _DEFAULT)
            self.box = pn.widgets.TextInput(value=text, placeholder=default or example, **shared)
        self.problem = Text(f"problem-{name}", ERROR)
        self.view: Any = self.box
        if len(stops) > 1:
            self.box.param.update(sizing_mode=None, width=105)
            self._slider = pn.widgets.IntSlider(
                end=len(stops) - 1,
                value=self._stop_nearest(),
                show_value=False,
                tooltips=False,
                align="end",
                margin=(3, 12, 9, 6),
                sizing_mode="stretch_width",
                css_classes=[f"xbaseline-slider-{name}"],
            )
            self._slider.param.watch(self._follow_slider, "value")
            self.box.param.watch(self._follow_box, "value")
            self.view = pn.Row(self.box, self._slider, sizing_mode="stretch_width")

    def _stop_nearest(self) -> int:
        value = literal(self.box.value.strip()) if self.box.value.strip() else self._default
        if not isinstance(value, int | float):
            return len(self._stops) // 2 if self._slider is None else self._slider.value
        return min(range(len(self._stops)), key=lambda index: abs(self._stops[index] - value))

    def _follow_slider(self, event: Any) -> None:
        if not self._is_following:
            self.box.value = spelt(self._stops[event.new])

    def _follow_box(self, event: Any) -> None:
        self._is_following = True
        self._slider.value = self._stop_nearest()
        self._is_following = False


class Controls:
    """`on_text` gets the method, the keyword and the text, of what the user types or picks."""

    def __init__(self, points: int, on_text: Callable[[str, str, str], None]) -> None:
        self._points = points
        self._on_text = on_text
        self._inputs = Inputs()
        self._controls: dict[str, Control] = {}
        self._main_names: list[str] = []
        self._problem: tuple[str | None, str] = None, ""
        self._failing: str | None = None
        self._main = pn.Column(**WIDE)
        self._more = pn.Card(title="More", collapsed=True, margin=(8, 6), **WIDE)
        self.view = pn.Column(self._main, self._more, **WIDE)

    def show(self, method: Method, texts: Mapping[str, str]) -> None:
        self._main_names = main = [name for name in _main_keywords(method) if name in texts]
        self._problem, self._failing = (None, ""), None
        self._controls = {}
        for name, text in texts.items():
            definition = method.keywords[name]
            stops = _slider_values(name, definition, self._points) if name in main else []
            self._controls[name] = control = Control(
                name, definition, text, _explanation(method.doc, name), stops
            )
            self._inputs.watch(control.box, partial(self._on_text, method.name, name))
        self._main.objects = self._views(main)
        self._more.objects = self._views([name for name in texts if name not in main])

    def _views(self, names: list[str]) -> list[Any]:
        return [
            view for name in names for view in (self._controls[name].view, self._controls[name].problem.view)
        ]

    def put(self, name: str, text: str) -> None:
        self._inputs.put(self._controls[name].box, value=text)

    def show_problem(self, box: str | None, message: str) -> None:
        if box in self._controls and box not in self._main_names and (box, message) != self._problem:
            self._more.collapsed = False
        self._problem = box, message
        self._show_messages()

    def show_failure(self, box: str | None) -> None:
        """The setting that most likely made fits fail."""
        self._failing = box
        self._show_messages()

    def _show_messages(self) -> None:
        box, message = self._problem
        for name, control in self._controls.items():
            failure = f"Fits fail at this {name}: try a less extreme value." * (name == self._failing)
            control.problem.show(message if name == box else failure)
