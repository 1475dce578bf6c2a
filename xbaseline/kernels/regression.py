"""Least squares of each spectrum on a polynomial and further curves, over the points that it has.

The curves are made orthonormal over those points, and again only when the points or the curves change.
"""

import numpy as np

from .compiler import Floats, frozen, helper, jit, subroutine
from .interrupts import Meter, make_meter, spend
from .projection import unload
from .simd.lanes import add_product, lane_sum, less_product
from .simd.planes import Plane, Workspace, filled, flat, plane, planes_of, spectrum_planes

_DEPENDENT = 1e-10  # a curve with less than this share of itself left adds nothing to those before it


@helper
def _product(a: Plane, b: Plane, used: Plane) -> float:
    this = next_ = filled(a, 0.0)  # two sums take turns, so that neither is waited for
    for i in range(len(a)):
        this, next_ = next_, add_product(this, used[i] * a[i], b[i])
    return lane_sum(this + next_)


@subroutine
def _orthonormalise(curves: Workspace, basis: Workspace, used: Plane, meter: Meter) -> float:
    """Returns the size of what is new in the last curve, or NaN if nothing is."""
    size = np.nan
    for k in range(len(curves)):
        curve, q = plane(curves, k), plane(basis, k)
        spend(meter, 8 * len(q) * (k + 1))
        for i in range(len(q)):
            q[i] = curve[i]
        whole = np.sqrt(_product(q, q, used))
        for turn in range(2 * k):  # twice over, which makes up for rounding
            other = plane(basis, turn % k)
            share = _product(q, other, used)
            for i in range(len(q)):
                q[i] = less_product(q[i], share, other[i])
        size = np.sqrt(_product(q, q, used))
        size = size if size > _DEPENDENT * whole else np.nan
        scale = 0.0 if np.isnan(size) else 1.0 / size
        for i in range(len(q)):
            q[i] = q[i] * scale
    return size


@jit
def _regress(
    spectra: Floats,
    own_curves: Floats,
    sigma: Floats,
    curves: Workspace,
    basis: Workspace,
    work: Workspace,
    meter: Meter,
    fits: Floats,
    amounts: Floats,
) -> None:
    y, used, z = plane(work, 0), plane(work, 1), plane(work, 2)
    last = flat(plane(curves, len(curves) - 1))
    size = np.nan
    for index in range(len(spectra)):
        differs = False
        for i in range(spectra.shape[1]):
            is_missing = np.isnan(spectra[index, i])
            weight = 0.0 if is_missing else 1.0 / sigma[index, i] ** 2 if len(sigma) else 1.0
            differs |= flat(used)[i] != weight
            flat(y)[i] = 0.0 if is_missing else spectra[index, i]
            flat(used)[i] = weight
        for i in range(own_curves.shape[1]):
            differs |= last[i] != own_curves[index, i]
            last[i] = own_curves[index, i]
        if differs:
            size = _orthonormalise(curves, basis, used, meter)
        for k in range(len(basis)):
            q = plane(basis, k)
            share = _product(y, q, used)
            for i in range(len(z)):
                z[i] = add_product(z[i], share, q[i]) if k else share * q[i]
            amounts[index] = share / size
        unload(z, fits[index])


def _of_unit_size(curves: Floats) -> tuple[Floats, Floats]:
    """So that squares neither overflow nor vanish; and the sizes."""
    sizes = np.abs(curves).max(axis=1, initial=1e-300)
    return curves / sizes[:, None], sizes


def regress(
    spectra: Floats,
    x: Floats,
    poly_order: int,
    shared: Floats | None,
    own: Floats | None = None,
    sigma: Floats | None = None,
) -> tuple[Floats, Floats]:
    """The fits, and the amount of the last curve in each: NaN if the others can stand in for that curve.

    `shared` are rows for all spectra. `own` has a row for each spectrum, and comes last. Neither holds NaN.
    """
    count, points = spectra.shape
    half_range = (x[-1] - x[0]) / 2 or 1.0
    polynomials = np.polynomial.legendre.legvander((x - x[0]) / half_range - 1, poly_order).T
    curves, sizes = _of_unit_size(polynomials if shared is None else np.vstack([polynomials, shared]))
    own_curves, last_size = (np.empty((count, 0)), sizes[-1]) if own is None else _of_unit_size(own)
    planes = len(curves) + (own is not None)
    fits, amounts = np.empty((count, points)), np.empty(count)
    scratch = spectrum_planes(planes, points), spectrum_planes(3, points), make_meter()
    rows = frozen(spectra), frozen(own_curves), frozen(np.empty((0, 0)) if sigma is None else sigma)
    _regress(*rows, planes_of(curves, planes), *scratch, fits, amounts)
    return fits, amounts / last_size
