"""MPLS (Li 2013): one Whittaker solve through anchor points that a morphological opening picks."""

import numpy as np

from ..kernels import status
from ..kernels.compiler import Floats, frozen, jit, subroutine
from ..kernels.windows import half_windows, opened
from .base import Fit, Grid
from .reweighted import whittaker


@subroutine
def _mark_anchors(y: Floats, opening: Floats, weights: Floats, weight: float) -> int:
    """Give the lowest point between each two flat stretches of the opening the weight, and count them."""
    anchors, lowest = 0, -1
    for i in range(len(y) - 1):
        if lowest >= 0 and y[i] < y[lowest]:
            lowest = i
        if opening[i] == opening[i + 1]:
            if lowest >= 0 and opening[i] != opening[i - 1]:
                weights[lowest], anchors = weight, anchors + 1
            lowest = i + 1
    return anchors


@jit
def _weigh(
    spectra: Floats, weights: Floats, p: Floats, needed: int, scratch: Floats, outcome: np.ndarray
) -> None:
    """`weights` comes in holding the openings. Missing points are closed up while anchors are picked."""
    values, opening, chosen = scratch[0], scratch[1], scratch[2]
    for index in range(len(spectra)):
        y, count = spectra[index], 0
        for i in range(len(y)):
            values[count], opening[count], chosen[count] = y[i], weights[index, i], p[index]
            count += not np.isnan(y[i])
        if _mark_anchors(values[:count], opening, chosen, 1.0 - p[index]) < needed and p[index] == 0:
            # A smooth spectrum has too few flat stretches: lean on where it touches its opening.
            outcome[index] = status.FALLBACK
            for i in range(count):
                chosen[i] = 1.0 if values[i] == opening[i] else 1e-6
        count = 0
        for i in range(len(y)):
            weights[index, i] = chosen[count]
            count += not np.isnan(y[i])


def mpls(
    spectra: Floats, grid: Grid, *, half_window: int | None, lam: Floats, p: Floats, diff_order: int
) -> Fit:
    weights, outcome = opened(spectra, half_windows(spectra, half_window)), np.zeros(len(spectra), np.int8)
    _weigh(frozen(spectra), weights, frozen(p), diff_order, np.zeros((3, len(grid.x))), outcome)
    fit = whittaker(spectra, grid, weights, lam, diff_order)
    np.maximum(fit.status, outcome, out=fit.status)
    return fit
