"""Iterate until converged, with a spectrum in each lane.

A kernel is the loop `while refill(queue): ...; retire(queue, change)`. A lane whose spectrum is done
takes the next one, so no lane waits for another.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from . import status
from .compiler import Floats, frozen, helper, subroutine
from .interrupts import Meter, make_meter, spend
from .simd.lanes import Lanes, lane_sum, lane_value, present, where
from .simd.planes import Plane, Workspace, address, filled, is_single, overlay, plane, row_width, workspace

STALLED = -1.0  # a `change` that says the rule cannot go on
UNSURE = -2.0  # one that says single precision may have taken another turn than double would
_TILE = 64  # rows that stay in the nearest cache while several lanes are moved
_CLOSE_CALL = 0.005  # of `tol`: in double precision, a change this near it may fall on its other side


def lane_count(points: int, dtype: DTypeLike = float) -> int:
    """Two registers, so that one works while the other waits; fewer for long spectra, to bound memory."""
    most = 32 if points <= 20_000 else 8 if points <= 200_000 else 1
    return min(2 * row_width(dtype), most)


class Queue(NamedTuple):
    spectra: Floats  # (count, points); NaN where a point is missing. Their type sets the precision.
    start_weights: Floats  # likewise, or with no rows for weights of one
    # Likewise. With any, y and z are held over it, so that a rule sees residuals that are all equally noisy.
    sigma: Floats
    tol: float
    max_rounds: int
    baseline: Floats
    iterations: NDArray[np.int32]
    status: NDArray[np.int8]
    work: Workspace  # planes y, z and w; some rules keep no w
    sigma_plane: Workspace
    row: Workspace  # for moving single values into lanes
    lane_rows: NDArray[np.int64]  # the spectrum in each lane, or -1
    moving: NDArray[np.int64]  # the lanes that are being filled or emptied
    level: Floats  # taken off each spectrum, so that an offset costs no digits
    taken: NDArray[np.int64]  # how many spectra have entered a lane
    meter: Meter


def make_queue(
    spectra: Floats,
    tol: float,
    max_rounds: int,
    start_weights: Floats | None = None,
    out: Floats | None = None,
    keeps_weights: bool = True,
    is_quick: bool = False,
    sigma: Floats | None = None,
) -> Queue:
    """If the method `is_quick`, idle lanes would be much of a lone spectrum's time, so it gets few."""
    count, points = spectra.shape
    dtype = spectra.dtype
    width = 2 if is_quick and count == 1 else lane_count(points, dtype)
    none = frozen(np.empty((0, 0)), dtype)
    row = workspace(1, 1, width, dtype)
    return Queue(
        spectra=frozen(spectra, dtype),
        start_weights=none if start_weights is None else frozen(start_weights, dtype),
        sigma=none if sigma is None else frozen(sigma, dtype),
        tol=float(tol),
        max_rounds=int(max_rounds),
        baseline=np.empty((count, points), dtype) if out is None else out,
        iterations=np.zeros(count, np.int32),
        status=np.zeros(count, np.int8),
        work=workspace(2 + keeps_weights, points, width, dtype),
        sigma_plane=row if sigma is None else workspace(1, points, width, dtype),
        row=row,
        lane_rows=np.full(width, -1, np.int64),
        moving=np.empty(width, np.int64),
        level=np.zeros(count, dtype),
        taken=np.zeros(1, np.int64),
        meter=make_meter(),
    )


@helper
def signal_fit_weights(queue: Queue) -> tuple[Plane, Plane, Plane]:
    return plane(queue.work, 0), plane(queue.work, 1), plane(queue.work, 2)


@helper
def per_lane(queue: Queue, per_spectrum: np.ndarray) -> Lanes:
    row = plane(queue.row, 0)
    for lane in range(len(queue.lane_rows)):
        row[0, lane] = per_spectrum[max(queue.lane_rows[lane], 0)]
    return row[0]


@helper
def _level(spectra: Floats, index: int) -> float:
    """The first valid value; or in single precision, where each digit counts, about the mean."""
    points = spectra.shape[1]
    values = address(spectra, index * points)
    rows = overlay(values, 0, points)
    if is_single(rows):
        counts = totals = filled(rows, 0.0)
        for i in range(len(rows)):
            counts = where(present(rows[i]), counts + 1.0, counts)
            totals = where(present(rows[i]), totals + rows[i], totals)
        if lane_sum(counts) > 0:
            return lane_sum(totals) / lane_sum(counts)
    first = 0
    while first < points - 1 and np.isnan(values[first]):
        first += 1
    return values[first]


