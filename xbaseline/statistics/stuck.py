"""Runs of one value that noise would not have left: a saturated detector, or channels that are dead."""

from typing import NamedTuple

import numpy as np

from ..kernels.compiler import Floats, frozen, jit, subroutine
from ..kernels.simd.lanes import lane_max, maximum, where
from ..kernels.simd.planes import address, filled, overlay, width_of

DEAD = 1
SATURATED = 2
_SHORTEST_RUN = 3
_CHANCE = 0.01  # that noise leaves such a run somewhere in a spectrum
_LEAST_TURNS = 0.15  # share of points at which the slope changes sign; white noise has two thirds


@subroutine
def _mark_runs(y: Floats, ties: int, marks: np.ndarray) -> None:
    points = len(y)
    top = -np.inf
    second = -np.inf
    at_top = at_second = turns = 0
    for i in range(points):
        if y[i] > top:
            second = top
            at_second = at_top
            top = y[i]
            at_top = 0
        elif second < y[i] < top:
            second = y[i]
            at_second = 0
        at_top += y[i] == top
        at_second += y[i] == second
        if i >= 2:
            turns += (y[i] - y[i - 1]) * (y[i - 1] - y[i - 2]) < 0
    is_noisy = turns > max(_LEAST_TURNS * (points - ties), 8)
    start = 0
    is_saturated = False
    for stop in range(1, points + 1):
        if stop < points and y[stop] == y[start]:
            continue
        length = stop - start
        if length >= _SHORTEST_RUN:
            tie_rate = (ties - length + 2) / (points - length + 2)
            expected = points * tie_rate ** (length - 1)
            # Amid the data, a run may be a true baseline that was clipped at zero.
            is_dead = is_noisy and expected < _CHANCE and tie_rate < 0.5 and (start == 0 or stop == points)
            if is_dead:
                for i in range(start, stop):
                    marks[i] = DEAD
            if y[start] == top and not (is_dead and top == 0):
                is_saturated |= at_top > 2 * at_second and (expected < 1 or at_top > 10 * at_second)
        start = stop
    # A level top with a few dips below it is a baseline, not a ceiling.
    if is_saturated and at_top < 0.75 * points:
        for i in range(points):
            if y[i] == top:
                marks[i] = SATURATED


@jit
def _find_suspects(spectra: Floats, is_suspect: np.ndarray) -> None:
    """Only a run at an end, or at the highest value, can be stuck."""
    points = spectra.shape[1]
    for index in range(len(spectra) if points >= _SHORTEST_RUN else 0):
        y = address(spectra, index * points)
        rows = overlay(y, 0, points - 2)
        tops = run_tops = filled(rows, -np.inf)
        for i in range(len(rows)):
            is_run = (rows[i] == overlay(y, 1, 1)[i]) & (rows[i] == overlay(y, 2, 2)[i])
            tops = maximum(rows[i], tops)
            run_tops = where(is_run, maximum(rows[i], run_tops), run_tops)
        run_top = lane_max(run_tops)
        for i in range(len(rows) * width_of(rows), points - 2):
            if y[i] == y[i + 1] == y[i + 2] and y[i] > run_top:
                run_top = y[i]
        is_at_an_end = y[0] == y[1] == y[2] or y[points - 1] == y[points - 2] == y[points - 3]
        is_suspect[index] = is_at_an_end or run_top >= lane_max(tops)


@jit
def _mark(spectra: Floats, marks: np.ndarray) -> None:
    for index in range(len(spectra)):
        y = spectra[index]
        ties = 0
        for i in range(1, len(y)):
            ties += y[i] == y[i - 1]
        _mark_runs(y, ties, marks[index])


class Stuck(NamedTuple):
    rows: np.ndarray  # the spectra that have such points
    # For those: `DEAD` in a stuck run at an end, `SATURATED` at a ceiling, and otherwise zero.
    marks: np.ndarray


def find_stuck(spectra: Floats) -> Stuck:
    is_suspect = np.zeros(len(spectra), bool)
    with np.errstate(over="ignore"):  # rounding only adds suspects, and one kernel so serves both types
        _find_suspects(frozen(spectra, np.float32), is_suspect)
    rows = np.flatnonzero(is_suspect)
    marks = np.zeros((len(rows), spectra.shape[1]), np.int8)
    if len(rows):
        _mark(frozen(spectra[rows]), marks)
    is_marked = marks.any(axis=1)
    return Stuck(rows[is_marked], marks[is_marked])
