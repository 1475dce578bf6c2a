"""The iteration of arPLS. The method of that name runs it, and so does `auto` at a given `lam`."""

from .compiler import Floats, helper, jit
from .driver import STALLED, Queue, per_lane, refill, retire, signal_fit_weights
from .simd.exponential import falling_logistic
from .simd.lanes import Lanes, present, sqrt, where
from .simd.planes import Plane, filled
from .weights import Tally, empty_tally, mean_and_deviation, replace_weight, unless_tied, with_point
from .whittaker import Smoother, absorb, recover, start, turn


@helper
def arpls_rule(y: Plane, z: Plane, w: Plane, tally: Tally) -> Lanes:
    mean, deviation = mean_and_deviation(tally)
    steepness = 2.0 / deviation
    midpoint = 2.0 * deviation - mean
    change = norm = filled(y, 0.0)
    for i in range(len(y)):
        d = y[i] - z[i]
        new = where(present(d), falling_logistic(d - midpoint, steepness), 0.0)
        change, norm = replace_weight(w, i, new, change, norm)
    return where(tally.below < 2.0, STALLED, sqrt(change / norm))


@jit
def iterate_arpls(queue: Queue, smoother: Smoother, lam: Floats) -> None:
    y, z, w = signal_fit_weights(queue)
    while refill(queue):
        sweep, cost = start(smoother, per_lane(queue, lam), z)
        for i in range(len(y)):
            cost = absorb(sweep, cost, i, y[i], w[i])
        known = turn(cost)
        tally = empty_tally(y)
        for i in range(len(y) - 1, -1, -1):
            known = recover(sweep, known, i)
            tally = with_point(tally, y[i], z[i])
        change = arpls_rule(y, z, w, tally)
        # One point more or less below the fit moves the weights by 1e-3, which larger changes wash out.
        retire(queue, unless_tied(z, tally, change, queue.tol + 1e-2))
