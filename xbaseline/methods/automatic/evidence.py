"""Candidate fits of a sample, from supple to stiff, and the measures by which they are judged.

No measure depends on the units of y. After changing any, refit the judge: see tests/benchmarks/fit_judge.py.
"""

import math

import numpy as np

from ...kernels.compiler import Floats, frozen, jit
from ...kernels.windows import row_quantile
from ..base import Grid
from .refined import refined

ORDERS = (2, 3)
# A Whittaker smoother reaches over about lam ** (1 / (2 * order)) points; here, as shares of the axis.
REACHES = 10 ** np.arange(-2.75, -0.2, 0.125)
_WINDOWS = (0.008, 0.04)  # shares of the axis over which residuals are averaged
_FLOORS = np.array([[0.1], [0.03], [0.3], [0.02], [0.003], [0.001]])  # added before taking logarithms


def lam_for(reach: Floats | float, points: int, order: int) -> Floats:
    return np.maximum(reach * points, 0.3) ** (2 * order)


def candidate_fits(sample: Floats, grid: Grid) -> Floats:
    """[order, reach, spectrum, point]"""
    fits, rows = [], np.tile(sample, (len(REACHES), 1))
    for order in ORDERS:
        lam = np.repeat(lam_for(REACHES, len(grid.x), order), len(sample))
        fits.append(refined(rows, grid, lam=lam, diff_order=order).baseline.reshape(-1, *sample.shape))
    return np.stack(fits)


def _noise(spectra: Floats, lag: int) -> Floats:
    """From small second differences, which peaks barely reach; never zero."""
    bends = np.abs(spectra[:, 2 * lag :] - 2 * spectra[:, lag:-lag] + spectra[:, : -2 * lag])
    floor = 1e-5 * (np.nanmax(spectra, axis=1) - np.nanmin(spectra, axis=1))
    if not bends.size:
        return floor
    return np.fmax(np.fmax(row_quantile(bends, 0.3) / 0.944, 0.02 * row_quantile(bends, 0.9)), floor)


@jit
def _describe_residuals(residuals: Floats, half_window: int, out: Floats) -> None:
    """Of the running mean over valid points: its depth, height and deepest dip, the share that is level,
    and the longest and the typical stretch above the noise. Residuals are in units of the noise."""
    values = np.empty(residuals.shape[1])
    for index in range(len(residuals)):
        size = 0
        for value in residuals[index]:
            values[size] = value
            size += not np.isnan(value)
        total = depth = height = deepest = level = run = longest = run_squares = 0.0
        for i in range(min(half_window, size)):
            total += values[i]
        for i in range(size):
            total += values[i + half_window] if i + half_window < size else 0.0
            total -= values[i - half_window - 1] if i > half_window else 0.0
            width = min(i + half_window + 1, size) - max(i - half_window, 0)
            mean, score = total / width, total / np.sqrt(width)
            depth, height, deepest = (
                depth + min(score, 0.0) ** 2,
                height + max(mean, 0.0),
                max(deepest, -score),
            )
            level += abs(score) < 2
            run = run + 1 if score > 2 else 0.0
            longest, run_squares = max(longest, run), run_squares + run
        size = max(size, 1)
        out[0, index], out[1, index], out[2, index] = np.sqrt(depth / size), height / size, deepest
        out[3, index], out[4, index], out[5, index] = level / size, longest / size, 2 * run_squares / size**2


