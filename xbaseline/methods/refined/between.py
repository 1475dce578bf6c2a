"""A smooth curve between bands that point both ways, as in difference spectra and dichroism.

No side is safe then. The baseline is where little happens: each point is weighed by the mean squared residual
around it, against that of the quietest parts. Bands of opposite sign cannot cancel in such a mean.
"""

from ...kernels.compiler import Floats, helper, jit
from ...kernels.driver import Queue, per_lane, refill, retire, signal_fit_weights
from ...kernels.simd.lanes import Lanes, add_product, present, sqrt, where
from ...kernels.simd.planes import Plane, filled
from ...kernels.whittaker import Smoother, smooth

_GENTLE_ROUNDS = 6  # in which the loss is like that of a median, and so has one answer
_HALF_WEIGHT = 2.0  # mean square, over that of the quiet parts
_LEAST_SQUARE = 0.1  # over the noise's variance
_LEAST_WEIGHT = 1e-9


@helper
def reweigh_between(
    y: Plane, z: Plane, w: Plane, inverse_noise: Floats, memory: Lanes, round_number: Lanes
) -> None:
    """y has unit noise. The mean is exponential, and runs forwards and then backwards in w."""
    points = len(y)
    fresh = 1.0 - memory
    mean = filled(y, 1.0)
    for i in range(points):
        d = (y[i] - z[i]) * inverse_noise[i]
        w[i] = mean = where(present(d), add_product(fresh * (d * d + _LEAST_SQUARE), memory, mean), mean)
    count = inverses = filled(y, 0.0)
    for i in range(points - 1, -1, -1):
        w[i] = mean = where(present(y[i]), add_product(fresh * w[i], memory, mean), mean)
        count += where(present(y[i]), 1.0, 0.0)
        inverses += where(present(y[i]), 1.0 / mean, 0.0)
    per_half_weight = inverses / (count * _HALF_WEIGHT)
    for i in range(points):
        excess = w[i] * per_half_weight
        weight = where(round_number < _GENTLE_ROUNDS, 1.0 / sqrt(1.0 + excess), 1.0 / (1.0 + excess * excess))
        w[i] = where(present(y[i]), (weight + _LEAST_WEIGHT) * inverse_noise[i], 0.0)


@jit
def fit_between(queue: Queue, smoother: Smoother, inverse_noise: Floats, lam: Floats, memory: Floats) -> None:
    y, z, w = signal_fit_weights(queue)
    while refill(queue):
        smooth(smoother, per_lane(queue, lam), y, w, z, None, None)
        reweigh_between(y, z, w, inverse_noise, per_lane(queue, memory), per_lane(queue, queue.iterations))
        retire(queue, filled(y, 1.0))
