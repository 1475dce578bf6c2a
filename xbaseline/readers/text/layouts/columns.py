"""Tables with one spectrum a column: which column is the axis, and which are spectra."""

import re
from collections import defaultdict

import numpy as np
import xarray as xr

from ....engine.checks import warn
from ....vocabulary import AXES, plain
from ...arrange import Column, arrange, labelled
from ...errors import FormatError, NoTableError
from ...notes import left_out, listed, noted
from ..form import AXIS, FORM, SPECTRA, Form, fields_under
from ..headings import Heading, axis_name, energy_scale, read_loosely, signal_labels, unnumbered
from .evidence import are_identifiers, is_axis_like, is_counter, is_reciprocal
from .roles import WARNED_OF, Role, Roles, among_signals, beside_axis, other_axes
from .terms import Term, is_baseline_scan, is_unnamed, term_of

_MOST_STRAYS = 3  # rows at each end
_NEAR_AN_END = 100_000  # rows
# Beside such columns, the table is an instrument's, and its abbreviations can be trusted.
_OF_INSTRUMENTS = {Role.STEP, Role.REFERENCE, Role.FIT, Role.COPY}
_PLACE = re.compile(r"\((\d{1,9})/(\d{1,9})\)$", re.ASCII)


def pick_column(keyword: str, wanted: str | int, headings: list[Heading]) -> int:
    """A column, by its heading or its number from zero."""
    exact = [index for index, each in enumerate(headings) if wanted in (each.text, each.label)]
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
    choices = [each.label or index for index, each in enumerate(headings)][:20]
    raise FormatError(f"{keyword}={wanted!r} is not among its columns {choices}")


def _follows_row_numbers(values: np.ndarray, headings: list[Heading], index: int) -> bool:
    """Whether the next column is plainly the axis, and this one a data frame's index."""
    own, following = headings[index : index + 2]
    is_counted = is_counter(values[:, index])
    if is_counted and read_loosely(following).meaning in AXES:
        return True
    has_no_name = is_unnamed(own.text) or (is_counted and plain(own.text) in ("no", "n", "row"))
    is_headed = any(map(str.isalpha, following.text)) or (following.text == "0" and not own.text)
    if not (has_no_name and is_headed) or is_counted:
        return has_no_name and is_headed
    # A cropped frame does not count from zero, but its index may as well be the axis.
    steps = np.diff(values[:, index + 1])
    is_named = read_loosely(following).meaning in (*AXES, "x", "time")
    return are_identifiers(values[:, index]) and bool(is_named or np.ptp(steps) < 0.02 * abs(steps[0]))


def _axis_column(values: np.ndarray, headings: list[Heading], known: Roles) -> int:
    named = [i for name in AXES for i, each in enumerate(headings) if each.meaning == name and i not in known]
    if ordered := [index for index in named if is_axis_like(values[:, index])]:
        return ordered[0]
    if named and not is_axis_like(values[:, 0]):
        return named[0]
    first = 0
    while len(headings) > first + 2 and is_axis_like(values[:, first + 1]):
        if not _follows_row_numbers(values, headings, first):
            if not first and is_counter(values[:, 0]):
                raise FormatError(
                    "its first two columns could each be the spectral axis: pass axis=0 or axis=1"
                )
            break
        first += 1
    return first


