"""erPLS (Zhang 2020): asPLS with the lam that best recovers a line from under an added peak."""

from collections.abc import Callable
from functools import partial
from typing import Unpack

import numpy as np
import xarray as xr

from ...engine.arrays import Fit, Grid
from ...engine.declaring.keywords import WeightedSmootherKeywords
from ...engine.decorators import Accessor, method
from ...engine.outputs import Output
from ...kernels.compiler import Floats
from ..keywords import MaxIter, Tolerance
from .aspls import ASYMMETRIC_COEF, fit_aspls

_LAMS = 10.0 ** np.linspace(3, 12, 31)
_FIRST_STEP = 8
_FEWEST_TO_SKIP = 200  # points; with fewer, the error jumps about from one lam to the next
_STEEPEST = 2.0  # the error falls by about this from one lam to the next, as lam itself doubles
_TRIAL_VALUES = 2**19  # in one batch of trials, to bound the memory


def _extension(spectra: Floats, positions: Floats, added: Floats) -> Floats:
    """The line through the last twentieth of each spectrum's valid points, at the added positions."""
    is_valid = ~np.isnan(spectra)
    from_end = np.cumsum(is_valid[:, ::-1], axis=1)[:, ::-1]
    in_tail = is_valid & (from_end <= np.maximum(from_end[:, :1] // 20, 2))

    def mean(values: Floats) -> Floats:
        return np.where(in_tail, values, 0.0).sum(axis=1, keepdims=True) / in_tail.sum(axis=1, keepdims=True)

    centre = mean(positions)
    level = mean(spectra)
    slope = mean((positions - centre) * (spectra - level)) / np.maximum(
        mean((positions - centre) ** 2), 1e-300
    )
    return level + slope * (added - centre)


def _peak_heights(spectra: Floats) -> Floats:
    """The paper takes max y, which is no height at all for data that lie mostly below zero."""
    highest = np.nanmax(spectra, axis=1, keepdims=True)
    lowest = np.nanmin(spectra, axis=1, keepdims=True)
    return np.where(highest > -lowest, highest, highest - lowest)


def _best_lam(errors_of: Callable[[np.ndarray, Floats], Floats], count: int, step: int, batch: int) -> Floats:
    """Halves the steps between trials, but not where both ends are too bad for the best to lie between."""
    errors = np.full((count, len(_LAMS) + 2), np.inf)  # with a column beyond each end
    is_wanted = np.zeros(errors.shape, bool)
    is_wanted[:, step:-1:step] = True
    rows, columns = np.nonzero(is_wanted)
    while True:
        for first in range(0, len(rows), batch):
            part = rows[first : first + batch], columns[first : first + batch]
            errors[part] = np.nan_to_num(errors_of(part[0], _LAMS[part[1] - 1]), nan=np.inf)
        if step == 1:
            return _LAMS[errors[:, 1:-1].argmin(axis=1)]
        ends = errors[:, ::step]
        limit = _STEEPEST**step * errors.min(axis=1, keepdims=True)
        rows, gaps = np.nonzero(np.minimum(ends[:, :-1], ends[:, 1:]) <= limit)
        columns = gaps * step + step // 2
        step //= 2


def _fit(spectra: Floats, grid: Grid, *, max_iter: int, tol: float, sigma: Floats | None = None) -> Fit:
    aspls = partial(
        fit_aspls,
        diff_order=2,
        max_iter=max_iter,
        tol=tol,
        asymmetric_coef=ASYMMETRIC_COEF,
        alternate_weighting=True,
    )
    count, points = spectra.shape
    steps = np.arange(1.0, points // 5 + 1)
    positions = np.arange(float(points)) if grid.positions is None else grid.positions
    longer = np.concatenate([positions, positions[-1] + steps])
    longer_grid = Grid(longer, None if grid.positions is None else longer)
    line = _extension(spectra, positions, longer[points:])
    peak = np.exp(-0.5 * ((steps - steps.mean()) / (len(steps) / 12)) ** 2)
    extended = np.concatenate([spectra, line + _peak_heights(spectra) * peak], axis=1)

    longer_sigma = None if sigma is None else np.pad(sigma, ((0, 0), (0, len(steps))), "edge")

    def errors_of(rows: np.ndarray, lam: Floats) -> Floats:
        own = None if longer_sigma is None else longer_sigma[rows]
        trial = aspls(extended[rows], longer_grid, lam=lam, sigma=own)
        return np.square(trial.baseline[:, points:] - line[rows]).sum(axis=1)

    lam = _best_lam(
        errors_of,
        count,
        _FIRST_STEP if points >= _FEWEST_TO_SKIP else 1,
        batch=max(_TRIAL_VALUES // len(longer), 16),
    )
    fit = aspls(spectra, grid, lam=lam, sigma=sigma)
    fit.further["lam"] = lam
    return fit


@method(
    _fit,
    fewest_points=lambda parameters: 20,
    further_outputs=(Output("lam", {"long_name": "chosen smoothness"}),),
)
def erpls(
    self: Accessor,
    *,
    max_iter: MaxIter = 100,
    tol: Tolerance = 1e-3,
    **shared: Unpack[WeightedSmootherKeywords],
) -> xr.DataArray:
    """asPLS that picks its own `lam` for each spectrum (erPLS).

    It extends the high end of the axis with a line and a peak, and keeps the `lam`, from 1e3 to 1e12,
    that best recovers the line; `fit` reports it. That end must be free of peaks. It skips values
    between two that do far worse than the best, and so costs about 14 asPLS fits. Neighbouring pixels
    may get different values: for images, prefer `auto`.

    Parameters
    ----------
    max_iter : int
        Most refits in each asPLS fit.
    tol : float
        Stop each fit when the relative change of its weights falls below this.
    sigma : DataArray, optional
        The standard deviation of each point. Noisier points count for less, and may lie further from the fit.
    spacing : {"index", "coordinate"}, optional
        Whether points count as evenly spaced, as by default, or lie where the coordinate says.
    dim, where, exclude, breaks, peaks, precision, workers
        The axis, the points to fit, the bands' direction, the arithmetic and the threads: see `correct`.

    Returns
    -------
    DataArray
        The baseline; lazy if the input is.

    References
    ----------
    Zhang et al. (2020), Sensors 20, 2015.

    Examples
    --------
    >>> import xbaseline
    >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
    >>> da.baseline.fit("erpls").lam.dims
    ('y', 'x')
    """
