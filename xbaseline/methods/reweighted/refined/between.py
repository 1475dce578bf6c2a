"""A smooth curve between bands that point both ways, as in difference spectra and dichroism.

No side is safe then. What marks the baseline is calm: each point is weighed by the mean squared residual
around it, against that of the calmest parts. Bands of opposite sign cannot cancel in such a mean.
"""

from ....kernels.compiler import Floats, helper, jit
from ....kernels.driver import Queue, per_lane, refill, retire, signal_fit_weights
from ....kernels.simd.lanes import Lanes, add_product, present, sqrt, where
from ....kernels.simd.planes import Plane, filled
from ....kernels.whittaker import Smoother, smooth

_GENTLE_ROUNDS = 6  # in which the loss is like that of a median, and so has one answer
_HALF_WEIGHT = 2.0  # mean square, over that of the calm parts
_LEAST_SQUARE = 0.1  # in noises
_LEAST_WEIGHT = 1e-9


@helper
def reweigh_between(y: Plane, z: Plane, w: Plane, clarity: Floats, keep: Lanes, round_number: Lanes) -> None:
    """y is in noises. The mean is exponential, and runs forwards and then backwards in w."""
    points = len(y)
    fresh = 1.0 - keep
    mean = filled(y, 1.0)
    for i in range(points):
        d = (y[i] - z[i]) * clarity[i]
        w[i] = mean = where(present(d), add_product(fresh * (d * d + _LEAST_SQUARE), keep, mean), mean)
    count = calm = filled(y, 0.0)
    for i in range(points - 1, -1, -1):
        w[i] = mean = where(present(y[i]), add_product(fresh * w[i], keep, mean), mean)
        count += where(present(y[i]), 1.0, 0.0)
        calm += where(present(y[i]), 1.0 / mean, 0.0)
    per_half_weight = calm / (count * _HALF_WEIGHT)
    for i in range(points):
        excess = w[i] * per_half_weight
        weight = where(round_number < _GENTLE_ROUNDS, 1.0 / sqrt(1.0 + excess), 1.0 / (1.0 + excess * excess))
        w[i] = where(present(y[i]), (weight + _LEAST_WEIGHT) * clarity[i], 0.0)


@jit
def fit_between(queue: Queue, smoother: Smoother, clarity: Floats, lam: Floats, keep: Floats) -> None:
    y, z, w = signal_fit_weights(queue)
    while refill(queue):
        smooth(smoother, per_lane(queue, lam), y, w, z, None, None)
        reweigh_between(y, z, w, clarity, per_lane(queue, keep), per_lane(queue, queue.iterations))
        retire(queue, filled(y, 1.0))
