"""How a model knows the axis that it was learned on, without holding all of it, and follows a recalibration.

A recalibration either makes up for a drift, and then bands keep their coordinate and fall on other pixels of
the detector; or it mends the coordinate, and then they keep their pixels. The axes alone do not tell which.
"""

from typing import NamedTuple

import numpy as np

from ...kernels.compiler import Floats
from ...kernels.windows import bridged
from ...statistics.blas import one_thread
from . import Axis

MOST_STEPS = 2
_COUNT = 17
SAME_PLACE = 0.05  # of a step
_ADDED_FOR_EACH = 4  # components; the first few hold nearly all that a small shift changes
_MOST_ADDED = 48
# In standard deviations of the noise: a fainter addition would mostly pass noise on to a baseline. The copy
# that keeps its coordinate is the likelier.
_FAINT = (10.0, 100.0)
_NEGLIGIBLE = 1e-5  # of the largest component


class OtherAxisError(ValueError):
    pass


def _indices(points: int) -> np.ndarray:
    return np.linspace(0, points - 1, _COUNT).astype(int)


def landmarks_of(x: Floats) -> tuple[float, ...]:
    return tuple(x[_indices(len(x))].tolist())


class Recalibration(NamedTuple):
    """For each point of the new axis, a place among the old points."""

    places: Floats  # with the same coordinate
    pixels: np.ndarray  # of the same pixel, as far as that is known after a crop
    step: int = 1  # of the axis, where those are points of a finer one

    def by_coordinate(self, curves: Floats) -> Floats:
        """Missing points stay missing."""
        from scipy.interpolate import CubicSpline  # slow to import

        old = np.arange(curves.shape[1])
        moved = CubicSpline(old, np.nan_to_num(bridged(curves)), axis=1)(self.places)
        return np.where(np.isnan(self.nearest(curves)), np.nan, moved)

    def nearest(self, curves: np.ndarray) -> np.ndarray:
        return curves[..., np.rint(self.places).astype(int)]

    def components(self, components: Floats, *partners: Floats) -> list[Floats]:
        """With further ones, so that their mixtures also give bands that have moved by up to two steps.

        `partners` have a row for each component, such as its baseline, and are moved and mixed alike.
        """
        arrays = components, *partners
        own = [each[:, self.pixels] for each in arrays]
        if not components.any():
            return own
        is_known = np.abs(components).max(axis=0) > 0  # elsewhere there is no value to move
        filled = bridged(np.where(is_known, components, np.nan))
        lags = [self.step * lag for lag in range(-MOST_STEPS, MOST_STEPS + 1) if lag]
        shifted = [np.clip(self.pixels + lag, 0, len(is_known) - 1) for lag in lags]
        movers, most = (
            (filled, *partners),
            min(_ADDED_FOR_EACH * len(components), _MOST_ADDED, len(self.pixels) // 8),
        )
        by_coordinate = [self.by_coordinate(each) for each in movers]
        by_lags = [np.vstack([each[:, pixels] for pixels in shifted]) for each in movers]
        for copies, faint in zip((by_coordinate, by_lags), _FAINT, strict=True):
            copies[0] *= is_known[self.pixels]
            own = _extended(own, copies, max(most + len(components) - len(own[0]), 0), faint)
        return own


def _extended(arrays: list[Floats], copies: list[Floats], most: int, faint: float) -> list[Floats]:
    """With the leading directions of what the copies of the first array hold beyond it."""
    with one_thread(copies[0].size):
        shares = np.linalg.lstsq(arrays[0].T, copies[0].T)[0].T
        rests = [moved - shares @ each for moved, each in zip(copies, arrays, strict=True)]
        mixtures, sizes, _ = np.linalg.svd(rests[0], full_matrices=False)
        count = min(np.sum(sizes > _NEGLIGIBLE * np.linalg.norm(arrays[0], axis=1).max()), most)
        added = [mixtures[:, :count].T @ each for each in rests]
    for each in added[1:]:
        each /= 1 + np.square(faint / sizes[:count, None])
    return [np.vstack(each) for each in zip(arrays, added, strict=True)]


def _places_on(x: Floats, values: Floats) -> Floats:
    """Counted in points, and on beyond the ends."""
    edge = min(len(x) - 1, 4)
    beyond = np.minimum(values - x[0], 0) / (x[edge] - x[0] or 1)
    beyond += np.maximum(values - x[-1], 0) / (x[-1] - x[-1 - edge] or 1)
    return np.interp(values, x, np.arange(len(x))) + edge * beyond


def _is_within_reach(x: Floats, places: Floats, shifts: Floats, extra: int) -> bool:
    """Where an uneven axis is dense, a typical step spans several points."""
    local = np.interp(places, np.arange(len(x)), np.gradient(x))
    typical = max(np.median(np.diff(x)), (x[-1] - x[0]) / len(x))
    reach = (MOST_STEPS + 2 * SAME_PLACE) * typical / np.clip(local, typical / 4, typical)
    at_ends = np.abs(places[[0, -1]] - [0, len(x) - 1])
    return extra <= reach[[0, -1]].sum() and bool(
        (at_ends <= reach[[0, -1]]).all() and (np.abs(shifts) <= reach + extra).all()
    )


def recalibration(landmarks: tuple[float, ...], points: int, axis: Axis, what: str) -> Recalibration | None:
    """None for the same axis, and an error for quite another. `what` starts its message."""
    x = axis.x
    is_near = np.abs(np.subtract(landmarks_of(x), landmarks)) <= SAME_PLACE * (x[-1] - x[0]) / len(x)
    if len(x) == points and is_near.all() and not axis.is_recalibrated:
        return None
    places = _places_on(x, np.array(landmarks))
    shifts, extra = _indices(points) - places, abs(len(x) - points)
    is_cut = extra > 0 and np.abs(shifts - np.rint(shifts[0])).max() < 1e-6 and not axis.is_recalibrated
    if x[-1] > x[0] and not is_cut and _is_within_reach(x, places, shifts, extra):
        new = np.arange(len(x))
        pixels = new + (round(np.median(shifts)) if extra else 0)
        return Recalibration(
            np.clip(new + np.interp(new, places, shifts), 0, points - 1), np.clip(pixels, 0, points - 1)
        )
    theirs = f"{points} points from {landmarks[0]:.7g} to {landmarks[-1]:.7g}"
    ours = f"{len(x)} points from {x[0]:.7g} to {x[-1]:.7g}"
    detail = "other values between the same ends" if ours == theirs else ours
    raise OtherAxisError(f"{what} {theirs}, but the axis {axis.name!r} has {detail}")
