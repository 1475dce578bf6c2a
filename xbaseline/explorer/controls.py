"""A method's controls, made from its keywords as the command line's flags are."""

import contextlib
import html
import math
import os
import re
from collections.abc import Callable, Mapping
from typing import Any

import panel as pn
import xarray as xr

from ..engine.axis.known import known_spectra
from ..engine.axis.ranges import as_pairs, as_places
from ..engine.declaring.keywords import SHARED, Keyword
from ..engine.declaring.operation import Method
from ..engine.declaring.rules import Number, OneOf, Whole
from ..engine.declaring.spelling import literal, spelt
from .fields import from_text, to_text

_MOST_MAIN = 3  # of a method's own keywords
_ALWAYS_MAIN = ("exclude", "peaks")
_FINE = re.compile("max_iter|max_passes|tol|diff_order|alpha_factor")
_DEFAULT = "default"
_EXAMPLES: dict[Any, str] = {as_pairs: "low to high, ...", as_places: "place, place, ..."}
_MARGIN = (3, 6)


def has_control(name: str, definition: Keyword) -> bool:
    return definition.rule not in (None, known_spectra) and name != "workers"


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
        shared = {"label": name, "description": hint, "margin": _MARGIN, "sizing_mode": "stretch_width"}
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
    """Each method remembers its own keywords. Shared ones, and arrays, go from one method to the next."""

    def __init__(
        self, method: Method, keywords: Mapping[str, Any], points: int, on_change: Callable[[], None]
    ) -> None:
        self._points = points
        self._on_change = on_change
        self.fixed: dict[str, Any] = {}  # keywords without a control
        self._texts: dict[tuple[str, str], str] = {}
        self._main = pn.Column(sizing_mode="stretch_width")
        self._more = pn.Card(title="More", collapsed=True, sizing_mode="stretch_width", margin=(8, 6))
        self.view = pn.Column(self._main, self._more, sizing_mode="stretch_width")
        self.method = method
        for name, value in keywords.items():
            definition = method.keywords.get(name)
            is_per_pixel = isinstance(value, xr.DataArray) and definition and definition.per_pixel
            if definition and has_control(name, definition) and not is_per_pixel:
                self._texts[self._home(name)] = to_text(name, definition, value)
            elif value is not None:
                self.fixed[name] = os.fspath(value) if isinstance(value, os.PathLike) else value
        self.show(method)

    def _home(self, name: str) -> tuple[str, str]:
        return "" if name in SHARED else self.method.name, name

    def show(self, method: Method) -> None:
        self.method = method
        main = _main_keywords(method)
        self._controls = {
            name: Control(
                name,
                each,
                self._texts.get(self._home(name), ""),
                _explanation(method.doc, name),
                _slider_values(name, each, self._points) if name in main else [],
            )
            for name, each in method.keywords.items()
            if has_control(name, each) and name not in self.fixed
        }
        for name, control in self._controls.items():
            control.box.param.watch(lambda event, name=name: self._remember(name, event.new), "value")
        self._main.objects = [self._controls[name].view for name in main if name in self._controls]
        self._more.objects = [each.view for name, each in self._controls.items() if name not in main]

    def _remember(self, name: str, text: str) -> None:
        self._texts[self._home(name)] = text
        self._on_change()

    def keywords(self) -> dict[str, Any]:
        definitions = self.method.keywords
        values = {
            name: from_text(name, definitions[name], each.box.value) for name, each in self._controls.items()
        }
        fixed = {name: value for name, value in self.fixed.items() if name in definitions}
        return {name: value for name, value in values.items() if value is not None} | fixed

    @property
    def left_out(self) -> list[str]:
        return [name for name in self.fixed if name not in self.method.keywords]

    def _with_rule(self, rule: Any) -> list[str]:
        return [name for name in self._controls if self.method.keywords[name].rule is rule]

    @property
    def range_keywords(self) -> list[str]:
        return self._with_rule(as_pairs)

    @property
    def clicked_keyword(self) -> str | None:
        """The method's own list of places, if it has one."""
        return next((name for name in self._with_rule(as_places) if name not in SHARED), None)

    def listed(self, name: str) -> list[Any]:
        """The ranges or places in a control; none if its text is not readable."""
        with contextlib.suppress(ValueError):
            return from_text(name, self.method.keywords[name], self._controls[name].box.value) or []
        return []

    def put(self, name: str, value: list[Any]) -> None:
        self._controls[name].box.value = to_text(name, self.method.keywords[name], value)
