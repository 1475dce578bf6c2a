"""CWT-BR's curves through the recognised points: iterative polynomial fitting (IPF), plain, or Whittaker."""

import numpy as np

from ..kernels import status
from ..kernels.compiler import Floats, frozen, helper, jit
from ..kernels.lanes import lane_sum, where
from ..kernels.planes import Plane, Workspace, filled, flat, plane
from ..kernels.projection import Basis, deviation, make_basis, refit, spectrum_planes, unload
from .base import Fit, Grid, Parameters
from .polynomial import poly
from .reweighted import whittaker
from .wavelet import entropy_scale, recognise


@helper
def _count(used: Plane) -> float:
    total = filled(used, 0.0)
    for i in range(len(used)):
        total += used[i]
    return lane_sum(total)


@helper
def _add_midpoints(spectrum: Floats, z: Plane, used: Plane, shortest: float) -> None:
    """Of each long run below the curve. A missing point ends a run."""
    curve, flags, length = flat(z), flat(used), 0
    for i in range(len(spectrum)):
        is_below = spectrum[i] < curve[i]
        if length >= shortest and not is_below:
            flags[i - 1 - length // 2] = 1.0
        length = (length + 1) * is_below
    if length >= shortest:
        flags[len(spectrum) - 1 - length // 2] = 1.0


@helper
def _fingerprint(used: Plane, salt: Plane) -> float:
    total = filled(used, 0.0)
    for i in range(len(used)):
        total += used[i] * salt[i]
    return lane_sum(total)


@jit
def _ipf(
    spectra: Floats,
    is_baseline: np.ndarray,
    basis: Basis,
    work: Workspace,
    seen: Floats,
    baseline: Floats,
    iterations: np.ndarray,
    outcome: np.ndarray,
) -> None:
    y, used, target, z, salt = plane(work, 0), plane(work, 1), plane(work, 2), plane(work, 3), plane(work, 4)
    terms, max_iter = len(basis.coefficients), len(seen) - 1
    for index in range(len(spectra)):
        spectrum, valid = spectra[index], 0
        for i in range(len(spectrum)):
            flat(y)[i], flat(used)[i] = 0.0 if np.isnan(spectrum[i]) else spectrum[i], is_baseline[index, i]
            valid += not np.isnan(spectrum[i])
        seen[0], outcome[index] = _fingerprint(used, salt), status.CAPPED
        for rounds in range(1, max_iter + 1):
            refit(basis, y, used, target, z)
            count, iterations[index] = _count(used), rounds
            limit = 1.5 * deviation(y, z, used) * np.sqrt(count / (count - terms))
            for i in range(len(y)):
                used[i] = where(y[i] - z[i] > limit, 0.0, used[i])
            if _count(used) <= terms:
                outcome[index] = status.STOPPED_EARLY
                break
            if _count(used) < count:
                refit(basis, y, used, target, z)
            _add_midpoints(spectrum, z, used, valid / 100)
            seen[rounds] = _fingerprint(used, salt)
            for earlier in range(rounds):
                if seen[earlier] == seen[rounds]:
                    outcome[index] = status.CONVERGED
            if outcome[index] == status.CONVERGED:
                break
        unload(z, baseline[index])


def _iterative_polynomial(
    spectra: Floats, grid: Grid, is_baseline: np.ndarray, order: int, max_iter: int
) -> Fit:
    fit, work = Fit.blank(spectra), spectrum_planes(5, len(grid.x))
    # A set of points is recognised again by its sum of fixed random numbers.
    work["lanes"][4] = np.random.default_rng(0).random(work["lanes"][4].shape)
    basis, seen = make_basis(grid.x, order), np.empty(max_iter + 1)
    _ipf(frozen(spectra), is_baseline, basis, work, seen, fit.baseline, fit.iterations, fit.status)
    return fit


def cwt_br(
    spectra: Floats, grid: Grid, *, scale: float, curve: str, poly_order: int, lam: Floats, max_iter: int
) -> Fit:
    is_baseline = recognise(spectra, scale)
    is_scarce = is_baseline.sum(axis=1) < (2 if curve == "whittaker" else poly_order + 2)
    used = np.where(is_scarce[:, None], ~np.isnan(spectra), is_baseline)
    if curve == "ipf":
        fit = _iterative_polynomial(spectra, grid, used, poly_order, max_iter)
    elif curve == "poly":
        fit = poly(np.where(used, spectra, np.nan), grid, poly_order=poly_order)
    else:
        fit = whittaker(spectra, grid, used.astype(float), lam, 2)
    fit.status[is_scarce & (fit.status != status.FAILED)] = status.FALLBACK
    fit.extras["is_baseline"] = is_baseline
    return fit


def choose_scale(sample: Floats, grid: Grid, parameters: Parameters) -> Parameters:
    return {"scale": float(entropy_scale(sample)) if len(sample) else 5.0}
