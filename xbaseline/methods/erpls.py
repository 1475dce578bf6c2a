"""erPLS (Zhang 2020): asPLS with the lam that best recovers a line from under an added peak."""

import numpy as np

from ..kernels.compiler import Floats
from .base import Fit, Grid
from .reweighted import aspls

_LAMS = 10.0 ** np.linspace(3, 12, 31)
_TRIAL_VALUES = 2**18  # in one batch of trials, to bound the memory


def _extension(spectra: Floats, positions: Floats, added: Floats) -> Floats:
    """The line through the last twentieth of each spectrum's valid points, at the added positions."""
    is_valid = ~np.isnan(spectra)
    from_end = np.cumsum(is_valid[:, ::-1], axis=1)[:, ::-1]
    in_tail = is_valid & (from_end <= np.maximum(from_end[:, :1] // 20, 2))

    def mean(values: Floats) -> Floats:
        return np.where(in_tail, values, 0.0).sum(axis=1, keepdims=True) / in_tail.sum(axis=1, keepdims=True)

    centre, level = mean(positions), mean(spectra)
    slope = mean((positions - centre) * (spectra - level)) / np.maximum(
        mean((positions - centre) ** 2), 1e-300
    )
    return level + slope * (added - centre)


def _peak_heights(spectra: Floats) -> Floats:
    """The paper takes max y, which is no height at all for data that lie mostly below zero."""
    highest, lowest = np.nanmax(spectra, axis=1, keepdims=True), np.nanmin(spectra, axis=1, keepdims=True)
    return np.where(highest > -lowest, highest, highest - lowest)


def erpls(spectra: Floats, grid: Grid, *, max_iter: int, tol: float) -> Fit:
    count, points = spectra.shape
    steps = np.arange(1.0, points // 5 + 1)
    positions = np.arange(float(points)) if grid.positions is None else grid.positions
    longer = np.concatenate([positions, positions[-1] + steps])
    longer_grid = Grid(longer, None if grid.positions is None else longer)
    line = _extension(spectra, positions, longer[points:])
    peak = np.exp(-0.5 * ((steps - steps.mean()) / (len(steps) / 12)) ** 2)
    extended = np.concatenate([spectra, line + _peak_heights(spectra) * peak], axis=1)

    # Every pair of a spectrum and a lam is a trial, so even one spectrum fills the lanes.
    errors = np.empty(count * len(_LAMS))
    batch = max(_TRIAL_VALUES // len(longer), 16)
    for first in range(0, len(errors), batch):
        rows, trials = np.divmod(np.arange(first, min(first + batch, len(errors))), len(_LAMS))
        trial = aspls(
            extended[rows], longer_grid, lam=_LAMS[trials], diff_order=2, max_iter=max_iter, tol=tol
        )
        errors[first : first + batch] = np.square(trial.baseline[:, points:] - line[rows]).sum(axis=1)
    lam = _LAMS[np.nan_to_num(errors, nan=np.inf).reshape(count, -1).argmin(axis=1)]
    fit = aspls(spectra, grid, lam=lam, diff_order=2, max_iter=max_iter, tol=tol)
    fit.extras["lam"] = lam
    return fit
