"""Tells a table's spectra from further axes, and from an instrument's dark, reference and raw channels."""

import re

import numpy as np

from ...vocabulary import AXES, plain
from ..errors import FormatError
from .headings import SIGNALS, Heading, axis_name, unnumbered
from .layout import is_axis_like, is_counter

_CHANNEL = re.compile(
    r"(dark|raw|background|scope|std|uncertaint|white).*|ref(erence)?(data|spectrum|counts)?"
    r"|bk?g|baseline|fit|err(or)?|sigma|sd"
)
_PROCESSED = re.compile(r"darksubtracted.*|processed.*|.*(?<!un)corrected.*")
_RECIPROCALS = (1e7, 1e4, 1239.84)  # nm × cm⁻¹, µm × cm⁻¹ and nm × eV
_FEWEST_FOR_ORDER = 8  # rows; fewer may be in order by chance
_PROBED_ROWS = 16


def _is_in_step(column: np.ndarray, x: np.ndarray) -> bool:
    """As another axis would be. A spectrum may well be headed "Raman", "channel" or "energy"."""
    along = column[np.argsort(x, kind="stable")]
    known = along[np.isfinite(along)]
    return len(known) < 2 or is_axis_like(known)


def _in_order(values: np.ndarray) -> set[int]:
    """The columns whose first values rise or fall throughout: only those need a closer look."""
    steps = np.diff(values[:_PROBED_ROWS], axis=0)
    is_ordered = ~(steps <= 0).any(axis=0) | ~(steps >= 0).any(axis=0)
    return set(np.flatnonzero(is_ordered).tolist())


def _is_converted(column: np.ndarray, x: np.ndarray) -> bool:
    """Whether one is a wavelength, and the other its wavenumber, Raman shift or energy."""
    every = max(len(x) // _PROBED_ROWS, 1)
    column, x = column[::every], x[::every]
    return any(
        np.ptp(product / a + sign * b) < 0.01 * np.ptp(b)
        for product in _RECIPROCALS
        for a, b in ((x, column), (column, x))
        for sign in (1, -1)
    )


def other_axes(values: np.ndarray, headings: list[Heading], chosen: int) -> dict[int, str]:
    """Columns that give the chosen axis in other units, with a name for each."""
    x = values[:, chosen]
    name = axis_name(headings[chosen])
    ordered = _in_order(values) if len(values) >= _FEWEST_FOR_ORDER else set()
    found = {}
    for index, heading in enumerate(headings):
        own = heading.meaning if heading.meaning in AXES else None
        if index in ordered and index != chosen and not own:
            own = heading.implied_axis or (f"axis_{index}" if _is_converted(values[:, index], x) else None)
        if own not in (None, name) and _is_in_step(values[:, index], x):
            found[index] = str(own)
    return found


def _is_rival(column: np.ndarray, x: np.ndarray) -> bool:
    """Whether it covers much the same range as the axis."""
    if not is_axis_like(column):
        return False
    low, high = np.nanmin(column), np.nanmax(column)
    return min(high, x.max()) - max(low, x.min()) > 0.5 * max(high - low, np.ptp(x))


def _without_axes(values: np.ndarray, headings: list[Heading], chosen: int, others: set[int]) -> list[int]:
    x = values[:, chosen]
    axis = unnumbered(headings[chosen])
    ordered = _in_order(values)
    signals = []
    for index, heading in enumerate(headings):
        if index == chosen or index in others:
            continue
        if index in ordered or heading.meaning in AXES or heading.text == headings[chosen].text != "":
            column = values[:, index]
            plainly = unnumbered(heading)
            is_alike = bool(axis.text) and plainly.text == axis.text
            is_paired = index % 2 == chosen % 2 and len(headings) % 2 == 0
            is_named = plainly.meaning in AXES and (heading.meaning in AXES or is_axis_like(column))
            if (index < chosen and is_counter(column)) or (
                np.array_equal(column, x) and (is_alike or is_named or is_paired or not heading.text)
            ):
                continue
            is_telling = is_paired and (is_alike or not heading.text or len(x) >= _FEWEST_FOR_ORDER)
            if (
                (is_named and plainly.meaning == axis.meaning)
                or (is_telling and _is_rival(column, x))
                or (is_paired and is_alike and is_axis_like(column))
            ):
                raise FormatError(
                    "it has several different axis columns: pick one pair with axis= and variable="
                )
        signals.append(index)
    return signals


def signal_columns(
    values: np.ndarray, headings: list[Heading], chosen: int, others: set[int], takes_all: bool
) -> list[int]:
    """If it `takes_all`, columns that may be channels count as spectra, unless one is plainly the result."""
    signals = _without_axes(values, headings, chosen, others)
    if not signals:
        raise FormatError("it has a spectral axis but no column of intensities")
    kinds = {index: unnumbered(headings[index]) for index in signals}
    words = {index: plain(re.sub(r"[(\[].*", "", each.text)) for index, each in kinds.items()}
    channels = [word for word in words.values() if _CHANNEL.fullmatch(word)]
    has_channels = len(set(words.values())) > 1 and (
        2 * len(channels) >= len(signals)
        or any(word.startswith("dark") for word in channels)
        or len({each.meaning for each in kinds.values()} & set(SIGNALS)) > 1
    )
    if len(signals) == 1 or not (others or has_channels):
        return signals
    processed = [index for index in signals if _PROCESSED.fullmatch(words[index])]
    named = processed or [index for index in signals if kinds[index].meaning == "intensity"]
    if len({words[index] for index in named}) == 1:
        return named
    if takes_all:
        return signals
    choices = {index: headings[index].text for index in signals[:20]}
    raise FormatError(f"pick one of its columns {choices} with variable=, or take all with layout='columns'")
