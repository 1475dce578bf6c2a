"""Polynomials under non-quadratic costs (Mazet 2005), and Goldindec's search for the threshold (Liu 2015)."""

import numpy as np

from ..kernels import status
from ..kernels.compiler import Floats, frozen, helper, jit, subroutine
from ..kernels.lanes import Lanes, absolute, add_product, lane_sum, where
from ..kernels.planes import Plane, Workspace, filled, plane
from ..kernels.projection import Basis, begin, make_basis, project, spectrum_planes, unload
from .base import Fit, Grid, Parameters

COSTS = ("truncated_quadratic", "huber", "indec")
_HUBER, _INDEC = 1, 2

Settings = tuple[int, bool, float, int, float]  # cost, is_symmetric, alpha, max_iter, tol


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
def _half_quadratic(basis: Basis, work: Workspace, s: float, settings: Settings) -> tuple[int, bool]:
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
        rounds, converged = _half_quadratic(basis, work, s, settings)
        iterations[index], outcome[index] = rounds, status.CONVERGED if converged else status.CAPPED
        unload(z, baseline[index])


@helper
def _standard_deviation(y: Plane, valid: Plane) -> float:
    count = total = squares = filled(y, 0.0)
    for i in range(len(y)):
        count, total = count + valid[i], total + y[i]
    mean = lane_sum(total) / lane_sum(count)
    for i in range(len(y)):
        squares += (y[i] - mean) * (y[i] - mean) * valid[i]
    return np.sqrt(lane_sum(squares) / lane_sum(count))


@helper
def _up_down_ratio(y: Plane, valid: Plane, z: Plane) -> float:
    count = below = filled(y, 0.0)
    for i in range(len(y)):
        count, below = count + valid[i], below + where(y[i] < z[i], valid[i], 0.0)
    return (lane_sum(count) - lane_sum(below)) / max(1.0, lane_sum(below))


@jit
def _golden_search(
    spectra: Floats,
    basis: Basis,
    work: Workspace,
    goal: Floats,
    settings: Settings,
    search: tuple[int, float, float],
    baseline: Floats,
    iterations: np.ndarray,
    outcome: np.ndarray,
    threshold: Floats,
) -> None:
    max_steps, ratio_tol, threshold_tol = search
    y, valid, z = plane(work, 0), plane(work, 1), plane(work, 2)
    for index in range(len(spectra)):
        low, high, outcome[index] = 0.0, 1.0, status.CAPPED
        for step in range(1, max_steps + 1):
            s = threshold[index] = low + 0.618 * (high - low)
            begin(basis, spectra[index], y, valid, z)
            _, converged = _half_quadratic(basis, work, s, settings)
            excess, iterations[index] = _up_down_ratio(y, valid, z) - goal[index], step
            low, high = (s, high) if excess > 0 else (low, s)
            if abs(excess) <= ratio_tol or abs(low + 0.618 * (high - low) - s) < threshold_tol:
                outcome[index] = status.CONVERGED if converged else status.CAPPED
                break
        unload(z, baseline[index])


def _settings(cost_function: str, alpha_factor: float, max_iter: int, tol: float) -> Settings:
    symmetry, cost = cost_function.split("_", 1)
    return COSTS.index(cost), symmetry == "symmetric", alpha_factor / 2, max_iter, tol


def penalized_poly(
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
        _settings(cost_function, alpha_factor, max_iter, tol),
        fit.baseline,
        fit.iterations,
        fit.status,
    )
    return fit


def goldindec(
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
) -> Fit:
    lowest, highest = np.nanmin(spectra, axis=1, keepdims=True), np.nanmax(spectra, axis=1, keepdims=True)
    centre, half_range = (highest + lowest) / 2, (highest - lowest) / 2
    goal = 0.7679 + peak_ratio * (11.2358 + peak_ratio * (-39.7064 + peak_ratio * 92.3583))
    fit, threshold = Fit.blank(spectra), np.empty(len(spectra))
    _golden_search(
        frozen((spectra - centre) / half_range),
        make_basis(grid.x, poly_order),
        spectrum_planes(4, len(grid.x)),
        frozen(goal),
        _settings(cost_function, alpha_factor, max_iter, tol),
        (max_iter_2, tol_2, tol_3),
        fit.baseline,
        fit.iterations,
        fit.status,
        threshold,
    )
    fit.baseline = fit.baseline * half_range + centre
    fit.extras["threshold"] = threshold * half_range[:, 0]
    return fit


def check_asymmetric(grid: Grid, parameters: Parameters) -> None:
    if (cost := parameters["cost_function"]).startswith("symmetric"):
        raise ValueError(f"cost_function must be asymmetric for goldindec, not {cost!r}")
