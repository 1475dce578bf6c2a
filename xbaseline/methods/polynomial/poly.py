"""The plain least-squares polynomial."""

from typing import Unpack

import xarray as xr

from ...engine.arrays import Fit, Grid, Parameters
from ...engine.declaring.keywords import Known, WeightedKeywords
from ...engine.declaring.limits import SingleLimits, is_roughly_even
from ...engine.decorators import Accessor, method
from ...kernels.compiler import Floats, frozen, jit
from ...kernels.projection import Basis, begin, evaluate, make_basis, unload_fit
from ...kernels.regression import regress
from ...kernels.simd.planes import Workspace, plane, spectrum_planes
from ..keywords import PolyOrder, above_poly_order


@jit
def _poly(spectra: Floats, basis: Basis, work: Workspace, baseline: Floats) -> None:
    y = plane(work, 0)
    valid = plane(work, 1)
    z = plane(work, 2)
    for index in range(len(spectra)):
        begin(basis, spectra, index, y, valid)
        evaluate(basis, z)
        unload_fit(basis, z, baseline, index)


def fit_poly(
    spectra: Floats, grid: Grid, *, poly_order: int, out: Floats | None = None, sigma: Floats | None = None
) -> Fit:
    fit = Fit.blank(spectra, out)
    dtype = spectra.dtype
    _poly(
        frozen(spectra, dtype),
        make_basis(grid.x, poly_order, dtype, sigma),
        spectrum_planes(3, len(grid.x), dtype),
        fit.baseline,
    )
    return fit


def _fit(
    spectra: Floats,
    grid: Grid,
    *,
    poly_order: int,
    background: Floats | None,
    out: Floats | None = None,
    sigma: Floats | None = None,
) -> Fit:
    if background is None:
        return fit_poly(spectra, grid, poly_order=poly_order, out=out, sigma=sigma)
    return Fit.blank(spectra, regress(spectra, grid.x, poly_order, background, sigma=sigma)[0])


def is_well_conditioned(grid: Grid, parameters: Parameters) -> bool:
    """Across a gap, a higher order magnifies the rounding of single precision."""
    return parameters["poly_order"] <= 5 and is_roughly_even(grid.x)


def _is_plain(grid: Grid, parameters: Parameters) -> bool:
    return parameters["background"] is None and is_well_conditioned(grid, parameters)


@method(_fit, fewest_points=above_poly_order, takes_out=True, single=SingleLimits(_is_plain))
def poly(
    self: Accessor, poly_order: PolyOrder = 2, *, background: Known = None, **shared: Unpack[WeightedKeywords]
) -> xr.DataArray:
    """The least-squares polynomial.

    It knows nothing of peaks, so take them out with `exclude` or `where`. It suits spectra whose empty
    ranges are known. Use the lowest order that follows the background.

    Parameters
    ----------
    poly_order : int
        Degree of the polynomial in the coordinate.
    background : DataArray or list of them, optional
        Measured spectra, such as a slide's or a solvent's, that are scaled together with the polynomial.
    sigma : DataArray, optional
        The standard deviation of each point. Noisier points count for less, and may lie further from the fit.
    dim, where, exclude, breaks, peaks, precision, workers
        The axis, the points to fit, the bands' direction, the arithmetic and the threads: see `correct`.

    Returns
    -------
    DataArray
        The baseline; lazy if the input is.

    Examples
    --------
    >>> import xbaseline
    >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
    >>> da.baseline.poly(3, exclude=[(960, 1060), (1200, 1700)]).shape
    (3, 4, 512)
    """
