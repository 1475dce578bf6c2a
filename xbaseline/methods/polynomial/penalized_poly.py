"""A polynomial under a cost that levels off (Mazet 2005), by half-quadratic iteration."""

from typing import Annotated, Any, TypeAlias, Unpack

import numpy as np
import xarray as xr

from ...engine.arrays import Fit, Grid
from ...engine.declaring import Accessor, method
from ...engine.keywords import MethodKeywords, PerPixel
from ...engine.rules import Number, OneOf
from ...kernels import status
from ...kernels.compiler import Floats, frozen, helper, jit, subroutine
from ...kernels.projection import Basis, begin, make_basis, project, spectrum_planes, unload
from ...kernels.simd.lanes import Lanes, absolute, add_product, lane_sum, where
from ...kernels.simd.planes import Plane, Workspace, filled, plane
from ..keywords import MaxIter, PolyOrder, Tolerance, above_poly_order

_COSTS = ("truncated_quadratic", "huber", "indec")
_HUBER = _COSTS.index("huber")
_INDEC = _COSTS.index("indec")

Settings = tuple[int, bool, float, int, float]  # cost, is_symmetric, alpha, max_iter, tol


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
def _cost_slope(d: Lanes, s: float, cost: int, is_symmetric: bool) -> Lanes:
    """The derivative of the cost, which is d**2 up to the threshold s."""
    if cost == _INDEC:
        ratio = s / d
        beyond = ratio * ratio * (-0.5 * s)
    else:
        beyond = filled(d, 2.0 * s if cost == _HUBER else 0.0)
    if is_symmetric:
        return where(absolute(d) < s, 2.0 * d, where(d < 0.0, 0.0 - beyond, beyond))
    return where(d < s, 2.0 * d, beyond)


@subroutine
def half_quadratic(basis: Basis, work: Workspace, s: float, settings: Settings) -> tuple[int, bool]:
    """Refine z at a fixed threshold. Returns the rounds, and whether they converged."""
    cost, is_symmetric, alpha, max_iter, tol = settings
    y, valid, z, target = plane(work, 0), plane(work, 1), plane(work, 2), plane(work, 3)
    for rounds in range(1, max_iter + 1):
        for i in range(len(y)):
            moved = add_product(z[i], alpha, _cost_slope(y[i] - z[i], s, cost, is_symmetric))
            target[i] = where(valid[i] > 0.0, moved, 0.0)
        if project(basis, target, valid, z) < tol:
            return rounds, True
    return max_iter, False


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
    settings: Settings,
    baseline: Floats,
    iterations: np.ndarray,
    outcome: np.ndarray,
) -> None:
    y, valid, z = plane(work, 0), plane(work, 1), plane(work, 2)
    for index in range(len(spectra)):
        begin(basis, spectra[index], y, valid, z)
        s = threshold[index] if len(threshold) else _standard_deviation(y, valid) / 10
        rounds, converged = half_quadratic(basis, work, s, settings)
        iterations[index] = rounds
        outcome[index] = status.CONVERGED if converged else status.CAPPED
        unload(z, baseline[index])


def cost_settings(cost_function: str, alpha_factor: float, max_iter: int, tol: float) -> Settings:
    symmetry, cost = cost_function.split("_", 1)
    return _COSTS.index(cost), symmetry == "symmetric", alpha_factor / 2, max_iter, tol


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
) -> Fit:
    fit = Fit.blank(spectra)
    _penalized_poly(
        frozen(spectra),
        make_basis(grid.x, poly_order),
        spectrum_planes(4, len(grid.x)),
        frozen([] if threshold is None else threshold),
        cost_settings(cost_function, alpha_factor, max_iter, tol),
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
    **shared: Unpack[MethodKeywords],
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
    dim, where, exclude, peaks, workers
        The axis, the points to fit, the bands' direction and the threads: see `correct`.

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
