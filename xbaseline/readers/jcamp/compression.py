"""The numbers of a JCAMP-DX table, in plain, packed, squeezed, difference or duplicate form."""

import re
from array import array
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..errors import FormatError, clipped

_PLAIN = r"[-+]?(?:\d+\.?\d*|\.\d+)"
_ANY_EXPONENT = re.compile(rf"{_PLAIN}(?:[eE][-+]?\d+)?(?![.\d])|\?|[^\s,;]", re.ASCII)
# Among letters that are digits, E is an exponent only in the full form 1.5E+03.
_WITH_LETTERS = re.compile(rf"[-+]?\d*\.\d*[eE][-+]\d\d|{_PLAIN}|[@%A-Za-s]\d*\.?\d*|\?|[^\s,;]", re.ASCII)


def _digits(rising: str, falling: str) -> dict[str, str]:
    """What each letter stands for, from zero and from minus one."""
    negative = {letter: f"-{digit}" for digit, letter in enumerate(falling, 1)}
    return {letter: str(digit) for digit, letter in enumerate(rising)} | negative


_VALUES = _digits("@ABCDEFGHI", "abcdefghi")
_DIFFERENCES = _digits("%JKLMNOPQR", "jklmnopqr")
_REPEATS = {letter: str(digit) for digit, letter in enumerate("STUVWXYZs", 1)}


class Run(NamedTuple):
    """The values of an X++(Y..Y) table; and for each line, its x and the index of its first value."""

    values: np.ndarray
    marks: np.ndarray
    starts: np.ndarray


def _plain(token: str, line: str) -> float:
    try:
        return np.nan if token == "?" else float(token)
    except ValueError:
        raise FormatError(f"the line {clipped(line)} holds {token[:20]!r}, which is no number") from None


def plain_numbers(lines: list[str]) -> np.ndarray:
    return np.fromiter((_plain(each, line) for line in lines for each in _ANY_EXPONENT.findall(line)), float)


def _line(tokens: list[str], line: str, before: float, room: int) -> tuple[list[float], bool]:
    """Its values, and whether the last is given as a difference."""
    values: list[float] = []
    step = None
    for token in tokens:
        letter, rest = token[0], token[1:]
        last = values[-1] if values else before
        if letter in _REPEATS and values:
            if (count := _plain(_REPEATS[letter] + rest, line) - 1) > room - len(values):
                raise FormatError("it repeats values beyond its NPOINTS, or beyond the limit for its size")
            values += [last + (step or 0) * (index + 1) for index in range(int(count))]
        elif letter in _DIFFERENCES:
            step = _plain(_DIFFERENCES[letter] + rest, line)
            values.append(last + step)
        else:
            step = None
            values.append(_plain(_VALUES.get(letter, letter) + rest, line))
    return values, step is not None


def _run(lines: list[str], pattern: re.Pattern[str], has_checks: bool, room: int) -> Run:
    """After a line that ends in a difference, the next repeats that value as a check."""
    values, marks, starts = array("d"), array("d"), array("q")
    is_check_due = False
    for number, line in enumerate(lines, 1):
        mark, *tokens = pattern.findall(line) or [""]
        if not tokens:
            continue
        if pattern is _ANY_EXPONENT:
            found, ends_in_difference = [_plain(each, line) for each in tokens], False
        else:
            found, ends_in_difference = _line(
                tokens, line, values[-1] if values else np.nan, room + 1 - len(values)
            )
        is_check = is_check_due and has_checks and tokens[0][0] not in _DIFFERENCES
        # Some writers, and one of the format's own test files, get the closing check wrong.
        is_closing = number == len(lines) and len(found) == 1
        if is_check and not is_closing and abs(found[0] - values[-1]) > 1e-6 * max(abs(found[0]) ** 0.5, 1):
            raise FormatError(f"its values fail their own check at {clipped(line, 20)}")
        if len(found) > is_check:
            marks.append(_plain(mark, line))
            starts.append(len(values) - is_check)
        values.extend(found[is_check:])
        is_check_due = ends_in_difference
    return Run(np.array(values), np.array(marks), np.array(starts))


def with_decimal_points(lines: list[str]) -> list[str] | None:
    """If its commas could be decimal marks, which the format does not allow and yet some programs write."""
    if any("." in line for line in lines) or not any("," in line for line in lines):
        return None
    return [re.sub(r"(?<=\d),(?=\d)", ".", line) for line in lines]


def readings(lines: list[str], room: int) -> Iterator[Run | FormatError]:
    """The ways to read an X++(Y..Y) table, likeliest first. Its declared length then decides."""
    has_letters = any(re.search("[@%A-DF-Za-df-s]", line) for line in lines)
    for text in filter(None, (lines, with_decimal_points(lines))):
        ways = [(_ANY_EXPONENT, False), (_WITH_LETTERS, True), (_WITH_LETTERS, False)]
        for pattern, has_checks in ways[has_letters:]:
            try:
                yield _run(text, pattern, has_checks, room)
            except FormatError as error:
                yield error
