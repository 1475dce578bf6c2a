"""A polynomial under a cost that levels off (Mazet 2005), by half-quadratic iteration."""

from typing import Annotated, Any, NamedTuple, TypeAlias, Unpack

import numpy as np
import xarray as xr

from ...engine.arrays import Fit, Grid
from ...engine.declaring.keywords import PerPixel, WeightedKeywords
from ...engine.declaring.rules import Number, OneOf
from ...engine.decorators import Accessor, method
from ...kernels import status
from ...kernels.compiler import Floats, frozen, helper, jit, subroutine
from ...kernels.projection import (
    Basis,
    begin,
    close_pass,
    evaluate,
    make_basis,
    mark_missing,
    open_pass,
    unload_fit,
    value_at,
    with_row,
)
from ...kernels.simd.lanes import Lanes, absolute, lane_sum, where
from ...kernels.simd.planes import Plane, Workspace, filled, plane, spectrum_planes
from ..keywords import MaxIter, PolyOrder, Tolerance, above_poly_order

_COSTS = ("truncated_quadratic", "huber", "indec")
_HUBER = _COSTS.index("huber")
_INDEC = _COSTS.index("indec")


class Descent(NamedTuple):
    cost: int
    is_symmetric: bool
    alpha_factor: float
    max_iter: int
    tol: float


def _cost_function(name: str, value: Any) -> str:
    """Takes pybaselines' spellings: 'a_' and 's_' for the symmetry, or none for asymmetric."""
    prefix, _, cost = str(value).lower().partition("_")
    symmetry = {"a": "asymmetric", "s": "symmetric"}.get(prefix, prefix)
    spelt = f"asymmetric_{value}" if str(value) in _COSTS else f"{symmetry}_{cost}"
    choices = tuple(f"{side}_{cost}" for side in ("asymmetric", "symmetric") for cost in _COSTS)
    return OneOf(choices)(name, spelt if spelt in choices else value)


CostFunction: TypeAlias = Annotated[str, _cost_function]
AlphaFactor: TypeAlias = Annotated[float, Number(0, 1, includes_high=True)]


@helper
def _half_slope(d: Lanes, s: float, cost: int, is_symmetric: bool) -> Lanes:
    """Half the derivative of the cost, which is d**2 up to the threshold s. Zero where d is infinite."""
    if cost == _INDEC:
        beyond = (-0.25 * s * s * s) / (d * d)
    elif cost == _HUBER:
        beyond = where(d < np.inf, s, 0.0)
    else:
        beyond = filled(d, 0.0)
    if is_symmetric:
        return where(absolute(d) < s, d, where(d < 0.0, 0.0 - beyond, beyond))
    return where(d < s, d, beyond)


@subroutine
def half_quadratic(basis: Basis, raised: Plane, s: float, descent: Descent) -> tuple[int, bool]:
    """Refine the basis's fit at a fixed threshold. Returns the rounds, and whether they converged.

    `raised` is the spectrum, with infinity where a point is missing.
    """
    for rounds in range(1, descent.max_iter + 1):
        terms, sums = open_pass(basis)
        # Each stage works a row ahead of the next, so that none waits. Planes have spare rows for that.
        slope = _half_slope(raised[0] - value_at(terms, 0), s, descent.cost, descent.is_symmetric)
        d = raised[1] - value_at(terms, 1)
        for i in range(len(raised)):
            sums = with_row(terms, sums, i, slope)
            slope = _half_slope(d, s, descent.cost, descent.is_symmetric)
            d = raised[i + 2] - value_at(terms, i + 2)
        if close_pass(basis, sums, descent.alpha_factor) < descent.tol:
            return rounds, True
    return descent.max_iter, False


@helper
def _standard_deviation(y: Plane, valid: Plane) -> float:
    count = total = squares = filled(y, 0.0)
    for i in range(len(y)):
        count = count + valid[i]
        total = total + y[i]
    mean = lane_sum(total) / lane_sum(count)
    for i in range(len(y)):
        squares += (y[i] - mean) * (y[i] - mean) * valid[i]
    return np.sqrt(lane_sum(squares) / lane_sum(count))


