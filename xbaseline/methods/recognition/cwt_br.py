"""CWT-BR's curves through the recognised points: iterative polynomial fitting (IPF), plain, or Whittaker."""

from typing import Annotated, Literal, Unpack

import numpy as np
import xarray as xr

from ...engine.arrays import Fit, Grid, Parameters
from ...engine.axis import Axis
from ...engine.declaring import Accessor, method
from ...engine.keywords import SmootherKeywords
from ...engine.operation import Choice, Sample
from ...engine.outputs import Output
from ...engine.rules import Number, Whole
from ...kernels import status
from ...kernels.compiler import Floats, frozen, helper, jit
from ...kernels.projection import Basis, deviation, make_basis, refit, spectrum_planes, unload
from ...kernels.simd.lanes import lane_sum, where
from ...kernels.simd.planes import Plane, Workspace, filled, flat, plane
from ..keywords import FixedLam, PolyOrder
from ..polynomial.poly import fit_poly
from .curve import whittaker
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
    curve = flat(z)
    flags = flat(used)
    length = 0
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
    terms = basis.size
    max_iter = len(seen) - 1
    for index in range(len(spectra)):
        spectrum = spectra[index]
        valid = 0
        for i in range(len(spectrum)):
            flat(y)[i] = 0.0 if np.isnan(spectrum[i]) else spectrum[i]
            flat(used)[i] = is_baseline[index, i]
            valid += not np.isnan(spectrum[i])
        seen[0] = _fingerprint(used, salt)
        outcome[index] = status.CAPPED
        for rounds in range(1, max_iter + 1):
            refit(basis, y, used, target, z)
            count = _count(used)
            iterations[index] = rounds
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
    fit = Fit.blank(spectra)
    work = spectrum_planes(5, len(grid.x))
    # A set of points is recognised again by its sum of fixed random numbers.
    work["lanes"][4] = np.random.default_rng(0).random(work["lanes"][4].shape)
    basis = make_basis(grid.x, order)
    seen = np.empty(max_iter + 1)
    _ipf(frozen(spectra), is_baseline, basis, work, seen, fit.baseline, fit.iterations, fit.status)
    return fit


def _fit(
    spectra: Floats, grid: Grid, *, scale: float, curve: str, poly_order: int, lam: Floats, max_iter: int
) -> Fit:
    is_baseline = recognise(spectra, scale)
    is_scarce = is_baseline.sum(axis=1) < (2 if curve == "whittaker" else poly_order + 2)
    used = np.where(is_scarce[:, None], ~np.isnan(spectra), is_baseline)
    if curve == "ipf":
        fit = _iterative_polynomial(spectra, grid, used, poly_order, max_iter)
    elif curve == "poly":
        fit = fit_poly(np.where(used, spectra, np.nan), grid, poly_order=poly_order)
    else:
        fit = whittaker(spectra, grid, used.astype(float), lam, 2)
    fit.status[is_scarce & (fit.status != status.FAILED)] = status.FALLBACK
    fit.further["is_baseline"] = is_baseline
    return fit


def _spacing_of_curve(parameters: Parameters, da: xr.DataArray, axis: Axis) -> Parameters:
    """Polynomials use the coordinate whatever `spacing` says, so a gap calls for no warning."""
    return {} if parameters["curve"] == "whittaker" else {"spacing": parameters["spacing"] or "index"}


def _choose_scale(sample: Sample) -> Parameters:
    return {"scale": float(entropy_scale(sample.spectra)) if len(sample.spectra) else 5.0}


@method(
    _fit,
    fewest_points=lambda parameters: max(parameters["poly_order"] + 2, 10),
    further_outputs=(Output("is_baseline", {"long_name": "recognised as baseline"}, bool, per_point=True),),
    settle=_spacing_of_curve,
    choice=Choice(lambda parameters: parameters["scale"] is None, _choose_scale),
)
def cwt_br(
    self: Accessor,
    scale: Annotated[float | None, Number(1, 10_000, includes_low=True, includes_high=True)] = None,
    *,
    curve: Literal["ipf", "poly", "whittaker"] = "ipf",
    poly_order: PolyOrder = 5,
    lam: FixedLam = 1e6,
    max_iter: Annotated[int, Whole(1, 10_000)] = 100,
    **shared: Unpack[SmootherKeywords],
) -> xr.DataArray:
    """Baseline recognition by the continuous wavelet transform (CWT-BR).

    Points where the transform is within the noise count as baseline, and a curve is drawn through them;
    `fit` reports them as `is_baseline`. It suits large sets of noisy spectra with narrow peaks. Broad
    bands are taken for baseline, which the "ipf" curve partly corrects.

    Parameters
    ----------
    scale : float, optional
        Of the wavelet, in points; about a peak's half width. By default one scale is chosen for the whole
        array, by entropy, from a sample that is read at once.
    curve : {"ipf", "poly", "whittaker"}
        A polynomial that goes on to drop high points, a plain one, or a Whittaker smoother.
    poly_order : int
        Degree of the polynomial in the coordinate.
    lam : float or DataArray
        Smoothness of the "whittaker" curve.
    max_iter : int
        Most rounds of the "ipf" curve.
    spacing : {"index", "coordinate"}, optional
        Whether points count as evenly spaced, as by default, or lie where the coordinate says.
    dim, where, exclude, peaks, precision, workers
        The axis, the points to fit, the bands' direction, the arithmetic and the threads: see `correct`.

    Returns
    -------
    DataArray
        The baseline; lazy if the input is.

    References
    ----------
    Bertinetto and Vuorinen (2014), Applied Spectroscopy 68, 155.

    Examples
    --------
    >>> import xbaseline
    >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
    >>> da.baseline.fit("cwt_br", scale=4).is_baseline.dtype
    dtype('bool')
    """