@helper
def _admit(queue: Queue) -> int:
    """Give free lanes to waiting spectra, and count those lanes."""
    count = 0
    for lane in range(len(queue.lane_rows)):
        if queue.lane_rows[lane] < 0 and queue.taken[0] < len(queue.spectra):
            index = queue.lane_rows[lane] = queue.taken[0]
            queue.taken[0] += 1
            queue.level[index] = _level(queue.spectra, index)
            queue.moving[count] = lane
            count += 1
    return count


@subroutine
def refill(queue: Queue) -> bool:
    """Move waiting spectra into free lanes, and say whether any lane has work."""
    y, _, w = signal_fit_weights(queue)
    points = len(y)
    spend(queue.meter, points)
    count = _admit(queue)
    has_weights = len(queue.start_weights) > 0
    is_new = per_lane(queue, queue.iterations) == 0.0
    for start in range(0, points if count else 0, _TILE):
        stop = min(start + _TILE, points)
        for k in range(count):
            lane = queue.moving[k]
            index = queue.lane_rows[lane]
            level = queue.level[index]
            spectrum = address(queue.spectra, index * points)
            weights = address(queue.start_weights, index * points)
            for i in range(start, stop):
                y[i, lane] = spectrum[i] - level
                if has_weights:
                    w[i, lane] = weights[i]
        for i in range(start, stop if len(queue.work) > 2 else start):
            w[i] = where(present(y[i]), w[i] if has_weights else where(is_new, 1.0, w[i]), 0.0)
    sigma = plane(queue.sigma_plane, 0)
    for k in range(count if len(queue.sigma) else 0):
        lane = queue.moving[k]
        given = address(queue.sigma, queue.lane_rows[lane] * points)
        for i in range(points):
            sigma[i, lane] = given[i]
            y[i, lane] = y[i, lane] / given[i]
    for index in queue.lane_rows:  # noqa: SIM110  (Numba has no generators here)
        if index >= 0:
            return True
    return False


@subroutine
def start_lanes(queue: Queue, starts: Floats) -> None:
    """Give z a first value in the lanes that were just filled."""
    z = plane(queue.work, 1)
    for lane, index in enumerate(queue.lane_rows):
        if index >= 0 and queue.iterations[index] == 0:
            level = queue.level[index]
            for i in range(len(z)):
                z[i, lane] = starts[index, i] - level


@helper
def _ending(queue: Queue, change: float) -> int:
    if np.isnan(change):
        return status.FAILED
    if change == UNSURE or (
        is_single(plane(queue.work, 0)) and abs(change - queue.tol) < _CLOSE_CALL * queue.tol
    ):
        return status.NEEDS_DOUBLE
    if change == STALLED:
        return status.STOPPED_EARLY
    return status.CAPPED if change >= queue.tol else status.CONVERGED


@subroutine
def retire(queue: Queue, change: Lanes) -> None:
    """Count the round, and hand back the fit of each lane that is done."""
    z = plane(queue.work, 1)
    points = len(z)
    count = 0
    for lane in range(len(queue.lane_rows)):
        index = queue.lane_rows[lane]
        if index >= 0:
            queue.iterations[index] += 1
            queue.status[index] = _ending(queue, lane_value(change, lane))
            if queue.status[index] != status.CAPPED or queue.iterations[index] >= queue.max_rounds:
                queue.moving[count] = lane
                count += 1
    sigma = plane(queue.sigma_plane, 0)
    for k in range(count if len(queue.sigma) else 0):
        for i in range(points):
            z[i, queue.moving[k]] = z[i, queue.moving[k]] * sigma[i, queue.moving[k]]
    zero = filled(z, 0.0)  # or NaN, once a lane has held anything but a number
    for start in range(0, points if count else 0, _TILE):
        stop = min(start + _TILE, points)
        for i in range(start, stop):
            zero += z[i] - z[i]
        for k in range(count):
            lane = queue.moving[k]
            index = queue.lane_rows[lane]
            level = queue.level[index]
            baseline = address(queue.baseline, index * points)
            for i in range(start, stop):
                baseline[i] = z[i, lane] + level
    for k in range(count):
        lane = queue.moving[k]
        if np.isnan(lane_value(zero, lane)):
            queue.status[queue.lane_rows[lane]] = status.FAILED
        queue.lane_rows[lane] = -1
