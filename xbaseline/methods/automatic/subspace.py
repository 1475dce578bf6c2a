"""The few shapes that a set's spectra are mixtures of, and each spectrum's share of them."""

from typing import NamedTuple

import numpy as np

from ...kernels.compiler import Floats, frozen, jit, subroutine
from ...kernels.windows import bridged

MOST_SHAPES = 24
FEWEST_POINTS = 2 * MOST_SHAPES
_LARGEST = 1e6  # noises; products of larger values would round the weak shapes away
_FEWEST_SPECTRA, _SPECTRA_PER_SHAPE = 12, 4
_ABOVE_NOISE = 1.2  # times the largest singular value of pure noise
_LEEWAY = 1.3  # since noise that is not white has stronger directions
_OWN_SHAPE = 0.45  # the leverage of a spectrum, which is one if it alone makes a shape
_OUTLYING = 6.0  # noises
_WIDEST_SPIKE = 3
_STEP_CAP, _MEAN_STEP = 2.5, 1.1  # in mean steps; the mean step of unit noise, so capped
_STRETCH = 16  # points over which a misfit is summed
_NEGLIGIBLE = 0.004  # of the tallest band: a misfit that matters no more than noise
_MOST_MISSING = 0.4
_FILLING_RANKS = (1, 1, 2, 2, 3, 4, 6, 8, 12, 16, MOST_SHAPES)


class Subspace(NamedTuple):
    """spectra[rows] is about scores @ shapes. Each shape carries the noise of one spectrum."""

    rows: np.ndarray
    scores: Floats
    shapes: Floats  # zero in columns that too few spectra have


def _without_spikes(spectra: Floats) -> Floats:
    """A narrow band stands out in many spectra at the same place; a spike stands out in one."""
    from scipy.ndimage import median_filter  # slow to import

    excess = np.abs(spectra - median_filter(spectra, (1, 7), mode="nearest"))
    usual = np.quantile(excess, 0.9, axis=0, method="lower")
    return np.where(excess > _OUTLYING + 4 * usual, np.nan, spectra)


def _noise_size(values: Floats) -> float:
    return _ABOVE_NOISE * float(np.sqrt(values.shape).sum())


def _leading(values: Floats) -> tuple[Floats, Floats]:
    """Unit scores and their shapes, for as many directions as stand above noise, up to the limit."""
    from scipy.linalg import eigh

    count = len(values)
    products = values @ values.T
    squares, scores = eigh(products, subset_by_index=(max(count - MOST_SHAPES, 0), count - 1))
    least = _noise_size(values) ** 2
    # Crowded bands make a spectrum seem noisier than it is; what the shapes leave tells the truth.
    rank = np.sum(squares > least)
    left = (np.trace(products) - squares[squares > least].sum()) / max(
        np.prod(np.subtract(values.shape, rank)), 1
    )
    scores = scores[:, squares > least * np.clip(_LEEWAY * left, 0.1, 1)][:, ::-1]
    shapes = scores.T @ values
    signs = np.where(shapes.sum(axis=1) < 0, -1, 1)
    return scores * signs, shapes * signs[:, None]


def _strongest(values: Floats, rank: int) -> Floats:
    """The leading shapes, roughly but quickly: power iteration from a fixed start."""
    span = np.random.default_rng(0).standard_normal((len(values), rank + 4))
    for _ in range(2):
        span = np.linalg.qr(values @ (values.T @ span))[0]
    _, sizes, shapes = np.linalg.svd(span.T @ values, full_matrices=False)
    return (sizes[:, None] * shapes)[:rank][sizes[:rank] > _noise_size(values)]


def _filled(holed: Floats) -> Floats:
    """Missing points are taken from the set, by ever more shapes.

    Given all at once, some shapes would be those of the first guess at the gaps, and would keep it.
    """
    values, rows = bridged(holed), np.isnan(holed).any(axis=1)
    for rank in _FILLING_RANKS if rows.any() else ():
        shapes = _strongest(values, rank)
        if len(shapes):
            guess = project(holed[rows], np.ones(values.shape[1]), shapes, shapes, ridge=len(values))[0]
            values[rows] = np.where(np.isnan(holed[rows]) & np.isfinite(guess), guess, values[rows])
        if len(shapes) < rank or rank > len(values) / _SPECTRA_PER_SHAPE:
            break
    return values


