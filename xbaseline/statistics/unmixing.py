"""Each spectrum as a mixture of given components, in spite of spikes and gaps, and how well that fits.

The lanes run along one spectrum. Values are in units of the noise's profile.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.compiler import Floats, frozen, helper, jit, subroutine
from ..kernels.elimination import factorise, solve_in_place, substitute
from ..kernels.projection import unload
from ..kernels.simd.lanes import (
    absolute,
    add_product,
    count_lanes,
    lane_max,
    lane_sum,
    maximum,
    minimum,
    present,
    where,
)
from ..kernels.simd.planes import (
    Plane,
    Workspace,
    address,
    filled,
    flat,
    is_single,
    overlay,
    plane,
    planes_of,
    width_of,
)
from .noise import least_step, residual_noise

OUTLYING = 6.0  # standard deviations of the noise
MOST_MISSING = 0.4
_MOST_MISSING_IN_SINGLE = 0.05  # a long gap can leave components alike, and that magnifies rounding
_WIDEST_SPIKE = 3
_STRETCH = 16  # points over which a misfit is summed; a whole number of rows
_NEGLIGIBLE = 0.004  # of the tallest band: a misfit that matters no more than noise
_GROUP = 4  # components that share a pass


class Mixture(NamedTuple):
    """Planes and scores are padded with zeros to whole groups."""

    components: Workspace
    replacements: Workspace
    products: Floats  # of the components
    factors: Floats  # of those
    matrix: Floats  # likewise, for a spectrum that lacks points
    scores: Floats


@subroutine
def _mix(scores: Floats, planes: Workspace, sign: float, start: Plane, out: Plane) -> None:
    """`start`, plus or minus the mixture."""
    for k in range(0, len(planes), _GROUP):
        a, b, c, d = plane(planes, k), plane(planes, k + 1), plane(planes, k + 2), plane(planes, k + 3)
        unit = filled(out, sign)
        of_a, of_b, of_c, of_d = (
            unit * scores[k],
            unit * scores[k + 1],
            unit * scores[k + 2],
            unit * scores[k + 3],
        )
        so_far = out if k else start
        for i in range(len(out)):
            first = add_product(add_product(so_far[i], of_a, a[i]), of_b, b[i])
            out[i] = first + add_product(of_c * c[i], of_d, d[i])


@subroutine
def _find_scores(mixture: Mixture, kept: Plane) -> int:
    """Least squares over the points that are not NaN. Returns how many were left out."""
    components, _, products, factors, matrix, scores = mixture
    size = len(products)
    for k in range(0, len(components), _GROUP):
        a, b, c, d = (
            plane(components, k),
            plane(components, k + 1),
            plane(components, k + 2),
            plane(components, k + 3),
        )
        on_a = on_b = on_c = on_d = filled(kept, 0.0)
        for i in range(len(kept)):
            values = where(present(kept[i]), kept[i], 0.0)
            on_a, on_b = add_product(on_a, values, a[i]), add_product(on_b, values, b[i])
            on_c, on_d = add_product(on_c, values, c[i]), add_product(on_d, values, d[i])
        scores[k], scores[k + 1] = lane_sum(on_a), lane_sum(on_b)
        scores[k + 2], scores[k + 3] = lane_sum(on_c), lane_sum(on_d)
    missing = 0
    for row in range(len(kept)):
        if count_lanes(present(kept[row])) == width_of(kept):
            continue
        for i in range(row * width_of(kept), (row + 1) * width_of(kept)):
            if np.isnan(flat(kept)[i]):
                before = matrix if missing else products
                missing += 1
                for k in range(size):
                    value = np.float64(flat(plane(components, k))[i])
                    for j in range(k + 1):
                        matrix[k, j] = before[k, j] - value * flat(plane(components, j))[i]
    if missing:
        solve_in_place(matrix, scores, size)
    else:
        substitute(factors, scores, size)
    return missing


@helper
def _misfit(kept: Plane, residual: Plane, baseline: Plane, inverse_noise: Plane, noise: float) -> float:
    """The worst stretch, with each point capped; or half of a height that lasts longer than a spike."""
    zero = filled(kept, 0.0)
    tallest = highest = zero
    for i in range(len(kept)):
        tallest = maximum(kept[i] - baseline[i] * inverse_noise[i], tallest)
        highest = maximum(residual[i], highest)
    unit = max(noise, _NEGLIGIBLE * lane_max(tallest), 1e-300)
    worst = 0.0
    rows = _STRETCH // width_of(kept)
    for start in range(0, len(kept), rows):
        totals = zero
        for i in range(start, start + rows):
            capped = minimum(maximum(residual[i], -OUTLYING * unit), OUTLYING * unit)
            totals += where(present(residual[i]), capped, 0.0)
        worst = max(worst, abs(lane_sum(totals)))
    worst /= np.sqrt(_STRETCH)
    lasting = zero
    for i in range(len(kept) if lane_max(highest) > 2 * worst else 0):
        held = filled(kept, np.inf)
        for shift in range(_WIDEST_SPIKE + 1):
            held = minimum(held, maximum(overlay(flat(residual), shift, shift)[i], 0.0))
        lasting = maximum(held, lasting)
    return max(worst, lane_max(lasting) / 2) / unit


@jit
def _project(
    spectra: Floats,
    mixture: Mixture,
    work: Workspace,
    known: int,
    per_count: float,
    out: Floats,
    misfits: Floats,
) -> None:
    inverse_noise = plane(work, 0)
    y = plane(work, 1)
    values = plane(work, 2)
    kept = plane(work, 3)
    residual = plane(work, 4)
    mixed = plane(work, 5)
    zeros = plane(work, 6)
    points = spectra.shape[1]
    most_missing = known * (_MOST_MISSING_IN_SINGLE if is_single(y) else MOST_MISSING)
    factorise(mixture.factors, len(mixture.factors))
    for index in range(len(spectra)):
        spectrum = address(spectra, index * points)
        for i in range(points):
            flat(y)[i] = spectrum[i]
        for i in range(len(y)):
            values[i] = y[i] * inverse_noise[i]
            kept[i] = where(inverse_noise[i] > 0.0, values[i], 0.0)
        noise = 0.0
        is_scant = False
        for attempt in range(4):
            is_scant |= (_find_scores(mixture, kept) > most_missing) & (attempt == 0)
            _mix(mixture.scores, mixture.components, -1.0, values, residual)
            noise = residual_noise(residual)
            largest = filled(y, 0.0)
            for i in range(len(y)):
                largest = where(present(kept[i]), maximum(absolute(residual[i]), largest), largest)
            worst = lane_max(largest)
            if worst > OUTLYING * noise:
                noise = max(noise, per_count * least_step(y))
            if worst <= OUTLYING * noise:
                break
            # A huge spike drags the fit off every other point too, so the worst go first.
            for i in range(len(y)):
                kept[i] = where(absolute(residual[i]) > max(OUTLYING * noise, 0.1 * worst), np.nan, kept[i])
        _mix(mixture.scores, mixture.replacements, 1.0, zeros, mixed)
        unload(mixed, out[index])
        if len(misfits):
            is_usable = np.isfinite(out[index, 0]) and not is_scant
            misfits[index] = _misfit(kept, residual, mixed, inverse_noise, noise) if is_usable else np.nan


def project(
    spectra: Floats,
    profile: Floats,
    components: Floats,
    replacements: Floats,
    ridge: float = 0.0,
    out: Floats | None = None,
    with_misfits: bool = True,
    keeps_counts: bool = True,
) -> tuple[Floats, Floats]:
    """Each spectrum as a mixture of `components`, with `replacements` in their place; and its misfit.

    Spikes are left out. The misfit is the worst stretch over the noise, or NaN if too much is missing.
    Without `with_misfits`, their array is empty. Without `keeps_counts`, lone photons are spikes too.
    """
    dtype = spectra.dtype
    is_known = components.any(axis=0)
    inverse_noise = is_known / profile
    whitened = components * inverse_noise
    products = np.einsum("ki,ji->kj", whitened, whitened)
    products[np.diag_indices(len(components))] *= 1 + 1e-12
    products[np.diag_indices(len(components))] += ridge
    padded = len(components) + -len(components) % _GROUP
    mixture = Mixture(
        components=planes_of(whitened, padded, dtype),
        replacements=planes_of(replacements, padded, dtype),
        products=products,
        factors=products.copy(),
        matrix=np.empty(products.shape),
        scores=np.zeros(padded),
    )
    work = planes_of(inverse_noise[None], 7, dtype)
    work["lanes"][1:5] = np.nan  # so beyond its end, a spectrum and its residual are missing
    out = np.empty(spectra.shape, dtype) if out is None else out
    misfits = np.empty(len(spectra) if with_misfits else 0)
    _project(frozen(spectra, dtype), mixture, work, is_known.sum(), 0.6 * keeps_counts, out, misfits)
    return out, misfits
