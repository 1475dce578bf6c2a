"""A plain polynomial, ModPoly (Lieber 2003) and I-ModPoly (Zhao 2007)."""

import numpy as np

from ..kernels import status
from ..kernels.compiler import Floats, frozen, jit
from ..kernels.lanes import minimum, where
from ..kernels.planes import Workspace, plane
from ..kernels.projection import (
    Basis,
    begin,
    deviation,
    make_basis,
    orthonormalise,
    project,
    spectrum_planes,
    unload,
)
from .base import Fit, Grid


@jit
def _poly(spectra: Floats, basis: Basis, work: Workspace, baseline: Floats) -> None:
    y, valid, z = plane(work, 0), plane(work, 1), plane(work, 2)
    for index in range(len(spectra)):
        begin(basis, spectra[index], y, valid, z)
        unload(z, baseline[index])


@jit
def _clip_and_refit(
    spectra: Floats,
    whole: Basis,
    without_peaks: Basis,
    work: Workspace,
    settings: tuple[int, float, bool, bool, float],
    is_improved: bool,
    baseline: Floats,
    iterations: np.ndarray,
    outcome: np.ndarray,
) -> None:
    max_iter, tol, use_original, mask_initial_peaks, num_std = settings
    y, valid, z, used, clipped = (
        plane(work, 0),
        plane(work, 1),
        plane(work, 2),
        plane(work, 3),
        plane(work, 4),
    )
    basis = without_peaks if mask_initial_peaks else whole
    for index in range(len(spectra)):
        begin(whole, spectra[index], y, valid, z)
        spread = deviation(y, z, valid)
        for i in range(len(y)):
            used[i] = where(y[i] > z[i] + spread, 0.0, valid[i]) if mask_initial_peaks else valid[i]
            clipped[i] = y[i]
        if mask_initial_peaks:
            orthonormalise(basis, used)
        source, outcome[index] = y if use_original else clipped, status.CAPPED
        for _ in range(max_iter):
            for i in range(len(y)):
                clipped[i] = minimum(source[i], z[i] + num_std * spread) * used[i]
            change = project(basis, clipped, valid, z)
            iterations[index] += 1
            if is_improved:
                before, spread = spread, deviation(clipped, z, used)
                # An exact fit leaves only rounding in the deviation, which never settles.
                change = 0.0 if change < 1e-13 else abs(before - spread) / max(spread, 1e-300)
            if change < tol:
                outcome[index] = status.CONVERGED
                break
        unload(z, baseline[index])


def poly(spectra: Floats, grid: Grid, *, poly_order: int, out: Floats | None = None) -> Fit:
    fit = Fit.blank(spectra, out)
    _poly(frozen(spectra), make_basis(grid.x, poly_order), spectrum_planes(3, len(grid.x)), fit.baseline)
    return fit


def modpoly(
    spectra: Floats,
    grid: Grid,
    *,
    poly_order: int,
    max_iter: int,
    tol: float,
    use_original: bool,
    mask_initial_peaks: bool,
    num_std: float | None = None,
) -> Fit:
    """With `num_std` this is I-ModPoly, which clips above the fit and stops on the deviation."""
    fit = Fit.blank(spectra)
    _clip_and_refit(
        frozen(spectra),
        make_basis(grid.x, poly_order),
        make_basis(grid.x, poly_order),
        spectrum_planes(5, len(grid.x)),
        (max_iter, tol, use_original, mask_initial_peaks, num_std or 0.0),
        num_std is not None,
        fit.baseline,
        fit.iterations,
        fit.status,
    )
    return fit
