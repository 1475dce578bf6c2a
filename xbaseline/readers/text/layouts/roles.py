"""What each column or row of a table is, from its heading, its units and its values.

First, those that belong with the axis are set apart. Of the rest, a column is a spectrum unless the table
gives a reason to think otherwise, and a word alone is seldom reason enough: a sample may be called anything.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from enum import StrEnum

import numpy as np

from ....vocabulary import AXES, plain
from ...errors import FormatError
from ..headings import SIGNALS, Heading, axis_name, energy_scale, read_loosely, unnumbered, words_of
from . import evidence
from .evidence import FEWEST_FOR_ORDER, is_axis_like, is_counter
from .terms import Term, is_channel, is_for_comparison, is_unnamed, stem_of, term_of

_FEWEST_UNPAIRED = 32  # points
_MOST_CHANNELS = 5
_RATIOS = set(SIGNALS) - {"intensity"}
_TIME_UNITS = {"s", "sec", "ms", "msec", "min"}


class Role(StrEnum):
    """In the words of `xbaseline info`."""

    SAME_AXIS = "the same axis again"
    OTHER_AXIS = "the axis in other units"
    RIVAL_AXIS = "the axis of other spectra"
    INDEX = "row numbers"
    FRAME = "the number of a frame or a region"
    EMPTY = "empty"
    ASIDE = "standing apart, and nearly empty"
    STEP = "the step of the axis"
    CONDITION = "a condition of the measurement"
    SPREAD = "an uncertainty"
    CHANNEL = "a channel beside the result"
    REFERENCE = "what the result was worked out from"
    TERM = "the terms of a ratio in the last column"
    FIT = "part of a fit"
    COPY = "the same spectrum in other units"
    SUMMARY = "a total or a statistic of the others"
    BASELINE = "the instrument's baseline scan"


# These could be wanted, or rest on values alone.
WARNED_OF = (Role.ASIDE, Role.SPREAD, Role.TERM, Role.SUMMARY)
Roles = dict[int, Role]  # a spectrum has none


def other_axes(values: np.ndarray, headings: Sequence[Heading], chosen: int) -> dict[int, str]:
    """Columns that give the chosen axis in other units, with a name for each."""
    x = values[:, chosen]
    name, scale = axis_name(headings[chosen]), energy_scale(headings[chosen])
    ordered = evidence.in_order(values)
    found = {}
    for index, heading in enumerate(headings):
        own = heading.meaning if heading.meaning in AXES else None
        column = values[:, index]
        if index in ordered and index != chosen:
            is_long = len(x) >= FEWEST_FOR_ORDER
            own_scale = energy_scale(heading)
            if own_scale and own_scale != scale and evidence.is_mirrored(column, x):
                own = own_scale
            elif _is_in_other_units(heading, headings[chosen]) and evidence.is_proportional(column, x):
                own = f"{name}_{plain(heading.units)}"
            elif is_long and not own:
                is_converted = evidence.is_reciprocal(column, x) or (
                    len(headings) > 2 and not heading.text and evidence.is_mirrored(column, x)
                )
                implied = (
                    None if heading.text[:1].isdecimal() else heading.implied_axis
                )  # '532 nm' is a trace
                own = implied or _conversion(heading, x, column, index, is_converted)
        if own not in (None, name) and evidence.is_in_step(column, x):
            found[index] = str(own)
    return found


def _is_in_other_units(heading: Heading, axis: Heading) -> bool:
    has_two = heading.units and axis.units and heading.units != axis.units
    return bool(has_two and heading.meaning and heading.meaning == axis.meaning)


def _conversion(
    heading: Heading, x: np.ndarray, column: np.ndarray, index: int, is_known: bool
) -> str | None:
    """The name for a column that is worked out from the axis: by a formula that `is_known`, or by Bragg's."""
    if is_known:
        return f"axis_{index}"
    sines = np.sin(np.radians(x) / 2)
    if (stem := stem_of(heading)) in ("d", "dspacing", "dvalue", "q"):
        is_bragg = evidence.is_proportional(column, sines if stem == "q" else 1 / sines)
        return ("q" if stem == "q" else "d_spacing") if is_bragg else None
    return None


def _blanks(values: np.ndarray, headings: Sequence[Heading]) -> Roles:
    """Columns of a sheet that are empty, and those beyond one that hold just a few numbers."""
    gapped = np.flatnonzero(np.isnan(values[-1])).tolist()
    counts = {index: np.count_nonzero(~np.isnan(values[:, index])) for index in gapped}
    empty = [index for index, count in counts.items() if not count and not headings[index].text]
    beyond = min(empty, default=len(headings))
    asides = [index for index, count in counts.items() if index > beyond and count < len(values) / 5]
    return dict.fromkeys(asides, Role.ASIDE) | dict.fromkeys(empty, Role.EMPTY)