@jit
def _penalized_poly(
    spectra: Floats,
    basis: Basis,
    work: Workspace,
    threshold: Floats,
    descent: Descent,
    baseline: Floats,
    iterations: np.ndarray,
    outcome: np.ndarray,
) -> None:
    y = plane(work, 0)
    valid = plane(work, 1)
    z = plane(work, 2)
    for index in range(len(spectra)):
        begin(basis, spectra, index, y, valid)
        s = threshold[index] if len(threshold) else _standard_deviation(y, valid) / 10
        mark_missing(y, valid, np.inf, z)
        rounds, converged = half_quadratic(basis, z, s, descent)
        iterations[index] = rounds
        outcome[index] = status.CONVERGED if converged else status.CAPPED
        evaluate(basis, z)
        unload_fit(basis, z, baseline, index)


def make_descent(cost_function: str, alpha_factor: float, max_iter: int, tol: float) -> Descent:
    symmetry, cost = cost_function.split("_", 1)
    return Descent(_COSTS.index(cost), symmetry == "symmetric", alpha_factor, max_iter, tol)


def _fit(
    spectra: Floats,
    grid: Grid,
    *,
    poly_order: int,
    cost_function: str,
    threshold: Floats | None,
    alpha_factor: float,
    max_iter: int,
    tol: float,
    sigma: Floats | None = None,
) -> Fit:
    if threshold is None and sigma is not None:  # the kernel sees the spectra only over sigma
        threshold = np.nanstd(spectra, axis=1) / 10
    fit = Fit.blank(spectra)
    _penalized_poly(
        frozen(spectra),
        make_basis(grid.x, poly_order, sigma=sigma),
        spectrum_planes(3, len(grid.x)),
        frozen([] if threshold is None else threshold),
        make_descent(cost_function, alpha_factor, max_iter, tol),
        fit.baseline,
        fit.iterations,
        fit.status,
    )
    return fit


@method(_fit, fewest_points=above_poly_order)
def penalized_poly(
    self: Accessor,
    poly_order: PolyOrder = 2,
    *,
    cost_function: CostFunction = "asymmetric_truncated_quadratic",
    threshold: Annotated[PerPixel | None, Number(0)] = None,
    alpha_factor: AlphaFactor = 0.99,
    max_iter: MaxIter = 250,
    tol: Tolerance = 1e-3,
    **shared: Unpack[WeightedKeywords],
) -> xr.DataArray:
    """A polynomial under a cost that levels off for peaks.

    It suits smooth backgrounds when the noise is known: set `threshold` to two or three times the
    noise.

    Parameters
    ----------
    poly_order : int
        Degree of the polynomial in the coordinate.
    cost_function : str
        "asymmetric_truncated_quadratic", "asymmetric_huber" or "asymmetric_indec". For peaks in both
        directions, write "symmetric" instead.
    threshold : float or DataArray, optional
        The residual at which the cost stops being quadratic, in the data's units. By default a tenth of
        each spectrum's standard deviation.
    alpha_factor : float
        Step size of the half-quadratic iteration, above 0 and at most 1.
    max_iter : int
        Most refits.
    tol : float
        Stop when the relative change of the baseline falls below this.
    sigma : DataArray, optional
        The standard deviation of each point. Noisier points count for less, and may lie further from the fit.
    dim, where, exclude, breaks, peaks, precision, workers
        The axis, the points to fit, the bands' direction, the arithmetic and the threads: see `correct`.

    Returns
    -------
    DataArray
        The baseline; lazy if the input is.

    References
    ----------
    Mazet et al. (2005), Chemometrics and Intelligent Laboratory Systems 76, 121.

    Examples
    --------
    >>> import xbaseline
    >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
    >>> da.baseline.penalized_poly(5, cost_function="asymmetric_huber", threshold=20).shape
    (3, 4, 512)
    """
