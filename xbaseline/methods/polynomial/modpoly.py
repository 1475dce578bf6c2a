"""ModPoly (Lieber 2003): clip the spectrum to its fit, and refit."""

from typing import Unpack

import numpy as np
import xarray as xr

from ...engine.arrays import Fit, Grid, Parameters
from ...engine.declaring.keywords import WeightedKeywords
from ...engine.declaring.limits import SingleLimits
from ...engine.decorators import Accessor, method
from ...kernels import status
from ...kernels.compiler import Floats, frozen, jit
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
from ...kernels.simd.lanes import minimum
from ...kernels.simd.planes import Workspace, is_single, plane, spectrum_planes
from ..keywords import MaxIter, PolyOrder, Tolerance, above_poly_order
from .imodpoly import fit_clipped
from .poly import is_well_conditioned

_SINGLE_ERROR = 2e-7  # of the change in a round


@jit
def _modpoly(
    spectra: Floats,
    basis: Basis,
    work: Workspace,
    max_iter: int,
    tol: float,
    use_original: bool,
    baseline: Floats,
    iterations: np.ndarray,
    outcome: np.ndarray,
) -> None:
    y = plane(work, 0)
    valid = plane(work, 1)
    z = plane(work, 2)
    for index in range(len(spectra)):
        begin(basis, spectra, index, y, valid)
        mark_missing(y, valid, np.nan, z)
        outcome[index] = status.CAPPED
        for _ in range(max_iter):
            terms, sums = open_pass(basis)
            fit = value_at(terms, 0)
            for i in range(len(z)):
                sums = with_row(terms, sums, i, minimum(z[i] - fit, 0.0))
                if not use_original:
                    z[i] = minimum(fit, z[i])
                fit = value_at(terms, i + 1)  # a row ahead, so that the sums do not wait
            iterations[index] += 1
            change = close_pass(basis, sums, 1.0)
            if is_single(z) and abs(change - tol) < _SINGLE_ERROR:
                outcome[index] = status.NEEDS_DOUBLE
                break
            if change < tol:
                outcome[index] = status.CONVERGED
                break
        evaluate(basis, z)
        unload_fit(basis, z, baseline, index)


def _fit(
    spectra: Floats,
    grid: Grid,
    *,
    poly_order: int,
    max_iter: int,
    tol: float,
    use_original: bool,
    mask_initial_peaks: bool,
    out: Floats | None = None,
    sigma: Floats | None = None,
) -> Fit:
    if mask_initial_peaks:
        return fit_clipped(
            spectra,
            grid,
            poly_order=poly_order,
            max_iter=max_iter,
            tol=tol,
            use_original=use_original,
            mask_initial_peaks=True,
            sigma=sigma,
        )
    fit = Fit.blank(spectra, out)
    dtype = spectra.dtype
    _modpoly(
        frozen(spectra, dtype),
        make_basis(grid.x, poly_order, dtype, sigma),
        spectrum_planes(3, len(grid.x), dtype),
        max_iter,
        tol,
        use_original,
        fit.baseline,
        fit.iterations,
        fit.status,
    )
    return fit


def _allows_single(grid: Grid, parameters: Parameters) -> bool:
    return (
        is_well_conditioned(grid, parameters)
        and parameters["tol"] >= 1e-4
        and not parameters["mask_initial_peaks"]
    )


@method(_fit, fewest_points=above_poly_order, takes_out=True, single=SingleLimits(_allows_single))
def modpoly(
    self: Accessor,
    poly_order: PolyOrder = 2,
    *,
    use_original: bool = False,
    mask_initial_peaks: bool = False,
    max_iter: MaxIter = 250,
    tol: Tolerance = 1e-3,
    **shared: Unpack[WeightedKeywords],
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
    Lieber and Mahadevan-Jansen (2003), Applied Spectroscopy 57, 1363.

    Examples
    --------
    >>> import xbaseline
    >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
    >>> da.baseline.modpoly(poly_order=5).shape
    (3, 4, 512)
    """
