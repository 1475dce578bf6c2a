"""Integrals of the straight lines between points, exactly between two limits."""

import numpy as np

from ..kernels.compiler import Floats

GAP = 5  # times the steps around it


def gaps_in(x: Floats) -> np.ndarray:
    """For each step of an ascending axis, whether it is far wider than those around it."""
    steps = x[1:] - x[:-1]
    is_gap = np.zeros(len(steps), bool)
    if len(steps) >= 3 and steps.max() > GAP * steps.min():
        steps = steps[starts := np.flatnonzero(steps)]
        around = np.lib.stride_tricks.sliding_window_view(np.pad(steps, 4, "reflect"), 9)
        is_gap[starts] = steps > GAP * np.median(around, axis=1)
    return is_gap


def integral_weights(x: Floats, low: float, high: float) -> Floats:
    """Their product with a spectrum is its area. Gaps in the axis, and what lies beyond it, add nothing."""
    steps = np.diff(x)
    starts, stops = np.clip(x[:-1], low, high), np.clip(x[1:], low, high)
    lengths = np.where(gaps_in(x), 0, stops - starts)
    shares = np.divide((starts - x[:-1]) + lengths / 2, steps, out=np.zeros(len(steps)), where=lengths > 0)
    return np.append(lengths * (1 - shares), 0) + np.append(0, lengths * shares)


def support(weights: Floats) -> slice:
    """From the first point that counts to the last."""
    points = np.flatnonzero(weights)
    return slice(int(points[0]), int(points[-1]) + 1)
