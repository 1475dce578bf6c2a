"""A corrected spectrum's mean size and noise, from quantiles that are found by counting.

They come typically within 3% of `winsorised_mean` and `noise_between_bands`, at a hundredth of the cost.
Among crowded narrow bands the noise comes out higher.
"""

import numpy as np

from ..kernels.compiler import Floats, frozen, helper, jit
from ..kernels.simd.lanes import absolute, count_lanes, lane_max, lane_sum, maximum, minimum, present
from ..kernels.simd.planes import Plane, Workspace, address, filled, flat, overlay, plane, planes_of, width_of
from .noise import LAG, QUIET_SHARE, ROUNDED

_ENOUGH_POINTS = 500  # of a longer spectrum, runs of points are passed over
_LEAST_PLAUSIBLE = 0.06  # of the mean difference; a lower quantile is one of ties, as among few counts


@helper
def _count_below(sizes: Plane, limit: float) -> int:
    count = 0
    for i in range(len(sizes)):
        count += count_lanes(sizes[i] < limit)
    return count


@helper
def _capped_sum(sizes: Plane, cap: float) -> float:
    this = next_ = filled(sizes, 0.0)  # two sums take turns, so that neither is waited for
    for i in range(len(sizes)):
        this, next_ = next_, this + minimum(maximum(sizes[i], 0.0), cap)
    return lane_sum(this + next_)


@jit
def _count(
    spectra: Floats, baseline: Floats, work: Workspace, stride: int, shares: tuple[float, float], out: Floats
) -> None:
    inverse_noise, left_out = plane(work, 0), plane(work, 1)
    points = spectra.shape[1]
    width = width_of(left_out)
    rows = (points - 2 * LAG) // width // stride
    sizes, bends = (
        overlay(flat(plane(work, 2)), 0, rows * width),
        overlay(flat(plane(work, 3)), 0, rows * width),
    )
    for index in range(len(spectra)):
        y, z = address(spectra, index * points), address(baseline, index * points)
        tops = total_size = total_bend = filled(sizes, 0.0)
        with_size = with_bend = 0
        for row in range(rows):
            i = row * stride
            first = overlay(y, 0, 0)[i] - overlay(z, 0, 0)[i]
            middle = overlay(y, LAG, 0)[i] - overlay(z, LAG, 0)[i]
            last = overlay(y, 2 * LAG, 0)[i] - overlay(z, 2 * LAG, 0)[i]
            sizes[row] = size = absolute(middle) + left_out[i]
            bends[row] = bend = absolute(first - 2.0 * middle + last) * inverse_noise[i]
            tops = maximum(size, tops)
            total_size, total_bend = total_size + maximum(size, 0.0), total_bend + maximum(bend, 0.0)
            with_size, with_bend = (
                with_size + count_lanes(present(size)),
                with_bend + count_lanes(present(bend)),
            )
        low, high = lane_sum(total_size) / with_size, lane_max(tops)
        for _ in range(4):
            cap = np.sqrt(low) * np.sqrt(high)
            low, high = (cap, high) if _count_below(sizes, cap) < shares[0] * with_size else (low, cap)
        out[0, index] = _capped_sum(sizes, np.sqrt(low) * np.sqrt(high)) / with_size
        mean = lane_sum(total_bend) / with_bend
        quantile = mean / 2
        for _ in range(4):  # near zero, the count is in proportion to the limit
            quantile *= shares[1] * with_bend / max(_count_below(bends, quantile), 0.1 * with_bend)
        out[1, index] = quantile if quantile > _LEAST_PLAUSIBLE * mean else np.nan


def size_and_noise(spectra: Floats, baseline: Floats, profile: Floats, share: float) -> Floats:
    """[2, spectrum], over the points where the noise's `profile` is not NaN.

    Sizes are capped at the quantile `share`. The noise is NaN where counting fails.
    """
    dtype, left_out = spectra.dtype, 0 * profile
    inverse_noise = np.roll(1 / profile, -LAG) + left_out + np.roll(left_out, -2 * LAG)
    work = planes_of(np.array([inverse_noise, np.roll(left_out, -LAG)]), 4, dtype)
    stride, out = max(len(profile) // _ENOUGH_POINTS, 1), np.empty((2, len(spectra)))
    _count(frozen(spectra, dtype), frozen(baseline, dtype), work, stride, (share, QUIET_SHARE), out)
    out[1] /= ROUNDED[2, QUIET_SHARE]
    return out