def beside_axis(values: np.ndarray, headings: Sequence[Heading], chosen: int, known: Roles) -> Roles:
    """With those that are `known`, the columns that number the rows, repeat the axis, or are another one."""
    x = values[:, chosen]
    axis = unnumbered(headings[chosen])
    ordered = evidence.in_order(values)
    roles = _blanks(values, headings) | known
    for index, heading in enumerate(headings):
        if index == chosen or index in roles:
            continue
        column = values[:, index]
        if index < chosen and column[0] % 1 == 0 and (column == column[0]).all():
            roles[index] = Role.FRAME
        elif index < chosen and (
            is_counter(column)
            or (is_unnamed(heading.text) and axis.text and evidence.are_identifiers(column))
        ):
            roles[index] = Role.INDEX
        elif index in ordered or heading.meaning in AXES or heading.text == headings[chosen].text != "":
            plainly = unnumbered(heading)
            is_alike = bool(axis.text) and plainly.text == axis.text
            is_paired = (index % 2 == chosen % 2 and len(headings) % 2 == 0) or (
                roles.get(index - 1) is Role.EMPTY
            )
            is_named = plainly.meaning in AXES and (heading.meaning in AXES or is_axis_like(column))
            is_equal = np.array_equal(column, x)
            is_telling = is_paired and (is_alike or not heading.text or len(x) >= FEWEST_FOR_ORDER)
            is_telling |= len(x) >= _FEWEST_UNPAIRED and not is_equal
            if is_equal and (is_alike or is_named or is_paired or not heading.text):
                roles[index] = Role.SAME_AXIS
            elif (
                (is_named and plainly.meaning == axis.meaning)
                or (is_telling and evidence.is_rival(column, x))
                or (is_alike and (is_paired or energy_scale(axis)) and is_axis_like(column))
            ):
                roles[index] = Role.RIVAL_AXIS
    return roles


class _Candidates:
    """The columns that may still be spectra, as the reasons for doubt are tried in turn."""

    def __init__(self, values: np.ndarray, headings: Sequence[Heading], indices: list[int]) -> None:
        self.values, self.headings, self.left = values, headings, indices
        self.roles: Roles = {}
        self._by_term = defaultdict(list)
        for index in indices:
            self._by_term[term_of(headings[index])].append(index)

    def headed(self, *terms: Term) -> list[int]:
        return sorted(index for term in terms for index in self._by_term[term] if index not in self.roles)

    def where(self, holds: Callable[[Heading], bool]) -> list[int]:
        return [index for index in self.left if holds(self.headings[index])]

    def leave_out(self, indices: Iterable[int], role: Role) -> None:
        """Unless nothing would be left."""
        if 0 < len(found := dict.fromkeys(indices, role)) < len(self.left):
            self.roles |= found
            self.left = [index for index in self.left if index not in found]

    def keep(self, indices: Iterable[int], role: Role) -> None:
        self.leave_out(sorted(set(self.left) - set(indices)), role)

    def ambiguous(self) -> FormatError:
        choices = {index: self.headings[index].label or index for index in self.left[:20]}
        return FormatError(
            f"pick one of its columns {choices} with variable=, or take all with layout='columns'"
        )


def _is_quantity(heading: Heading) -> bool:
    return heading.meaning in SIGNALS or term_of(heading) is Term.MEASURED


def _without_settings(columns: _Candidates, x: np.ndarray, is_in_time: bool) -> None:
    columns.leave_out(columns.headed(Term.SPREAD), Role.SPREAD)
    if len(columns.left) <= _MOST_CHANNELS:
        steps = columns.where(lambda each: stem_of(each) == "step" or plain(each.units) in _TIME_UNITS)
        columns.leave_out((i for i in steps if evidence.is_step_size(columns.values[:, i], x)), Role.STEP)
    # The word may name a sample too, so there must be units, or a signal beside it. Against time, a
    # pressure is as good a trace as any other.
    if conditions := columns.headed(Term.CONDITION):
        has_signal = columns.where(_is_quantity)
        with_units = [] if is_in_time else [index for index in conditions if columns.headings[index].units]
        columns.leave_out(conditions if has_signal else with_units, Role.CONDITION)


def _without_fit(columns: _Candidates) -> None:
    values = columns.values
    measured = columns.headed(Term.MEASURED, Term.RAW)
    backgrounds, fitted = columns.headed(Term.BACKGROUND), columns.headed(Term.FIT)
    others = [index for index in columns.left if index not in fitted] if fitted else []
    if any(evidence.follows(values[:, fit], values[:, index]) for fit in fitted for index in others):
        columns.leave_out(fitted + backgrounds + columns.headed(Term.RESIDUAL), Role.FIT)
        # Beside one measurement, perhaps in two units, the others are the fit's components.
        if measured and all(evidence.is_proportional(values[:, measured[0]], values[:, i]) for i in measured):
            columns.keep(measured, Role.FIT)
        elif len(columns.left) > max(len(measured), 1):
            raise columns.ambiguous()
    elif measured and len(measured) + len(backgrounds) == len(columns.left):
        first = values[:, measured[0]]
        columns.leave_out(
            (i for i in backgrounds if evidence.is_much_smoother(values[:, i], first)), Role.FIT
        )


