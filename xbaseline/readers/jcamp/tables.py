"""From a JCAMP-DX table and the labels above it to an axis and values."""

import re
from typing import NamedTuple

import numpy as np

from ...engine.checks import warn
from ..errors import FormatError, clipped
from .compression import Run, plain_numbers, readings, with_decimal_points


class Table(NamedTuple):
    title: str
    labels: dict[str, str]  # spelt in capitals, without separators
    form: str  # such as (X++(Y..Y))
    lines: list[str]
    is_minor: bool = False  # peaks, or an imaginary part

    def number(self, label: str) -> float | None:
        if not (text := self.labels.get(label, "").replace(" ", "")):
            return None
        try:
            return float(text.replace(",", "."))
        except ValueError:
            raise FormatError(f"its {label} is {clipped(text)}, which is no number") from None


def _miscounted(found: int, declared: float) -> FormatError:
    hint = ": it may be cut short" if found < declared else ""
    return FormatError(f"it is a JCAMP-DX file with {found} of {declared:.0f} points{hint}")


def _values(table: Table, room: int) -> Run:
    declared = table.number("NPOINTS")
    problems = []
    for run in readings(table.lines, room if declared is None else int(min(room, declared))):
        if isinstance(run, FormatError):
            problems.append(run)
        elif declared is None or declared == len(run.values):
            return run
        else:
            problems.append(_miscounted(len(run.values), declared))
        if declared is None:
            break
    raise problems[0]


def _axis(table: Table, run: Run) -> np.ndarray:
    """The header's two ends, unless the x of each line shows that the steps are uneven."""
    count = len(run.values)
    factor = table.number("XFACTOR") or 1.0
    marks = run.marks * factor
    first, last, step = (table.number(each) for each in ("FIRSTX", "LASTX", "DELTAX"))
    first = marks[0] if first is None else first
    if last is None:
        if step is None and len(marks) < 2:
            raise FormatError("it is a JCAMP-DX file with neither LASTX nor DELTAX")
        last = first + (count - 1) * (step or (marks[-1] - marks[0]) / (run.starts[-1] - run.starts[0]))
    even = np.linspace(first, last, count)
    # Writers round the marks, and disagree by a point on which value they belong to.
    rounding = abs(factor) * (0 if (run.marks % 1).any() else 1)
    slack = rounding + abs(last - first) / count * (0.25 if len(marks) == count else 1.6)
    if (np.abs(marks - even[run.starts]) <= slack).all():
        return even
    if (np.diff(marks) * (marks[-1] - marks[0]) < 0).any():
        raise FormatError("it is a JCAMP-DX file whose lines are out of order")
    if abs(marks[0] - first) > slack or not min(first, last) - slack <= marks[-1] <= max(first, last) + slack:
        warn("the x values in a JCAMP-DX table disagree with its FIRSTX and LASTX, which are used")
        return even
    if len(marks) == count:
        return marks
    return np.interp(np.arange(count), [*run.starts, count - 1], [*marks, last])


def _pairs(table: Table) -> tuple[np.ndarray, np.ndarray]:
    symbols = re.match(r"\(([A-Z]{2,3})\.\.", table.form)
    if not symbols or "M" in symbols[1]:
        raise FormatError(f"it is a JCAMP-DX file with a table of the form {clipped(table.form)}")
    width = len(symbols[1])
    declared = table.number("NPOINTS")
    numbers = plain_numbers(table.lines)
    if declared is None:  # then the commas are decimal marks if the x values are out of order without
        steps = np.diff(numbers[::width])
        has_commas = not table.is_minor and bool((steps > 0).any() and (steps < 0).any())
    else:
        has_commas = len(numbers) > declared * width
    if has_commas and (pointed := with_decimal_points(table.lines)):
        numbers = plain_numbers(pointed)
    if len(numbers) % width or declared not in (None, len(numbers) / width):
        raise _miscounted(len(numbers) // width, declared or len(numbers) // width + 1)
    return numbers[::width] * (table.number("XFACTOR") or 1.0), numbers[1::width]


def decode(table: Table, room: int) -> tuple[np.ndarray, np.ndarray]:
    """`room` bounds the number of values, which a few characters can repeat without end."""
    if "++" in table.form:
        run = _values(table, room)
        x, y = _axis(table, run) if len(run.values) else run.values, run.values
    else:
        x, y = _pairs(table)
    if not len(y):
        raise FormatError("it is a JCAMP-DX file with an empty table")
    return x, y * (table.number("YFACTOR") or 1.0)
