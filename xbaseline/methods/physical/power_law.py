"""The background A E^-r of electron energy-loss spectra, fitted before an edge and carried on below it.

The fit is Poisson's maximum likelihood. A line through the logarithms would lie low at few counts, and could
not take an empty channel.
"""

import math
from typing import Annotated, Any, Unpack

import numpy as np
import xarray as xr

from ...engine import doubt
from ...engine.arrays import Fit, Grid, Parameters
from ...engine.axis.ranges import as_pairs
from ...engine.declaring.keywords import MethodKeywords
from ...engine.decorators import Accessor, method
from ...engine.outputs import Output
from ...kernels import status
from ...kernels.compiler import Floats, frozen, helper, jit
from ...kernels.windows import bridged

_FEWEST_POINTS = 3
_MOST_ROUNDS = 60
_STEEPEST = 20.0  # exponent; those of real backgrounds are 2 to 6
_MOST_ERROR = 1.0  # of the exponent; 50% beyond the range, that is an error of a half


@helper
def _moments(logs: Floats, y: Floats, exponent: float) -> tuple[float, float, float]:
    """The sum of E^-r over the valid points, and the mean and the variance of log E under it."""
    total = first = second = 0.0
    for i in range(len(y)):
        weight = 0.0 if np.isnan(y[i]) else math.exp(-exponent * logs[i])
        total += weight
        first += weight * logs[i]
        second += weight * logs[i] * logs[i]
    return total, first / total, second / total - (first / total) ** 2


@jit
def _solve(
    logs: Floats, spectra: Floats, scales: Floats, exponents: Floats, rounds: np.ndarray, outcome: np.ndarray
) -> None:
    """The curve must have the data's sum, and their mean of log E."""
    for index in range(len(spectra)):
        y = spectra[index]
        counts = moment = 0.0
        valid = 0
        for i in range(len(y)):
            if not np.isnan(y[i]):
                counts += y[i]
                moment += y[i] * logs[i]
                valid += 1
        low, high = -_STEEPEST, _STEEPEST
        exponent = 3.0
        is_found = False
        while not is_found and rounds[index] < _MOST_ROUNDS and valid >= _FEWEST_POINTS and counts > 0:
            rounds[index] += 1
            _, mean, variance = _moments(logs, y, exponent)
            step = (mean - moment / counts) / variance
            low, high = (exponent, high) if step > 0 else (low, exponent)
            is_found = abs(step) < 1e-6  # and the next step would be its square
            exponent = exponent + step if is_found or low < exponent + step < high else (low + high) / 2
        if not is_found:
            outcome[index] = status.FALLBACK if valid >= _FEWEST_POINTS else status.TOO_FEW_POINTS
        exponents[index] = exponent if is_found else 0.0 if valid >= _FEWEST_POINTS else np.nan
        scales[index] = counts / _moments(logs, y, exponents[index])[0]


def _fitted(grid: Grid, fit_range: tuple[tuple[float, float], ...]) -> np.ndarray:
    is_inside = np.zeros(len(grid.x), bool)
    for low, high in fit_range:
        is_inside |= (grid.x >= low) & (grid.x <= high)
    return is_inside & (grid.x > 0)


def _check(grid: Grid, parameters: Parameters) -> None:
    if (count := len(np.unique(grid.x[_fitted(grid, parameters["fit_range"])]))) < _FEWEST_POINTS:
        raise ValueError(
            f"power_law needs at least {_FEWEST_POINTS} positive values of the axis in fit_range, "
            f"but has {count} from {grid.x[0]:g} to {grid.x[-1]:g}"
        )


def _exponent_errors(logs: Floats, spectra: Floats, curves: Floats) -> Floats:
    """Standard errors, from the residuals, since a detector adds noise of its own to that of counting."""
    curves = np.where(np.isnan(spectra), 0, curves)
    totals = curves.sum(axis=1, keepdims=True)
    shares = curves / totals
    offsets = logs - (shares * logs).sum(axis=1, keepdims=True)
    scatter = np.sqrt(np.nansum(np.square((spectra - curves) / totals * offsets), axis=1))
    return scatter / (shares * np.square(offsets)).sum(axis=1)


def _fit(spectra: Floats, grid: Grid, *, fit_range: tuple[tuple[float, float], ...]) -> Fit:
    is_fitted = _fitted(grid, fit_range)
    first = np.searchsorted(grid.x, 0, "right")
    logs = np.log(grid.x[first:] / np.median(grid.x[is_fitted]))
    fit = Fit.blank(spectra, bridged(spectra, grid.x))
    fit.iterations[:] = 0
    scales, exponents = np.empty((2, len(spectra)))
    _solve(
        frozen(logs[is_fitted[first:]]),
        frozen(spectra[:, is_fitted]),
        scales,
        exponents,
        fit.iterations,
        fit.status,
    )
    fit.baseline[:, first:] = scales[:, None] * np.exp(-exponents[:, None] * logs)
    fit.baseline[np.isnan(exponents)] = np.nan
    fit.further["exponent"] = exponents
    errors = _exponent_errors(logs[is_fitted[first:]], spectra[:, is_fitted], fit.baseline[:, is_fitted])
    is_unsure = (exponents < 2 * errors) | (errors > _MOST_ERROR)
    fit.doubt = (doubt.AMBIGUOUS * (is_unsure & (fit.status == status.CONVERGED))).astype(np.int8)
    # Before the range, where the law is not meant to hold, it often lies far above the data.
    fit.ignored = np.cumsum(is_fitted) == 0
    return fit


@method(
    _fit,
    fewest_points=lambda parameters: _FEWEST_POINTS,
    check=_check,
    needs_coordinate=True,
    further_outputs=(Output("exponent", {"long_name": "r in A E^-r"}),),
)
def power_law(
    self: Accessor, fit_range: Annotated[Any, as_pairs], **shared: Unpack[MethodKeywords]
) -> xr.DataArray:
    """A power law, for electron energy-loss spectra (EELS).

    A E^-r is fitted before an edge, and carried on below it. `fit` gives r as ``exponent``. Where the energy
    loss is not positive, the baseline is the data. Counts that follow no such law, as in vacuum, get their
    mean, and the status "fallback". A law that rises with the energy, or whose exponent is lost in the noise,
    gets the doubt "ambiguous". The axis must have a coordinate.

    Parameters
    ----------
    fit_range : (low, high) or list of them
        The energies to fit, in coordinate units. It should be at least as wide as the range to be
        integrated beyond the edge.
    dim, where, exclude, breaks, peaks, precision, workers
        The axis, the points to fit, the bands' direction, the arithmetic and the threads: see `correct`.

    Returns
    -------
    DataArray
        The baseline; lazy if the input is.

    References
    ----------
    Egerton (2011), Electron Energy-Loss Spectroscopy in the Electron Microscope, section 4.4.

    Examples
    --------
    >>> import xarray as xr
    >>> da = xr.DataArray([3600.0, 900, 400, 700, 500], {"energy": [1, 2, 3, 4, 5]})
    >>> da.baseline.power_law((1, 3)).values.round()
    array([3600.,  900.,  400.,  225.,  144.])
    """
