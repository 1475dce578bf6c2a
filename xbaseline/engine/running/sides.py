"""With `breaks`, each side is fitted alone: its parameters, and the fits put together again."""

from collections.abc import Mapping

import numpy as np

from ...kernels import status
from ...kernels.compiler import Floats
from ..arrays import Fit, Parameters
from ..axis.ranges import as_pairs, as_places
from ..declaring.keywords import Keyword


def parameters_on(
    side: slice, x: Floats, parameters: Parameters, keywords: Mapping[str, Keyword]
) -> Parameters:
    """With only those ranges, places and points of known spectra that belong to the side."""
    below = x[side.start - 1] if side.start else -np.inf
    low, high = x[side][[0, -1]]
    own = dict(parameters)
    for name, value in parameters.items():
        if name not in keywords or value is None:
            continue
        if keywords[name].rule is as_pairs:
            own[name] = tuple(ends for ends in value if ends[0] <= high and ends[1] >= low)
        elif keywords[name].rule is as_places:
            # A place between two sides goes with the nearer.
            above = x[side.stop] if side.stop < len(x) else np.inf
            own[name] = tuple(place for place in value if (below + low) / 2 < place <= (high + above) / 2)
        elif isinstance(value, np.ndarray):
            own[name] = value[:, side]
    return own


def worst_status(statuses: np.ndarray) -> np.ndarray:
    """Along the first dimension."""
    ranks = np.where(statuses == status.CONSTANT, -1, statuses)
    return np.take_along_axis(statuses, ranks.argmax(axis=0)[None], axis=0)[0]


def joined(fits: list[Fit]) -> Fit:
    """A number that the method finds for each spectrum is the longest side's."""
    longest = max(fits, key=lambda each: each.baseline.shape[1])
    doubts = np.zeros(len(longest.status), np.int8)
    for each in fits:
        doubts |= each.doubt
    return Fit(
        baseline=np.hstack([each.baseline for each in fits]),
        iterations=np.max([each.iterations for each in fits], axis=0),
        status=worst_status(np.array([each.status for each in fits])),
        further={
            name: np.hstack([each.further[name] for each in fits]) if values.ndim > 1 else values
            for name, values in longest.further.items()
        },
        doubt=doubts,
    )