def _without_strays(values: np.ndarray, chosen: int) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Drop rows with no place on the axis, and lines of numeric metadata that adjoin the table.

    Also the rows without a place, and warnings of the others.
    """
    is_unplaced = ~np.isfinite(values[:, chosen])
    unplaced, warnings = values[is_unplaced], []
    if len(unplaced):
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
                places = values[: strays[-1] + 1, chosen].tolist()
                warnings.append(f"left out the rows at {places}, which lie apart from the spectral axis")
                values = values[strays[-1] + 1 :]
        values = values[::-1]
    if len(values) < 3:
        raise NoTableError("it holds no table of spectra with three or more points")
    return values, unplaced, warnings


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


def _baseline_scans(headings: list[Heading]) -> Roles:
    """With the axis that each has to itself."""
    scans = [index for index, each in enumerate(headings) if is_baseline_scan(each)]
    roles = {index - 1: Role.BASELINE for index in scans if index and headings[index - 1].meaning in AXES}
    roles |= dict.fromkeys(scans, Role.BASELINE)
    return roles if len(headings) - len(roles) > 1 else {}


def _own_axis(values: np.ndarray, headings: list[Heading], chosen: int, signal: int) -> int:
    """Where spectra stand side by side, each after its own axis."""
    placed = values[np.isfinite(values[:, chosen])]
    if len(placed) < 3 or len(headings) < 4:
        return chosen
    roles = beside_axis(
        placed, headings, chosen, dict.fromkeys(other_axes(placed, headings, chosen), Role.EMPTY)
    )
    rivals = [index for index, role in roles.items() if role in (Role.RIVAL_AXIS, Role.SAME_AXIS)]
    return max((index for index in (chosen, *rivals) if index < signal), default=chosen)


def _preferred_axis(values: np.ndarray, headings: list[Heading], chosen: int, others: dict[int, str]) -> int:
    """Of one axis in several units, the one on which such spectra are usually shown."""
    for index, name in others.items():
        if name == "binding_energy" and energy_scale(headings[chosen]):
            return index
        # A series of scans, with the wavenumbers worked out from the wavelengths that were set.
        if (
            (name, headings[chosen].meaning) == ("wavelength", "wavenumber")
            and len(headings) > len(others) + 2
            and is_reciprocal(values[:, index], values[:, chosen])
            and not any(term_of(each) in (Term.MEASURED, Term.PROCESSED) for each in headings)
        ):
            return index
    return chosen


def _refuse_rivals(headings: list[Heading], chosen: int, roles: Roles) -> None:
    if Role.RIVAL_AXIS in roles.values():
        signals = [index for index in range(len(headings)) if index != chosen and index not in roles]
        choices = {index: headings[index].label for index in signals[:20]}
        raise FormatError(f"it has several different axis columns: pick one of {choices} with variable=")


def _notes(headings: list[Heading], chosen: int, signals: list[int], roles: Roles, picked: bool) -> list[str]:
    def names(indices: list[int]) -> list[object]:
        return [headings[index].label or index for index in indices]

    by_role = defaultdict(list)
    for index, role in sorted(roles.items()):
        by_role[role].append(index)
    others = sorted(set(range(len(headings))) - {chosen, *signals, *roles}) if picked else []
    notes = [
        f"spectral axis: column {listed(names([chosen]))}",
        f"spectra, one a column: {listed(names(signals))}",
        left_out("other columns", names(others)),
    ]
    for role, indices in by_role.items():
        if role is Role.OTHER_AXIS:
            notes.append(f"kept as coordinates, {role}: {listed(names(indices))}")
        else:
            notes.append(left_out(role, names(indices)))
            if role in WARNED_OF:
                advice = "" if role is Role.ASIDE else "; layout='columns' keeps them"
                warn(f"left out the columns {listed(names(indices))}: {role}{advice}")
    return notes


def by_columns(
    values: np.ndarray, headings: list[Heading], axis: str | int | None, variable: str | None, takes_all: bool
) -> xr.DataArray:
    if len(values) < 3:
        raise NoTableError("it holds no table of spectra with three or more points")
    is_plain = axis is None and variable is None and not takes_all
    roles = _baseline_scans(headings) if is_plain else {}
    chosen = _axis_column(values, headings, roles) if axis is None else pick_column("axis", axis, headings)
    signals = [] if variable is None else [pick_column("variable", variable, headings)]
    if signals and axis is None:
        chosen = _own_axis(values, headings, chosen, signals[0])
    values, unplaced, warnings = _without_strays(values, chosen)
    if axis is None:
        _check_axis(values[:, chosen], chosen)
    others = other_axes(values, headings, chosen)
    if is_plain and chosen != (chosen := _preferred_axis(values, headings, chosen, others)):
        others = other_axes(values, headings, chosen)
    roles |= dict.fromkeys(others, Role.OTHER_AXIS)
    if not signals:
        roles = beside_axis(values, headings, chosen, roles)
        _refuse_rivals(headings, chosen, roles)
        roles |= among_signals(values, headings, chosen, roles, takes_all)
        signals = [index for index in range(len(headings)) if index != chosen and index not in roles]
    if np.isfinite(unplaced[:, signals]).any():
        warnings.insert(0, f"left out {len(unplaced)} rows that have no value on the spectral axis")
    for each in warnings:
        warn(each)

    is_abridged = not _OF_INSTRUMENTS.isdisjoint(roles.values()) or "kinetic_energy" in others.values()

    def read(index: int) -> Heading:
        return read_loosely(unnumbered(headings[index])) if is_abridged else unnumbered(headings[index])

    # A slice spares a copy of the table.
    is_run = signals[-1] - signals[0] + 1 == len(signals)
    spectra = values[:, signals[0] : signals[-1] + 1] if is_run else values[:, signals]
    name = axis_name(along := read(chosen))
    result = labelled(
        spectra.T,
        Column(name, values[:, chosen], along.units),
        positions := _positions([headings[index].label for index in signals]),
        **signal_labels(list(map(read, signals))),
    )
    further = [Column(each, values[:, index], read(index).units) for index, each in others.items()]
    result = result.assign_coords({each.name: each.on(name) for each in further if each.name != name})
    # Other channels are left out, or they would pass for corrected ones.
    counters = [i for i in range(chosen) if roles.get(i) is Role.INDEX or is_counter(values[:, i])]
    repeats = [
        index
        for index in np.flatnonzero(values[0] == values[0, chosen]).tolist()
        if roles.get(index) is not Role.BASELINE and (values[:, index] == values[:, chosen]).all()
    ]
    held: dict[int, np.ndarray | str] = {index: values[:, index].copy() for index in (*counters, *others)}
    held |= dict.fromkeys(repeats, AXIS) | dict.fromkeys(signals, SPECTRA)
    fields = fields_under(headings, held)
    result.encoding[FORM] = Form("columns", fields, positions, result[name].values)
    return noted(result, *_notes(headings, chosen, signals, roles, variable is not None), *warnings)
