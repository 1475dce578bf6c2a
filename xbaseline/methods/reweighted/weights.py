"""What the rules for the weights share.

A rule reads the residual d = y - z, rewrites w, and returns the change that is compared with `tol`.
Missing points have d = NaN, which fails every comparison and so stays out of every sum.
Successive passes run in opposite directions, so that each starts on what is still in the cache.
"""

from ...kernels.compiler import helper
from ...kernels.simd.lanes import Lanes, absolute, add_product, maximum, minimum, sqrt, where
from ...kernels.simd.planes import Plane, filled

_TINY = 1e-300


@helper
def negative_residuals(y: Plane, z: Plane) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Their count, mean and sample deviation, and the largest residual of either sign."""
    count = total = squares = largest = filled(y, 0.0)
    for i in range(len(y)):
        d = y[i] - z[i]
        below = minimum(d, 0.0)
        count = count + where(d < 0.0, 1.0, 0.0)
        total = total + below
        squares = add_product(squares, below, below)
        largest = maximum(absolute(d), largest)
    mean = total / count
    return count, mean, sqrt(maximum((squares - total * mean) / (count - 1.0), _TINY)), largest


@helper
def replace_weight(w: Plane, i: int, new: Lanes, change: Lanes, norm: Lanes) -> tuple[Lanes, Lanes]:
    old = w[i]
    w[i] = new
    return add_product(change, new - old, new - old), add_product(norm, old, old)
