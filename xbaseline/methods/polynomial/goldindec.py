"""Goldindec (Liu 2015): a golden-section search for the threshold of `penalized_poly`."""

from typing import Annotated, Unpack

import numpy as np
import xarray as xr

from ...engine.arrays import Fit, Grid, Parameters
from ...engine.declaring.keywords import PerPixel, WeightedKeywords
from ...engine.declaring.rules import Number, Whole
from ...engine.decorators import Accessor, method
from ...engine.outputs import Output
from ...kernels import status
from ...kernels.compiler import Floats, frozen, helper, jit
from ...kernels.projection import (
    Basis,
    begin,
    evaluate,
    make_basis,
    mark_missing,
    open_pass,
    unload_fit,
    value_at,
)
from ...kernels.simd.lanes import lane_sum, where
from ...kernels.simd.planes import Plane, Workspace, filled, plane, spectrum_planes
from ..keywords import MaxIter, PolyOrder, Tolerance, above_poly_order
from .penalized_poly import AlphaFactor, CostFunction, Descent, half_quadratic, make_descent

_THRESHOLD = Output("threshold", {"long_name": "chosen threshold of the cost"}, has_data_units=True)


@helper
def _up_down_ratio(basis: Basis, raised: Plane, count: float) -> float:
    terms, _ = open_pass(basis)
    below = filled(raised, 0.0)
    for i in range(len(raised)):
        below = where(raised[i] < value_at(terms, i), below + 1.0, below)
    return (count - lane_sum(below)) / max(1.0, lane_sum(below))


@jit
def _golden_search(
    spectra: Floats,
    basis: Basis,
    work: Workspace,
    plain_fit: Floats,
    goal: Floats,
    descent: Descent,
    search: tuple[int, float, float],
    baseline: Floats,
    iterations: np.ndarray,
    outcome: np.ndarray,
    threshold: Floats,
) -> None:
    max_steps, ratio_tol, threshold_tol = search
    y = plane(work, 0)
    valid = plane(work, 1)
    z = plane(work, 2)
    raised = plane(work, 3)
    for index in range(len(spectra)):
        begin(basis, spectra, index, y, valid)
        mark_missing(y, valid, np.inf, raised)
        counts = filled(y, 0.0)
        for i in range(len(y)):
            counts += valid[i]
        for degree in range(basis.size):
            plain_fit[degree] = basis.coefficients[degree]
        low = 0.0
        high = 1.0
        outcome[index] = status.CAPPED
        for step in range(1, max_steps + 1):
            s = threshold[index] = low + 0.618 * (high - low)
            for degree in range(basis.size):
                basis.coefficients[degree] = plain_fit[degree]
            _, converged = half_quadratic(basis, raised, s, descent)
            excess = _up_down_ratio(basis, raised, lane_sum(counts)) - goal[index]
            iterations[index] = step
            low, high = (s, high) if excess > 0 else (low, s)
            if abs(excess) <= ratio_tol or abs(low + 0.618 * (high - low) - s) < threshold_tol:
                outcome[index] = status.CONVERGED if converged else status.CAPPED
                break
        evaluate(basis, z)
        unload_fit(basis, z, baseline, index)


def _fit(
    spectra: Floats,
    grid: Grid,
    *,
    poly_order: int,
    peak_ratio: Floats,
    cost_function: str,
    alpha_factor: float,
    max_iter: int,
    tol: float,
    max_iter_2: int,
    tol_2: float,
    tol_3: float,
    sigma: Floats | None = None,
) -> Fit:
    lowest = np.nanmin(spectra, axis=1, keepdims=True)
    highest = np.nanmax(spectra, axis=1, keepdims=True)
    centre = (highest + lowest) / 2
    half_range = (highest - lowest) / 2
    goal = 0.7679 + peak_ratio * (11.2358 + peak_ratio * (-39.7064 + peak_ratio * 92.3583))
    fit = Fit.blank(spectra)
    threshold = np.empty(len(spectra))
    _golden_search(
        frozen((spectra - centre) / half_range),
        make_basis(grid.x, poly_order, sigma=sigma),
        spectrum_planes(4, len(grid.x)),
        np.empty(poly_order + 2),
        frozen(goal),
        make_descent(cost_function, alpha_factor, max_iter, tol),
        (max_iter_2, tol_2, tol_3),
        fit.baseline,
        fit.iterations,
        fit.status,
        threshold,
    )
    fit.baseline = fit.baseline * half_range + centre
    fit.further["threshold"] = threshold * half_range[:, 0]
    return fit


def _check_asymmetric(grid: Grid, parameters: Parameters) -> None:
    if (cost := parameters["cost_function"]).startswith("symmetric"):
        raise ValueError(f"cost_function must be asymmetric for goldindec, not {cost!r}")


@method(_fit, fewest_points=above_poly_order, further_outputs=(_THRESHOLD,), check=_check_asymmetric)
def goldindec(
    self: Accessor,
    poly_order: PolyOrder = 2,
    peak_ratio: Annotated[PerPixel, Number(0, 1)] = 0.5,
    *,
    cost_function: CostFunction = "asymmetric_indec",
    alpha_factor: AlphaFactor = 0.99,
    max_iter: MaxIter = 1000,
    tol: Tolerance = 1e-9**0.5,
    max_iter_2: Annotated[int, Whole(1)] = 100,
    tol_2: Tolerance = 1e-4,
    tol_3: Tolerance = 1e-5,
    **shared: Unpack[WeightedKeywords],
) -> xr.DataArray:
    """`penalized_poly` that searches for its own threshold (Goldindec).

    The search ends when the share of points above the fit suits `peak_ratio`; `fit` reports the
    threshold. It suits crowded spectra on polynomial backgrounds. Lower `peak_ratio` if the fit lies
    too low. Scaling and tolerances are the paper's, not those of pybaselines.

    Parameters
    ----------
    poly_order : int
        Degree of the polynomial in the coordinate.
    peak_ratio : float or DataArray
        Share of the points that lie in peaks, counting those above about half a typical peak's height.
    cost_function : str
        "asymmetric_indec", "asymmetric_truncated_quadratic" or "asymmetric_huber".
    alpha_factor : float
        Step size of the half-quadratic iteration, above 0 and at most 1.
    max_iter, tol
        Most refits at each threshold, and the relative change of the baseline that ends them.
    max_iter_2 : int
        Most steps of the search.
    tol_2, tol_3 : float
        The search ends when the ratio of points above to points below is within `tol_2` of its goal, or
        the threshold moves by less than `tol_3` times half the spectrum's range.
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
    Liu et al. (2015), Applied Spectroscopy 69, 834.

    Examples
    --------
    >>> import xbaseline
    >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
    >>> da.baseline.fit("goldindec", poly_order=5, peak_ratio=0.2).threshold.dims
    ('y', 'x')
    """