def _without_copies(columns: _Candidates, chosen: int) -> None:
    """Of counts and counts per second, say, the one that follows the axis stays."""
    if len(columns.left) != 2:
        return
    first, second = sorted(columns.left, key=lambda index: index < chosen)
    one, other = (read_loosely(columns.headings[index]) for index in (first, second))
    if (
        one.meaning == other.meaning in SIGNALS
        and (
            one.units != other.units
            or (stem_of(one) != stem_of(other) and all(map(_is_quantity, (one, other))))
        )
        and evidence.is_proportional(columns.values[:, first], columns.values[:, second])
    ):
        columns.leave_out([second], Role.COPY)


def _without_reference(columns: _Candidates) -> None:
    """Beside a reflectance, a transmittance or an absorbance, those from which it was worked out."""
    if columns.headed(Term.PROCESSED) or not columns.where(is_for_comparison):
        return
    ratios = columns.where(lambda each: read_loosely(each).meaning in _RATIOS)
    channels = [index for index in columns.where(is_channel) if index not in ratios]
    results = [index for index in ratios if np.nan_to_num(columns.values[:, index]).any()]
    results = [index for index in results if "log" not in words_of(columns.headings[index].text)] or results
    if not results or not channels:
        return
    levels = [np.nanmax(np.abs(columns.values[:, index])) for index in (channels[0], results[0])]
    # A lone 'blank' or 'reference' on the same scale is a sample.
    if len(channels) == 1 and (levels[0] < 10 * levels[1] or not columns.headings[results[0]].meaning):
        return
    if len(channels) + len(ratios) == len(columns.left):
        columns.keep(results, Role.REFERENCE)
    elif set(channels) - set(columns.where(is_for_comparison)):  # with a reference, there is a target
        raise columns.ambiguous()


def _without_channels(columns: _Candidates, has_other_axes: bool, takes_all: bool) -> None:
    """An instrument's dark and raw signals, beside the processed one."""
    headings = columns.headings
    processed = columns.headed(Term.PROCESSED)
    meanings = {index: unnumbered(headings[index]).meaning for index in columns.left}
    has_channels = (
        columns.headed(Term.DARK)
        or (columns.headed(Term.RAW) and any(stem_of(headings[i]).startswith("processed") for i in processed))
        or len(set(meanings.values()) & set(SIGNALS)) > 1
    )
    if len(columns.left) == 1 or not (has_other_axes or has_channels):
        return
    named = processed or [index for index, meaning in meanings.items() if meaning == "intensity"]
    if len({stem_of(headings[index]) for index in named}) == 1:
        columns.keep(named, Role.CHANNEL)
    elif not takes_all and (has_channels or named or columns.headed(Term.RAW)):
        raise columns.ambiguous()


def _without_terms(columns: _Candidates) -> None:
    *others, last = columns.left
    if 2 <= len(others) < _MOST_CHANNELS and len(columns.values) >= FEWEST_FOR_ORDER:
        terms = evidence.ratio_of(columns.values[:, last], {i: columns.values[:, i] for i in others})
        if len(terms) == len(others):
            columns.leave_out(others, Role.TERM)


def summaries(values: np.ndarray, named: Sequence[int], spectra: Iterable[int]) -> dict[int, str]:
    """Of those that are `named` like a total or a statistic of the other spectra, the ones that are."""
    others = sorted(set(spectra) - set(named)) if named else []
    return {index: kind for index in named if (kind := evidence.statistic_of(values, index, others))}


def among_signals(
    values: np.ndarray, headings: Sequence[Heading], chosen: int, known: Roles, takes_all: bool
) -> Roles:
    """Of the columns that are not `known`, those that are no spectra.

    If it `takes_all`, there are none, unless the table has further axes and a plain result.
    """
    indices = [index for index in range(len(headings)) if index != chosen and index not in known]
    if not indices:
        raise FormatError("it has a spectral axis but no column of intensities")
    has_other_axes = Role.OTHER_AXIS in known.values()
    if len(indices) == 1 or (takes_all and not has_other_axes):
        return {}
    columns = _Candidates(values, headings, indices)
    if takes_all:
        _without_channels(columns, has_other_axes, takes_all)
        return columns.roles
    _without_settings(columns, values[:, chosen], read_loosely(headings[chosen]).meaning == "time")
    _without_fit(columns)
    if len(columns.left) <= 2 * _MOST_CHANNELS:
        _without_reference(columns)
    _without_copies(columns, chosen)
    _without_channels(columns, has_other_axes, takes_all)
    _without_terms(columns)
    # A mean in a column is a spectrum like the others, and often the one that is wanted.
    found = summaries(values, columns.headed(Term.TOTAL, Term.STATISTIC), columns.left)
    columns.leave_out((i for i, kind in found.items() if kind not in ("mean", "median")), Role.SUMMARY)
    return columns.roles
