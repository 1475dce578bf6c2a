"""How a model knows the axis that it was learned on, without holding all of it."""

import numpy as np

from ...kernels.compiler import Floats
from . import Axis

_COUNT = 17
_TOLERANCE = 0.05  # of a step


def landmarks_of(x: Floats) -> tuple[float, ...]:
    return tuple(x[np.linspace(0, len(x) - 1, _COUNT).astype(int)].tolist())


def mismatch(landmarks: tuple[float, ...], points: int, axis: Axis) -> str | None:
    """How the axes differ, if they do, for a message."""
    x = axis.x
    is_near = np.abs(np.subtract(landmarks_of(x), landmarks)) <= _TOLERANCE * (x[-1] - x[0]) / len(x)
    if len(x) == points and is_near.all():
        return None
    theirs = f"{points} points from {landmarks[0]:.7g} to {landmarks[-1]:.7g}"
    ours = f"{len(x)} points from {x[0]:.7g} to {x[-1]:.7g}"
    detail = "other values between the same ends" if ours == theirs else ours
    return f"the model was learned on {theirs}, but the axis {axis.name!r} has {detail}"
