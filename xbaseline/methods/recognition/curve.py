"""A Whittaker smoother through given points."""

import numpy as np

from ...engine.arrays import Fit, Grid
from ...kernels.compiler import Floats, frozen, jit
from ...kernels.driver import Queue, make_queue, per_lane, refill, retire, signal_fit_weights
from ...kernels.simd.planes import filled
from ...kernels.whittaker import Smoother, smooth


@jit
def _single_solve(queue: Queue, smoother: Smoother, lam: Floats) -> None:
    y, z, w = signal_fit_weights(queue)
    while refill(queue):
        smooth(smoother, per_lane(queue, lam), y, w, z, None, None)
        retire(queue, filled(y, 0.0))


def whittaker(
    spectra: Floats,
    grid: Grid,
    weights: Floats | None,
    lam: Floats | float,
    diff_order: int,
    out: Floats | None = None,
    sigma: Floats | None = None,
) -> Fit:
    """One solve with the given weights."""
    queue = make_queue(spectra, 1.0, 1, weights, out, sigma=sigma)
    _single_solve(queue, grid.smoother(queue, diff_order), frozen(np.broadcast_to(lam, len(spectra))))
    return Fit.of(queue)
