"""Tables with one spectrum a column: which column is the axis, and which are spectra."""

import warnings

import numpy as np
import xarray as xr

from ...vocabulary import AXES, plain
from ..arrange import Column, labelled
from ..errors import FormatError
from .headings import Heading, axis_name, signal_labels
from .layout import is_axis_like, is_counter

_MOST_STRAYS = 3  # rows at each end


def _pick(keyword: str, wanted: str | int, headings: list[Heading]) -> int:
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
            warnings.warn(
                f"left out {is_unplaced.sum()} rows that have no value on the spectral axis", stacklevel=2
            )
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
        steps = np.diff(values[:, chosen])
        inner = steps[_MOST_STRAYS:-_MOST_STRAYS]
        if (
            len(inner) > _MOST_STRAYS
            and (typical := np.median(inner))
            and (inner * typical >= 0).mean() > 0.9
        ):
            jumps = steps[:_MOST_STRAYS] / typical
            if len(strays := np.flatnonzero((jumps < -5) | (jumps > len(steps)))):
                left_out = values[: strays[-1] + 1, chosen].tolist()
                warnings.warn(
                    f"left out the rows at {left_out}, which lie apart from the spectral axis", stacklevel=2
                )
                values = values[strays[-1] + 1 :]
        values = values[::-1]
    return values


def _check_axis(x: np.ndarray, chosen: int) -> None:
    if len(np.unique(x)) <= len(x) / 2:
        raise FormatError(
            f"column {chosen} repeats too much to be the spectral axis: pass axis= or layout='long'"
        )
    steps = np.diff(x)
    if is_axis_like(x) and (steps * np.sign(np.median(steps)) < -0.5 * np.ptp(x)).any():
        raise FormatError(
            f"its axis starts over, as if spectra were joined: split the file, or pass axis={chosen}"
        )


def _is_in_step(column: np.ndarray, x: np.ndarray) -> bool:
    """As another axis would be. A spectrum may well be headed "Raman", "channel" or "energy"."""
    along = column[np.argsort(x, kind="stable")]
    known = along[np.isfinite(along)]
    return len(known) < 2 or is_axis_like(known)


def _signal_columns(values: np.ndarray, headings: list[Heading], chosen: int, others: list[int]) -> list[int]:
    x = values[:, chosen]
    signals = []
    for index, heading in enumerate(headings):
        column = values[:, index]
        is_counting = index < chosen and is_counter(column)
        is_copy = np.array_equal(column, x) and (
            heading.text in ("", headings[chosen].text) or heading.meaning in AXES
        )
        if index not in others and not is_counting and not is_copy:
            is_paired = index % 2 == 0 and heading.text == headings[chosen].text and len(headings) % 2 == 0
            if (
                is_paired and is_axis_like(column) and abs(np.nanmean(column) - x.mean()) < np.ptp(x) / 4
            ) or (heading.meaning in AXES and heading.meaning == headings[chosen].meaning):
                raise FormatError(
                    "it has several different axis columns: pick one pair with axis= and variable="
                )
            signals.append(index)
    # In an instrument's export, columns such as dark and raw are not samples.
    if len(signals) > 1 and (
        others or any(plain(headings[index].text).startswith("dark") for index in signals)
    ):
        named = [index for index in signals if headings[index].meaning == "intensity"]
        if len(named) != 1:
            choices = {index: headings[index].text for index in signals[:20]}
            raise FormatError(f"pick one of its columns {choices} with variable=")
        return named
    if not signals:
        raise FormatError("it has a spectral axis but no column of intensities")
    return signals


def _numbers_or_text(labels: list[str]) -> np.ndarray:
    try:
        return np.array(labels, dtype=float)
    except ValueError:
        return np.array(labels, dtype=object)


def by_columns(
    values: np.ndarray, headings: list[Heading], axis: str | int | None, variable: str | None
) -> xr.DataArray:
    chosen = _axis_column(values, headings) if axis is None else _pick("axis", axis, headings)
    values = _without_strays(values, chosen)
    name = axis_name(headings[chosen])
    if len(values) < 3:
        raise FormatError("it holds no table of spectra with three or more points")
    if axis is None:
        _check_axis(values[:, chosen], chosen)
    others = [
        index
        for index, each in enumerate(headings)
        if each.meaning in AXES and each.meaning != name and _is_in_step(values[:, index], values[:, chosen])
    ]
    signals = (
        _signal_columns(values, headings, chosen, others)
        if variable is None
        else [_pick("variable", variable, headings)]
    )
    labels = [headings[index].text for index in signals]
    positions = [Column("spectrum", _numbers_or_text(labels))] if len(signals) > 1 and any(labels) else []
    result = labelled(
        values[:, signals].T,
        Column(name, values[:, chosen], headings[chosen].units),
        positions,
        **signal_labels([headings[index] for index in signals]),
    )
    further = [
        Column(str(headings[index].meaning), values[:, index], headings[index].units) for index in others
    ]
    return result.assign_coords({each.name: each.on(name) for each in further})
