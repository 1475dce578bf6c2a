"""The value or a derivative, at each point, of the least-squares polynomial through the points around it.

Each is a weighted sum of those points. The weights are worked out once for the axis, and again only where a
spectrum lacks a point.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.compiler import Floats, frozen, jit, subroutine
from ..kernels.interrupts import Meter, make_meter, spend
from ..kernels.simd.planes import address


class Filter(NamedTuple):
    x: Floats
    edges: np.ndarray  # of the parts of the axis, which no window leaves
    order: int
    derivative: int
    weights: Floats  # [place in the window, point]; NaN where the window is not centred on the point


@subroutine
def _weigh(x: Floats, place: float, order: int, derivative: int, work: Floats) -> None:
    """Leaves the weights in work[0], or NaN if the points are too few.

    The polynomials are orthonormal over the points. After those, a row has their derivatives at `place`.
    """
    count = len(x)
    scale = max(x[-1] - place, place - x[0]) if x[-1] > x[0] else 1.0
    for i in range(count + derivative + 1):
        work[0, i] = work[1, i] = 0.0
        work[2, i] = 1.0 if i <= count else 0.0
    last, this = 1, 2
    for degree in range(order + 1):
        squares = moment = 0.0
        for i in range(count):
            squares += work[this, i] ** 2
            moment += work[this, i] ** 2 * (x[i] - place) / scale
        if not squares > 1e-16:
            work[0, 0] = work[0, 0] if degree > derivative else np.nan
            break
        norm, centre = np.sqrt(squares), moment / squares
        for i in range(count + derivative + 1):
            work[this, i] /= norm
        for i in range(count):
            work[0, i] += work[this, i] * work[this, count + derivative] / scale**derivative
            work[last, i] = ((x[i] - place) / scale - centre) * work[this, i] - norm * work[last, i]
        for k in range(derivative + 1):
            i = count + k
            work[last, i] = k * work[this, i - 1] - centre * work[this, i] - norm * work[last, i]
        last, this = this, last


@jit
def _weigh_centred(prepared: Filter, work: Floats) -> None:
    x, edges, order, derivative, weights = prepared
    half = len(weights) // 2
    for part in range(len(edges) - 1):
        for i in range(edges[part] + half, edges[part + 1] - half):
            _weigh(x[i - half : i + half + 1], x[i], order, derivative, work)
            for k in range(len(weights)):
                weights[k, i] = work[0, k]


def _work(window: int, derivative: int) -> Floats:
    return np.empty((3, window + derivative + 1))


def make_filter(x: Floats, edges: np.ndarray, window: int, order: int, derivative: int) -> Filter:
    prepared = Filter(np.array(x, float), edges, order, derivative, np.full((window, len(x)), np.nan))
    _weigh_centred(prepared, _work(window, derivative))
    return prepared


@jit
def _filter(
    spectra: Floats, prepared: Filter, valid: Floats, work: Floats, meter: Meter, out: Floats
) -> None:
    x, edges, order, derivative, weights = prepared
    window, points = weights.shape
    half = window // 2
    for index in range(len(spectra)):
        spend(meter, points * window)
        y, z = address(spectra, index * points), address(out, index * points)
        for i in range(points):
            z[i] = 0.0 if half <= i < points - half else np.nan
        for k in range(window):
            shares, others = address(weights, k * points), address(spectra, index * points + k - half)
            for i in range(half, points - half):
                z[i] += shares[i] * others[i]
        for part in range(len(edges) - 1):
            count = 0
            for i in range(edges[part], edges[part + 1]):
                valid[0, count], valid[1, count] = x[i], y[i]
                count += not np.isnan(y[i])
            length, rank = min(window, count), 0
            for i in range(edges[part], edges[part + 1]):
                if np.isnan(z[i]) and not np.isnan(y[i]):
                    first = max(min(rank - half, count - length), 0)
                    _weigh(valid[0, first : first + length], x[i], order, derivative, work)
                    z[i] = 0.0
                    for k in range(length):
                        z[i] += work[0, k] * valid[1, first + k]
                rank += not np.isnan(y[i])


def filtered(spectra: Floats, prepared: Filter, out: Floats | None = None) -> Floats:
    out = np.empty(spectra.shape) if out is None else out
    # Arrays that came from another process may be read-only, which would be another type to compile for.
    fixed = prepared._replace(
        x=frozen(prepared.x), edges=frozen(prepared.edges, np.int64), weights=frozen(prepared.weights)
    )
    work = _work(len(prepared.weights), prepared.derivative)
    _filter(frozen(spectra), fixed, np.empty((2, spectra.shape[1])), work, make_meter(), out)
    return out
