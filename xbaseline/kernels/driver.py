"""Iterate until converged, with a spectrum in each lane.

A kernel is the loop `while refill(queue): ...; retire(queue, change)`. A lane whose spectrum is done
takes the next one, so no lane waits for another.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import status
from .compiler import Floats, frozen, helper, subroutine
from .simd.lanes import Lanes, lane_value
from .simd.planes import Plane, Workspace, plane, workspace

STALLED = -1.0  # a `change` that says the rule cannot go on


def lane_count(points: int) -> int:
    """Fewer lanes for long spectra bound the memory. It depends on nothing but the length."""
    return 16 if points <= 20_000 else 4 if points <= 200_000 else 1


class Queue(NamedTuple):
    spectra: Floats  # (count, points); NaN where a point is missing
    start_weights: Floats  # likewise, or with no rows for weights of one
    tol: float
    max_rounds: int
    baseline: Floats
    iterations: NDArray[np.int32]
    status: NDArray[np.int8]
    work: Workspace  # planes y, z and w
    row: Workspace  # for moving single values into lanes
    tenant: NDArray[np.int64]  # the spectrum in each lane, or -1
    level: Floats  # taken off each spectrum, so that an offset costs no digits
    taken: NDArray[np.int64]  # how many spectra have entered a lane


def make_queue(spectra: Floats, tol: float, max_rounds: int, start_weights: Floats | None = None) -> Queue:
    count, points = spectra.shape
    width = lane_count(points)
    return Queue(
        spectra=frozen(spectra),
        start_weights=frozen(np.empty((0, 0)) if start_weights is None else start_weights),
        tol=float(tol),
        max_rounds=int(max_rounds),
        baseline=np.empty((count, points)),
        iterations=np.zeros(count, np.int32),
        status=np.zeros(count, np.int8),
        work=workspace(3, points, width),
        row=workspace(1, 1, width),
        tenant=np.full(width, -1, np.int64),
        level=np.zeros(count),
        taken=np.zeros(1, np.int64),
    )


@helper
def signal_fit_weights(queue: Queue) -> tuple[Plane, Plane, Plane]:
    return plane(queue.work, 0), plane(queue.work, 1), plane(queue.work, 2)


@helper
def per_lane(queue: Queue, per_spectrum: np.ndarray) -> Lanes:
    row = plane(queue.row, 0)
    for lane in range(len(queue.tenant)):
        row[0, lane] = per_spectrum[max(queue.tenant[lane], 0)]
    return row[0]


@subroutine
def refill(queue: Queue) -> bool:
    """Move waiting spectra into free lanes, and say whether any lane has work."""
    y, _, w = signal_fit_weights(queue)
    spectra = queue.spectra
    start_weights = queue.start_weights
    busy = False
    for lane in range(len(queue.tenant)):
        if queue.tenant[lane] < 0 and queue.taken[0] < len(spectra):
            index = queue.tenant[lane] = queue.taken[0]
            queue.taken[0] += 1
            first = 0
            while first < len(y) - 1 and np.isnan(spectra[index, first]):
                first += 1
            level = queue.level[index] = spectra[index, first]
            for i in range(len(y)):
                weight = start_weights[index, i] if len(start_weights) else 1.0
                y[i, lane] = spectra[index, i] - level
                w[i, lane] = 0.0 if np.isnan(spectra[index, i]) else weight
        busy |= queue.tenant[lane] >= 0
    return busy


@subroutine
def start_lanes(queue: Queue, starts: Floats) -> None:
    """Give z a first value in the lanes that were just filled."""
    z = plane(queue.work, 1)
    for lane, index in enumerate(queue.tenant):
        if index >= 0 and queue.iterations[index] == 0:
            level = queue.level[index]
            for i in range(len(z)):
                z[i, lane] = starts[index, i] - level


@subroutine
def retire(queue: Queue, change: Lanes) -> None:
    """Count the round, and hand back the fit of each lane that is done."""
    z = plane(queue.work, 1)
    baseline = queue.baseline
    for lane in range(len(queue.tenant)):
        index = queue.tenant[lane]
        moved = lane_value(change, lane)
        if index < 0:
            continue
        queue.iterations[index] += 1
        if moved >= queue.tol and queue.iterations[index] < queue.max_rounds:
            continue
        level = queue.level[index]
        is_finite = True
        for i in range(len(z)):
            baseline[index, i] = z[i, lane] + level
            is_finite &= np.isfinite(z[i, lane])
        if not is_finite or np.isnan(moved):
            queue.status[index] = status.FAILED
        elif moved == STALLED:
            queue.status[index] = status.STOPPED_EARLY
        elif moved >= queue.tol:
            queue.status[index] = status.CAPPED
        queue.tenant[lane] = -1
