"""What an instrument did to the spectra: the marks along the axis, and the rules that are exact."""

from typing import Any

import numpy as np

from ....engine.axis import Axis
from ....kernels import status
from ....kernels.compiler import Floats
from ....kernels.screening import screen
from ....statistics import stuck
from ....statistics.stuck import Stuck

# The numbers are stored in users' models: add to them, never change them.
NONE, UNSEEN, DEAD, EDGE, NOISY, DIP, JOIN = range(7)
MEANINGS = ("none", "unseen", "dead", "edge", "noisy", "dip", "join")
FEWEST_POINTS = 4
_NO_DATA = 100  # how far from all other values, in their ranges


def runs(is_marked: np.ndarray) -> list[tuple[int, int]]:
    """The start and stop of each."""
    ends = np.flatnonzero(np.diff(is_marked, prepend=False, append=False)).tolist()
    return list(zip(ends[::2], ends[1::2], strict=True))


def with_breaks(marks: np.ndarray, breaks: tuple[int, ...]) -> np.ndarray:
    """Each is a join. Where its point is set aside, the next that is not serves as well."""
    marks = marks.copy()
    for first in breaks:
        is_open = np.isin(marks[first:], (NONE, JOIN))
        if is_open.any():
            marks[first + is_open.argmax()] = JOIN
    return marks


def recognised(marks: np.ndarray, axis: Axis) -> dict[str, list[list[Any]]]:
    """The ranges of each kind of artefact, in coordinate units. A join lies between its two points."""
    found = {}
    for kind in range(DEAD, len(MEANINGS)):
        before = int(kind == JOIN)
        ends = [(max(start - before, 0), stop - 1) for start, stop in runs(marks == kind)]
        if ends:
            found[MEANINGS[kind]] = [[axis.label(axis.x[i]) for i in pair] for pair in ends]
    return found


def without_no_data(spectra: Floats) -> Floats:
    """NaN in place of numbers such as -1e34 or 9999, which stand for "no data" and would swamp the rest."""
    for _ in range(2):  # there may be one at each extreme
        low, high = (each.reduce(spectra, axis=1, keepdims=True) for each in (np.fmin, np.fmax))
        is_low, is_high = spectra == low, spectra == high
        inner = np.where(is_low | is_high, np.nan, spectra)
        least, most = (each.reduce(inner, axis=1, keepdims=True) for each in (np.fmin, np.fmax))
        limit = np.where(most > least, _NO_DATA * (most - least), np.inf)
        is_far = is_low & (least - low > limit) | is_high & (high - most > limit)
        if not is_far.any():
            break
        spectra = np.where(is_far, np.nan, spectra)
    return spectra


def set_aside(spectra: Floats, is_aside: np.ndarray) -> tuple[Floats, Stuck]:
    """The spectra with NaN in those columns and where they are stuck, unless nothing would be left."""
    found = stuck.find_stuck(spectra)
    if not is_aside.any() and not len(found.rows):
        return spectra, found
    kept = spectra.copy()
    for start, stop in runs(is_aside):
        kept[:, start:stop] = np.nan
    kept[found.rows] = np.where(found.marks, np.nan, kept[found.rows])
    is_scant = screen(kept, FEWEST_POINTS).outcome == status.TOO_FEW_POINTS
    kept[is_scant] = spectra[is_scant]
    return kept, found


def follow_stuck(baseline: Floats, spectra: Floats, found: Stuck) -> None:
    """What a dead detector gave is all baseline, and no baseline lies above a ceiling."""
    values = spectra[found.rows]
    is_above_ceiling = (found.marks == stuck.SATURATED) & (baseline[found.rows] > values)
    is_followed = (found.marks == stuck.DEAD) | is_above_ceiling
    baseline[found.rows] = np.where(is_followed, values, baseline[found.rows])


def measured(spectra: Floats, marks: np.ndarray) -> Floats:
    """As the network takes them. A ceiling stays, since it shows that the signal is at least that high."""
    is_dead = (marks == DEAD) & (spectra == 0)
    found = stuck.find_stuck(spectra)
    is_dead[found.rows] |= found.marks == stuck.DEAD
    kept = without_no_data(np.where(is_dead | (marks == UNSEEN), np.nan, spectra))
    return np.where((~np.isnan(kept)).sum(axis=1, keepdims=True) < FEWEST_POINTS, spectra, kept)
