"""The text in a control, to and from the value of its keyword."""

import math
import re
from typing import Any

from ..engine.axis import Axis
from ..engine.axis.known import known_spectra
from ..engine.axis.ranges import as_pairs, as_places
from ..engine.declaring.keywords import Keyword
from ..engine.declaring.spelling import literal, spelt

_BETWEEN_ENDS = (r"\s+to\s+", r"\s+", r":", r"(?<=[\d.])\s*[-–]\s*")  # the first that gives two ends


def has_control(name: str, definition: Keyword) -> bool:
    return definition.rule not in (None, known_spectra) and name != "workers"


def _plain(value: Any) -> Any:
    """As a value that text can hold."""
    if hasattr(value, "isoformat"):
        return value.isoformat()
    if getattr(getattr(value, "dtype", None), "kind", "") in ("M", "m"):
        return str(value)
    return value.item() if hasattr(value, "item") else value


def to_text(name: str, definition: Keyword, value: Any) -> str:
    if value is None:
        return ""
    if definition.rule is as_pairs:
        return ", ".join(" to ".join(spelt(_plain(end)) for end in ends) for ends in as_pairs(name, value))
    values = as_places(name, value) if definition.rule is as_places else [value]
    return ", ".join(spelt(_plain(each)) for each in values)


def _ranges(name: str, parts: list[str]) -> list[tuple[Any, ...]]:
    ranges = []
    for part in parts:
        splits = (re.split(pattern, part) for pattern in _BETWEEN_ENDS)
        if not (ends := next((each for each in splits if len(each) == 2), None)):
            raise ValueError(f"{name} takes ranges such as 900 to 950, 1200 to 1250, not {part!r}")
        ranges.append(tuple(map(literal, ends)))
    return ranges


def from_text(name: str, definition: Keyword, text: str) -> Any:
    """None if there is no text. The engine checks the value."""
    parts = [part.strip() for part in re.split("[,;]", text) if part.strip()]
    if not parts:
        return None
    if definition.rule is as_pairs:
        return _ranges(name, parts)
    if definition.rule is as_places:
        return [literal(word) for part in parts for word in part.split()]
    return literal(text.strip())


def on_axis(axis: Axis, place: float) -> float:
    """A place that the mouse points at, kept on the axis and with no more digits than its steps need."""
    step = (axis.x[-1] - axis.x[0]) / len(axis.x) or 1.0
    rounded = round(float(place), -math.floor(math.log10(step)))
    return float(min(max(rounded, axis.x[0]), axis.x[-1]))


def as_value(axis: Axis, place: float, rounds: bool = True) -> Any:
    within = float(min(max(place, axis.x[0]), axis.x[-1]))
    return _plain(axis.label(on_axis(axis, place) if rounds else within))


def range_text(axis: Axis, ends: tuple[float, float] | None) -> str:
    return " to ".join(spelt(as_value(axis, end, rounds=False)) for end in ends or ())


def range_from(axis: Axis, name: str, text: str) -> tuple[float, float]:
    """The one range in a text, as numbers on the axis."""
    try:
        (ends,) = _ranges(name, [part.strip() for part in re.split("[,;]", text) if part.strip()])
    except ValueError:
        raise ValueError(f"{name} takes one range, such as 900 to 950, not {text.strip()!r}") from None
    return axis.ranges(name, [ends])[0]