def find_subspace(spectra: Floats, profile: Floats) -> Subspace | None:
    """For spectra in units of their noise. There is none if they are too few for their variety."""
    columns = np.isnan(spectra).mean(axis=0) < 0.5
    values = spectra[:, columns] / profile[columns]
    rows = np.flatnonzero(np.isnan(values).sum(axis=1) < _MOST_MISSING * columns.sum())
    if len(rows) < _FEWEST_SPECTRA or columns.sum() < FEWEST_POINTS:
        return None
    is_spike = np.isnan(_without_spikes(bridged(values[rows])))
    values = np.where(is_spike, np.nan, values[rows])
    is_tame = np.fmax.reduce(np.abs(values), axis=1) < _LARGEST
    if is_tame.sum() < _FEWEST_SPECTRA:
        return None
    rows, values = rows[is_tame], _filled(values[is_tame])
    scores, found = _leading(values)
    # A spectrum with a shape of its own says nothing about the rest, and is better fitted alone.
    for _ in range(3):
        is_usual = np.square(scores).sum(axis=1) < max(_OWN_SHAPE, 6 * len(found) / len(values))
        if is_usual.all():
            break
        rows, values = rows[is_usual], values[is_usual]
        scores, found = _leading(values)
    if not 0 < len(found) <= len(rows) / _SPECTRA_PER_SHAPE:
        return None
    shapes = np.zeros((len(found), spectra.shape[1]))
    shapes[:, columns] = found * profile[columns]
    return Subspace(rows, scores, shapes)


@subroutine
def _solve(matrix: Floats, values: Floats) -> None:
    """In place, by elimination; the matrix is positive definite and its lower triangle is given."""
    size = len(values)
    for k in range(size):
        for row in range(k + 1, size):
            factor = matrix[row, k] / matrix[k, k]
            values[row] -= factor * values[k]
            for column in range(k + 1, row + 1):
                matrix[row, column] -= factor * matrix[column, k]
    for k in range(size - 1, -1, -1):
        for row in range(k + 1, size):
            values[k] -= matrix[row, k] * values[row]
        values[k] /= matrix[k, k]


@subroutine
def _mix(scores: Floats, shapes: Floats, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = 0.0
    for k in range(len(scores)):
        score, shape = scores[k], shapes[k]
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
    _solve(matrix, scores)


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
        last, cap = cap, _STEP_CAP * total / max(count, 1.0)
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
    unit, worst = max(noise, _NEGLIGIBLE * tallest, 1e-300), 0.0
    for start in range(0, len(kept), _STRETCH):
        total = 0.0
        for i in range(start, min(start + _STRETCH, len(kept))):
            if not np.isnan(residual[i]):
                total += min(max(residual[i], -_OUTLYING * unit), _OUTLYING * unit)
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
        y, image, noise = spectra[index], out[index], 0.0
        for i in range(points):
            kept[i] = y[i] * clarity[i] if clarity[i] > 0 else 0.0
        for _ in range(4):
            _find_scores(kept, by_point, products, matrix, scores)
            _mix(scores, shapes, residual)
            for i in range(points):
                residual[i] = y[i] * clarity[i] - residual[i]
            noise, worst = _residual_noise(residual), 0.0
            for i in range(points):
                if abs(residual[i]) > worst and not np.isnan(kept[i]):
                    worst = abs(residual[i])
            if worst <= _OUTLYING * noise:
                break
            # A huge spike drags the fit off every other point too, so the worst go first.
            for i in range(points):
                if abs(residual[i]) > max(_OUTLYING * noise, 0.1 * worst):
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
    out, misfits = np.empty(spectra.shape), np.empty(len(spectra))
    scratch = np.empty((3, max(spectra.shape[1], len(shapes))))
    basis = frozen(whitened), frozen(whitened.T), frozen(products), frozen(images)
    _project(frozen(spectra), frozen(clarity), *basis, scratch, np.empty(products.shape), out, misfits)
    is_scant = (np.isnan(spectra) & is_known).sum(axis=1) > _MOST_MISSING * is_known.sum()
    misfits[is_scant | ~np.isfinite(out[:, 0])] = np.nan
    return out, misfits
