"""ModPoly (Lieber 2003): clip the spectrum to its fit, and refit."""

from typing import Unpack

import numpy as np
import xarray as xr

from ...engine.arrays import Fit, Grid
from ...engine.declaring import Accessor, method
from ...engine.keywords import MethodKeywords
from ...kernels import status
from ...kernels.compiler import Floats, frozen, jit
from ...kernels.projection import (
    Basis,
    begin,
    deviation,
    make_basis,
    orthonormalise,
    project,
    spectrum_planes,
    unload,
)
from ...kernels.simd.lanes import minimum, where
from ...kernels.simd.planes import Workspace, plane
from ..keywords import MaxIter, PolyOrder, Tolerance, above_poly_order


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
    y = plane(work, 0)
    valid = plane(work, 1)
    z = plane(work, 2)
    used = plane(work, 3)
    clipped = plane(work, 4)
    basis = without_peaks if mask_initial_peaks else whole
    for index in range(len(spectra)):
        begin(whole, spectra[index], y, valid, z)
        spread = deviation(y, z, valid)
        for i in range(len(y)):
            used[i] = where(y[i] > z[i] + spread, 0.0, valid[i]) if mask_initial_peaks else valid[i]
            clipped[i] = y[i]
        if mask_initial_peaks:
            orthonormalise(basis, used)
        source = y if use_original else clipped
        outcome[index] = status.CAPPED
        for _ in range(max_iter):
            for i in range(len(y)):
                clipped[i] = minimum(source[i], z[i] + num_std * spread) * used[i]
            change = project(basis, clipped, valid, z)
            iterations[index] += 1
            if is_improved:
                before = spread
                spread = deviation(clipped, z, used)
                # An exact fit leaves only rounding in the deviation, which never settles.
                change = 0.0 if change < 1e-13 else abs(before - spread) / max(spread, 1e-300)
            if change < tol:
                outcome[index] = status.CONVERGED
                break
        unload(z, baseline[index])


def fit_modpoly(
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


@method(fit_modpoly, fewest_points=above_poly_order)
def modpoly(
    self: Accessor,
    poly_order: PolyOrder = 2,
    *,
    use_original: bool = False,
    mask_initial_peaks: bool = False,
    max_iter: MaxIter = 250,
    tol: Tolerance = 1e-3,
    **shared: Unpack[MethodKeywords],
) -> xr.DataArray:
    """The modified polynomial (ModPoly).

    Clips the spectrum to its fit and refits. It suits smooth fluorescence with little noise; in noise
    it sinks. Orders 4 to 6 are usual for Raman spectra.

    Parameters
    ----------
    poly_order : int
        Degree of the polynomial in the coordinate.
    use_original : bool
        Clip the original spectrum in each round, rather than the last clipped one.
    mask_initial_peaks : bool
        Drop points more than one deviation above the first fit.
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
    Lieber and Mahadevan-Jansen (2003), Applied Spectroscopy 57, 1363.

    Examples
    --------
    >>> import xbaseline
    >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
    >>> da.baseline.modpoly(poly_order=5).shape
    (3, 4, 512)
    """
