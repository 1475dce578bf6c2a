"""Tells a table's spectra from further axes, and from an instrument's dark, reference and raw channels."""

import re

import numpy as np

from ...engine.checks import warn
from ...vocabulary import AXES, plain
from ..errors import FormatError
from .headings import SIGNALS, Heading, axis_name, unnumbered
from .layout import is_axis_like, is_counter

# Whole headings only: "dark roast" and "raw milk" are samples.
_DARK, _RAW, _PROCESSED, _SPREAD = (
    re.compile(f"({words})(data|spectrum|counts|intensity|signal|current)?")
    for words in (
        "dark",
        "raw",
        "darksubtracted|processed|(baseline|dark|background)?corrected|scopecorrectedfordark",
        "err|error|sigma|sd|stdev|stddev|uncertainty",
    )
)
_RECIPROCALS = (1e7, 1e4, 1239.84)  # nm × cm⁻¹, µm × cm⁻¹ and nm × eV
_FEWEST_FOR_ORDER = 8  # rows; fewer may be in order by chance
_FEWEST_UNPAIRED = 32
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


def _spacers_and_asides(values: np.ndarray, headings: list[Heading]) -> tuple[set[int], set[int]]:
    """Columns of a sheet that are empty, and those beyond one that hold just a few numbers."""
    gapped = np.flatnonzero(np.isnan(values[-1])).tolist()
    counts = {index: np.count_nonzero(~np.isnan(values[:, index])) for index in gapped}
    spacers = {index for index, count in counts.items() if not count and not headings[index].text}
    beyond = min(spacers, default=len(headings))
    asides = {
        index for index, count in counts.items() if index > beyond and count < len(values) / 5
    } - spacers
    if asides:
        warn(f"left out the columns {sorted(asides)[:5]}, which stand apart and are nearly empty")
    return spacers, asides


def _without_axes(values: np.ndarray, headings: list[Heading], chosen: int, others: set[int]) -> list[int]:
    x = values[:, chosen]
    axis = unnumbered(headings[chosen])
    ordered = _in_order(values)
    spacers, asides = _spacers_and_asides(values, headings)
    signals = []
    for index, heading in enumerate(headings):
        if index == chosen or index in others or index in spacers or index in asides:
            continue
        if index < chosen and values[0, index] % 1 == 0 and (values[:, index] == values[0, index]).all():
            continue  # the number of a frame or a region
        if index in ordered or heading.meaning in AXES or heading.text == headings[chosen].text != "":
            column = values[:, index]
            plainly = unnumbered(heading)
            is_alike = bool(axis.text) and plainly.text == axis.text
            is_paired = (index % 2 == chosen % 2 and len(headings) % 2 == 0) or index - 1 in spacers
            is_named = plainly.meaning in AXES and (heading.meaning in AXES or is_axis_like(column))
            if (index < chosen and is_counter(column)) or (
                np.array_equal(column, x) and (is_alike or is_named or is_paired or not heading.text)
            ):
                continue
            is_telling = is_paired and (is_alike or not heading.text or len(x) >= _FEWEST_FOR_ORDER)
            is_telling |= len(x) >= _FEWEST_UNPAIRED and not np.array_equal(column, x)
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
    """If it `takes_all`, channels count as spectra, unless there are further axes and a plain result."""
    signals = _without_axes(values, headings, chosen, others)
    if not signals:
        raise FormatError("it has a spectral axis but no column of intensities")
    kinds = {index: unnumbered(headings[index]) for index in signals}
    words = {index: plain(re.sub(r"[(\[].*", "", each.text)) for index, each in kinds.items()}

    def headed(pattern: re.Pattern[str]) -> list[int]:
        return [index for index in signals if pattern.fullmatch(words[index])]

    if takes_all and not others:
        return signals
    if (spreads := headed(_SPREAD)) and len(spreads) < len(signals) and not others:
        warn(f"left out the columns {[headings[each].text for each in spreads[:5]]}, which are no spectra")
        signals = [index for index in signals if index not in spreads]
    has_channels = (
        headed(_DARK)
        or (headed(_RAW) and any(word.startswith("processed") for word in words.values()))
        or len({kinds[index].meaning for index in signals} & set(SIGNALS)) > 1
    )
    if len(signals) == 1 or not (others or has_channels):
        return signals
    named = headed(_PROCESSED) or [index for index in signals if kinds[index].meaning == "intensity"]
    if len({words[index] for index in named}) == 1:
        return named
    if takes_all:
        return signals
    choices = {index: headings[index].text for index in signals[:20]}
    raise FormatError(f"pick one of its columns {choices} with variable=, or take all with layout='columns'")
