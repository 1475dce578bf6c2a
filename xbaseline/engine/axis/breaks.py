"""`breaks`: the sides of an axis that are fitted alone."""

from itertools import pairwise
from typing import Any

import numpy as np

from . import Axis


def first_points(axis: Axis, breaks: Any) -> tuple[int, ...]:
    """Of each side but the lowest. A point that lies on a break belongs below it, as detectors' ranges do."""
    places = axis.places("breaks", breaks)
    if at_ends := [place for place in places if not axis.x[0] <= place < axis.x[-1]]:
        raise ValueError(f"breaks: {axis.label(at_ends[0])} is at an end of the axis, so it parts nothing")
    return tuple(sorted({int(first) for first in np.searchsorted(axis.x, places, "right")}))


def sides(firsts: tuple[int, ...], points: int) -> list[slice]:
    return [slice(*ends) for ends in pairwise([0, *firsts, points])]