@jit
def _describe_shapes(fits: Floats, residuals: Floats, stride: int, out: Floats) -> None:
    """Of each fit's bends: their size, skew, tails, changes of sign and jerkiness, and whether they lie
    under the peaks, as they do when a fit climbs into them. Then the residual at the worse end."""
    points = fits.shape[1]
    for index in range(len(fits)):
        z, d = fits[index], residuals[index]
        count = squares = cubes = fourths = turns = jerks = above = overlap = last = 0.0
        for i in range(stride, points - stride):
            bend, peak = z[i - stride] - 2 * z[i] + z[i + stride], np.sqrt(max(d[i], 0.0))
            count, squares, cubes, fourths = count + 1, squares + bend**2, cubes + bend**3, fourths + bend**4
            turns, jerks = turns + (bend * last < 0 and i > stride), jerks + (bend - last) ** 2 * (i > stride)
            above, overlap, last = above + peak * peak, overlap + peak * bend, bend
        count = max(count, 1.0)
        size = np.sqrt(squares / count) + 1e-6
        left = right = 0.0
        for i in range(2 * stride):
            left, right = left + d[min(i, points - 1)], right + d[max(points - 1 - i, 0)]
        out[0, index], out[1, index] = np.log(size + 1e-4), np.arcsinh(cubes / count / size**3)
        out[2, index], out[3, index] = (
            np.log(1 + fourths / count / size**4),
            np.log(1 + turns * (size > 1e-5)),
        )
        out[4, index] = np.log(np.sqrt(jerks / count) * stride / size + 0.01)
        out[5, index] = overlap / (size * np.sqrt(count * above) + 1e-12)
        out[6, index] = np.arcsinh(max(left, right) / (2 * stride))


def measures(sample: Floats, fits: Floats) -> Floats:
    """[order, reach, measure], each the mean over the sample."""
    points, noise, shape = sample.shape[1], _noise(sample, 3), fits.shape[:3]
    residuals, counts = (sample - fits) / noise[:, None], (~np.isnan(sample)).sum(axis=1)
    columns = []
    for half_window in (0, *(max(round(share * points / 2), 1) for share in _WINDOWS)):
        described = np.zeros((len(_FLOORS), math.prod(shape)))
        _describe_residuals(frozen(residuals.reshape(-1, points)), half_window, described)
        columns += list(np.log(described + _FLOORS).reshape(-1, *shape))

    residuals[..., np.isnan(sample)], described = 0, np.zeros((7, math.prod(shape)))
    in_noise = (fits / noise[:, None]).reshape(-1, points)
    _describe_shapes(in_noise, residuals.reshape(-1, points), max(points // 100, 1), described)
    columns += list(described.reshape(-1, *shape))

    stiffer = np.minimum(np.arange(len(REACHES)) + 1, len(REACHES) - 1)
    for other in (residuals[:, stiffer], residuals[:, -1:], residuals[::-1]):
        gap = residuals - other  # how far that fit lies from this: on average, to which side, and at worst
        size = np.sqrt(np.einsum("...i,...i", gap, gap) / counts) + 0.003
        worst_spectrum = np.broadcast_to(size.max(axis=-1, keepdims=True), shape)
        columns += [np.log(size), gap.sum(axis=-1) / counts / size, np.log(worst_spectrum)]
    columns.append(np.broadcast_to(np.log(np.clip(_noise(sample, 1) / noise, 0.1, 2)), shape))
    return np.stack(columns, axis=-1).mean(axis=2)


def in_context(measured: Floats, points: int) -> Floats:
    """[order, reach, input]: each candidate's measures, beside those of its neighbours and of the ends."""
    steps = np.arange(len(REACHES))
    neighbours = [measured[:, np.clip(steps + shift, 0, steps[-1])] - measured for shift in (-3, -1, 1, 2, 4)]
    ends = [measured[:, [end]] - measured for end in (2, -1)]
    pooled = [
        np.broadcast_to(pool(measured, axis=(0, 1)), measured.shape) - measured for pool in (np.min, np.max)
    ]
    place = np.broadcast_arrays(
        np.arange(len(ORDERS))[:, None], steps / 10, np.log(np.clip(points, 200, 6000) / 1000)
    )
    return np.concatenate(
        [measured, *neighbours, *ends, *pooled, measured[::-1] - measured, np.stack(place, axis=-1)], axis=-1
    )
