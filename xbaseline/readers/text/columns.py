"""Tables with one spectrum a column: which column is the axis, and which are spectra."""

import re

import numpy as np
import xarray as xr

from ...engine.checks import warn
from ...vocabulary import AXES, plain
from ..arrange import Column, arrange, labelled
from ..errors import FormatError, NoTableError
from .channels import other_axes, signal_columns
from .form import AXIS, FORM, SPECTRA, Form, fields_under
from .headings import Heading, axis_name, signal_labels, unnumbered
from .layout import is_axis_like, is_counter

_MOST_STRAYS = 3  # rows at each end
_NEAR_AN_END = 100_000  # rows
_PLACE = re.compile(r"\((\d{1,9})/(\d{1,9})\)$", re.ASCII)


def pick_column(keyword: str, wanted: str | int, headings: list[Heading]) -> int:
    """A column, by its heading or its number from zero."""
    exact = [index for index, each in enumerate(headings) if each.text == wanted]
    close = [
        index
        for index, each in enumerate(headings)
        if plain(wanted) in (plain(each.text), plain(each.meaning or ""))
    ]
    found = [] if isinstance(wanted, int) else exact or close
    if len(found) > 1:
        raise FormatError(f"its columns {found} are all {wanted!r}: pass one of those numbers as {keyword}=")
    if found or (str(wanted).isdecimal() and int(wanted) < len(headings)):
        return found[0] if found else int(wanted)
    choices = [each.text or index for index, each in enumerate(headings)][:20]
    raise FormatError(f"{keyword}={wanted!r} is not among its columns {choices}")


def _axis_column(values: np.ndarray, headings: list[Heading]) -> int:
    named = [index for name in AXES for index, each in enumerate(headings) if each.meaning == name]
    if ordered := [index for index in named if is_axis_like(values[:, index])]:
        return ordered[0]
    if named and not is_axis_like(values[:, 0]):
        return named[0]
    if values.shape[1] > 2 and is_counter(values[:, 0]) and is_axis_like(values[:, 1]):
        if plain(headings[0].text) in ("", "no", "n", "row") and any(map(str.isalpha, headings[1].text)):
            return 1  # after a data frame's row numbers
        raise FormatError("its first two columns could each be the spectral axis: pass axis=0 or axis=1")
    return 0


def _without_strays(values: np.ndarray, chosen: int) -> np.ndarray:
    """Drop rows with no place on the axis, and lines of numeric metadata that adjoin the table."""
    if (is_unplaced := ~np.isfinite(values[:, chosen])).any():
        if np.isfinite(values[is_unplaced]).any():
            warn(f"left out {is_unplaced.sum()} rows that have no value on the spectral axis")
        values = values[~is_unplaced]
    if (
        len(values) > 3
        and np.array_equal(values[0], np.arange(values.shape[1]))
        and not is_counter(values[:, chosen])
    ):
        first, second = np.diff(values[:3, chosen])
        if not np.isclose(first, second, rtol=0.5):
            values = values[1:]  # a data frame's column numbers
    for _ in range(2):  # each end
        steps = np.diff(values[:_NEAR_AN_END, chosen])
        inner = steps[_MOST_STRAYS:-_MOST_STRAYS]
        if (
            len(inner) > _MOST_STRAYS
            and (typical := np.median(inner))
            and (inner * typical >= 0).mean() > 0.9
        ):
            jumps = steps[:_MOST_STRAYS] / typical
            if len(strays := np.flatnonzero((jumps < -5) | (jumps >= len(values)))):
                left_out = values[: strays[-1] + 1, chosen].tolist()
                warn(f"left out the rows at {left_out}, which lie apart from the spectral axis")
                values = values[strays[-1] + 1 :]
        values = values[::-1]
    return values


def _check_axis(x: np.ndarray, chosen: int) -> None:
    if (x[1:] > x[:-1]).all() or (x[1:] < x[:-1]).all():
        return
    steps = np.diff(x)
    if len(np.unique(x)) <= len(x) / 2:
        raise FormatError(
            f"column {chosen} repeats too much to be the spectral axis: pass axis= or layout='long'"
        )
    if is_axis_like(x) and (steps * np.sign(np.median(steps)) < -0.5 * np.ptp(x)).any():
        raise FormatError(
            f"its axis starts over, as if spectra were joined: split the file, or pass axis={chosen}"
        )


def _numbers_or_text(labels: list[str]) -> np.ndarray:
    try:
        return np.array(labels, dtype=float)
    except ValueError:
        return np.array(labels, dtype=object)


def _positions(labels: list[str]) -> list[Column]:
    """WITec ends the name of each spectrum of an image with its place, as (x/y)."""
    if len(labels) < 2 or not any(labels):
        return []
    found = [_PLACE.search(label) for label in labels]
    if all(found):
        x, y = np.array([each.groups() for each in found if each], dtype=float).T
        places = [Column("x", x), Column("y", y)]
        if len(arrange(len(labels), places).dims) == 2:
            return [*places, Column("name", np.array(labels, dtype=object))]
    return [Column("spectrum", _numbers_or_text(labels))]


def by_columns(
    values: np.ndarray, headings: list[Heading], axis: str | int | None, variable: str | None, takes_all: bool
) -> xr.DataArray:
    if len(values) >= 3:
        chosen = _axis_column(values, headings) if axis is None else pick_column("axis", axis, headings)
        values = _without_strays(values, chosen)
    if len(values) < 3:
        raise NoTableError("it holds no table of spectra with three or more points")
    if axis is None:
        _check_axis(values[:, chosen], chosen)
    others = other_axes(values, headings, chosen)
    if variable is None:
        signals = signal_columns(values, headings, chosen, set(others), takes_all)
    else:
        signals = [pick_column("variable", variable, headings)]
    # A slice spares a copy of the table.
    is_run = signals[-1] - signals[0] + 1 == len(signals)
    spectra = values[:, signals[0] : signals[-1] + 1] if is_run else values[:, signals]
    along = unnumbered(headings[chosen])
    name = axis_name(along)
    result = labelled(
        spectra.T,
        Column(name, values[:, chosen], along.units),
        positions := _positions([headings[index].text for index in signals]),
        **signal_labels([unnumbered(headings[index]) for index in signals]),
    )
    further = [Column(each, values[:, index], headings[index].units) for index, each in others.items()]
    result = result.assign_coords({each.name: each.on(name) for each in further if each.name != name})
    # Other channels are left out, or they would pass for corrected ones.
    counters = [index for index in range(chosen) if is_counter(values[:, index])]
    repeats = [
        index
        for index in np.flatnonzero(values[0] == values[0, chosen]).tolist()
        if (values[:, index] == values[:, chosen]).all()
    ]
    held: dict[int, np.ndarray | str] = {index: values[:, index].copy() for index in (*counters, *others)}
    held |= dict.fromkeys(repeats, AXIS) | dict.fromkeys(signals, SPECTRA)
    fields = fields_under(headings, held)
    result.encoding[FORM] = Form("columns", fields, positions, result[name].values)
    return result
