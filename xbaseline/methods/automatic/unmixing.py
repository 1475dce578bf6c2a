"""Each spectrum as a mixture of given shapes, in spite of spikes and gaps, and how well that fits."""

import numpy as np

from ...kernels.compiler import Floats, frozen, jit, subroutine
from ...kernels.elimination import solve_in_place

OUTLYING = 6.0  # noises
MOST_MISSING = 0.4
_WIDEST_SPIKE = 3
_STEP_CAP = 2.5  # in mean steps
_MEAN_STEP = 1.1  # of unit noise, so capped
_STRETCH = 16  # points over which a misfit is summed
_NEGLIGIBLE = 0.004  # of the tallest band: a misfit that matters no more than noise


@subroutine
def _mix(scores: Floats, shapes: Floats, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = 0.0
    for k in range(len(scores)):
        score = scores[k]
        shape = shapes[k]
        for i in range(len(out)):
            out[i] += score * shape[i]


@subroutine
def _find_scores(kept: Floats, by_point: Floats, products: Floats, matrix: Floats, scores: Floats) -> None:
    """Least squares over the points that are not NaN."""
    size = len(scores)
    for k in range(size):
        scores[k] = 0.0
        for j in range(k + 1):
            matrix[k, j] = products[k, j]
    for i in range(len(kept)):
        value = kept[i]
        if np.isnan(value):
            for k in range(size):
                for j in range(k + 1):
                    matrix[k, j] -= by_point[i, k] * by_point[i, j]
        else:
            for k in range(size):
                scores[k] += value * by_point[i, k]
    solve_in_place(matrix, scores, size)


@subroutine
def _residual_noise(residual: Floats) -> float:
    """From mean steps over three points; later passes cap those of spikes and bands."""
    cap = np.inf
    for _ in range(5):
        total = count = 0.0
        for i in range(3, len(residual)):
            step = abs(residual[i] - residual[i - 3])
            if step > 0:
                total += min(step, cap)
                count += 1
        last = cap
        cap = _STEP_CAP * total / max(count, 1.0)
        if cap > 0.9 * last:
            break
    return cap / _STEP_CAP / _MEAN_STEP


@subroutine
def _misfit(kept: Floats, residual: Floats, baseline: Floats, clarity: Floats, noise: float) -> float:
    """The worst stretch, with each point capped; or half of a height that lasts longer than a spike."""
    tallest = 0.0
    for i in range(len(kept)):
        height = kept[i] - baseline[i] * clarity[i]
        tallest = height if height > tallest else tallest
    unit = max(noise, _NEGLIGIBLE * tallest, 1e-300)
    worst = 0.0
    for start in range(0, len(kept), _STRETCH):
        total = 0.0
        for i in range(start, min(start + _STRETCH, len(kept))):
            if not np.isnan(residual[i]):
                total += min(max(residual[i], -OUTLYING * unit), OUTLYING * unit)
        worst = max(worst, abs(total) / np.sqrt(_STRETCH))
    for i in range(len(kept) - _WIDEST_SPIKE):
        if residual[i] > 2 * worst:
            held = residual[i]
            for j in range(i + 1, i + _WIDEST_SPIKE + 1):
                held = min(held, residual[j]) if residual[j] > 0 else 0.0
            worst = max(worst, held / 2)
    return worst / unit


@jit
def _project(
    spectra: Floats,
    clarity: Floats,
    shapes: Floats,
    by_point: Floats,
    products: Floats,
    images: Floats,
    scratch: Floats,
    matrix: Floats,
    out: Floats,
    misfits: Floats,
) -> None:
    points = spectra.shape[1]
    kept, residual, scores = scratch[0, :points], scratch[1, :points], scratch[2, : len(shapes)]
    for index in range(len(spectra)):
        y = spectra[index]
        image = out[index]
        noise = 0.0
        for i in range(points):
            kept[i] = y[i] * clarity[i] if clarity[i] > 0 else 0.0
        for _ in range(4):
            _find_scores(kept, by_point, products, matrix, scores)
            _mix(scores, shapes, residual)
            for i in range(points):
                residual[i] = y[i] * clarity[i] - residual[i]
            noise = _residual_noise(residual)
            worst = 0.0
            for i in range(points):
                if abs(residual[i]) > worst and not np.isnan(kept[i]):
                    worst = abs(residual[i])
            if worst <= OUTLYING * noise:
                break
            # A huge spike drags the fit off every other point too, so the worst go first.
            for i in range(points):
                if abs(residual[i]) > max(OUTLYING * noise, 0.1 * worst):
                    kept[i] = np.nan
        _mix(scores, images, image)
        misfits[index] = _misfit(kept, residual, image, clarity, noise)


def project(
    spectra: Floats, profile: Floats, shapes: Floats, images: Floats, ridge: float = 0.0
) -> tuple[Floats, Floats]:
    """Each spectrum as a mixture of `shapes`, with `images` put in their place; and its misfit.

    Spikes are left out. The misfit is that of the worst stretch, in noises, or NaN if too much is missing.
    """
    is_known = shapes.any(axis=0)
    clarity = is_known / profile
    whitened = shapes * clarity
    products = np.einsum("ki,ji->kj", whitened, whitened)
    products[np.diag_indices(len(shapes))] *= 1 + 1e-12
    products[np.diag_indices(len(shapes))] += ridge
    out = np.empty(spectra.shape)
    misfits = np.empty(len(spectra))
    scratch = np.empty((3, max(spectra.shape[1], len(shapes))))
    basis = frozen(whitened), frozen(whitened.T), frozen(products), frozen(images)
    _project(frozen(spectra), frozen(clarity), *basis, scratch, np.empty(products.shape), out, misfits)
    is_scant = (np.isnan(spectra) & is_known).sum(axis=1) > MOST_MISSING * is_known.sum()
    misfits[is_scant | ~np.isfinite(out[:, 0])] = np.nan
    return out, misfits
