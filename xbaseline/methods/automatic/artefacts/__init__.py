"""What an instrument did to a set of spectra, and where.

Each test looks for a shape that bands cannot make: bands rise from the baseline and come back to it.
"""

import numpy as np

from ....kernels import stuck
from ....kernels.compiler import Floats
from ..picking import some
from . import ends, inside
from .looking import FEWEST_POINTS, by_vote, column_median, runs, views_of

# The numbers are stored in users' models: add to them, never change them.
NONE, UNSEEN, DEAD, EDGE, NOISY, DIP, JOIN = range(7)
MEANINGS = ("none", "unseen", "dead", "edge", "noisy", "dip", "join")
WITHOUT_SIGNAL = (DEAD, EDGE, NOISY)
_MOST_SEARCHED = 96
_BESIDE_JOIN = 6  # points on each side that must have been measured


def _open_part(sample: Floats, marks: np.ndarray) -> tuple[np.ndarray, Floats] | None:
    """A view of the marks between the ends that are spoken for, and the spectra there."""
    columns = np.flatnonzero((marks == NONE) & ~np.isnan(sample).all(axis=0))
    if len(columns) < FEWEST_POINTS:
        return None
    span = slice(columns[0], columns[-1] + 1)
    return marks[span], np.where(marks[span] == NONE, sample[:, span], np.nan)


def _mark_start(sample: Floats, marks: np.ndarray, kind: int) -> None:
    if (part := _open_part(sample, marks)) is None:
        return
    open_marks, spectra = part
    length = ends.noisy_length(spectra) if kind == NOISY else ends.shared_edge_length(spectra)
    if kind == EDGE and NOISY in marks[: np.argmax(marks == NONE)]:
        length = max(length, ends.recovery_length(spectra))
    start = open_marks[:length]
    start[start == NONE] = kind


def _mark_inside(sample: Floats, marks: np.ndarray, kind: int) -> None:
    if (part := _open_part(sample, marks)) is None:
        return
    open_marks, spectra = part
    is_taken = open_marks != NONE
    if kind == JOIN:  # the line across a gap would pass for a level side
        is_taken = np.convolve(is_taken, np.ones(2 * _BESIDE_JOIN + 1), "same") > 0
    open_marks[by_vote(inside.dips if kind == DIP else inside.joins, *views_of(spectra)) & ~is_taken] = kind


def with_breaks(marks: np.ndarray, breaks: tuple[int, ...]) -> np.ndarray:
    """Each is a join. Where its point is set aside, the next that is not serves as well."""
    marks = marks.copy()
    for first in breaks:
        is_open = np.isin(marks[first:], (NONE, JOIN))
        if is_open.any():
            marks[first + is_open.argmax()] = JOIN
    return marks


def find_artefacts(sample: Floats, is_two_sided: bool = False) -> np.ndarray:
    """A mark for each point of the axis. Bands of both signs can look like edges, dips and joins."""
    marks = np.where(np.isnan(sample).all(axis=0), UNSEEN, NONE).astype(np.int8)
    sample = some(sample, _MOST_SEARCHED)
    found = stuck.find_stuck(sample)
    stuck_marks = np.zeros(sample.shape, np.int8)
    stuck_marks[found.rows] = found.marks
    marks[(stuck_marks == stuck.DEAD).mean(axis=0) > 0.5] = DEAD
    sample = np.where(stuck_marks == 0, sample, np.nan)
    for kind in (NOISY,) if is_two_sided else (NOISY, EDGE):
        _mark_start(sample, marks, kind)
        _mark_start(sample[:, ::-1], marks[::-1], kind)
    for kind in () if is_two_sided else (DIP, JOIN):
        _mark_inside(sample, marks, kind)
    for start, stop in runs(marks == DIP):
        if stop - start <= 2 or column_median(sample[:, start:stop]).min() == 0:
            marks[start:stop] = DEAD
    return marks
