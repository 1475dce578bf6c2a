"""The plain least-squares polynomial."""

from typing import Unpack

import xarray as xr

from ...engine.arrays import Fit, Grid, Parameters
from ...engine.declaring import Accessor, method
from ...engine.keywords import MethodKeywords
from ...engine.precision import SingleLimits, is_roughly_even
from ...kernels.compiler import Floats, frozen, jit
from ...kernels.projection import Basis, begin, evaluate, make_basis, unload
from ...kernels.simd.planes import Workspace, plane, spectrum_planes
from ..keywords import PolyOrder, above_poly_order


@jit
def _poly(spectra: Floats, basis: Basis, work: Workspace, baseline: Floats) -> None:
    y = plane(work, 0)
    valid = plane(work, 1)
    z = plane(work, 2)
    for index in range(len(spectra)):
        begin(basis, spectra[index], y, valid)
        evaluate(basis, z)
        unload(z, baseline[index])


def fit_poly(spectra: Floats, grid: Grid, *, poly_order: int, out: Floats | None = None) -> Fit:
    fit = Fit.blank(spectra, out)
    dtype = spectra.dtype
    _poly(
        frozen(spectra, dtype),
        make_basis(grid.x, poly_order, dtype),
        spectrum_planes(3, len(grid.x), dtype),
        fit.baseline,
    )
    return fit


def is_well_conditioned(grid: Grid, parameters: Parameters) -> bool:
    """Across a gap, a higher order magnifies the rounding of single precision."""
    return parameters["poly_order"] <= 5 and is_roughly_even(grid.x)


@method(fit_poly, fewest_points=above_poly_order, takes_out=True, single=SingleLimits(is_well_conditioned))
def poly(self: Accessor, poly_order: PolyOrder = 2, **shared: Unpack[MethodKeywords]) -> xr.DataArray:
    """The least-squares polynomial.

    It knows nothing of peaks, so take them out with `exclude` or `where`. It suits spectra whose empty
    ranges are known. Use the lowest order that follows the background.

    Parameters
    ----------
    poly_order : int
        Degree of the polynomial in the coordinate.
    dim, where, exclude, peaks, precision, workers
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
