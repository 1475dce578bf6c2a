"""What the array-level function of a method or step takes and returns.

It is called as `run(spectra, grid, **parameters)`. `spectra` is (count, points) float64 in ascending order,
NaN where a point is missing. A parameter that may vary by pixel is an array with a value for each spectrum.
A step returns such spectra. A method returns a `Fit`; its spectra point up, and each has enough valid points
and is not constant.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.compiler import Floats
from ..kernels.driver import Queue
from ..kernels.whittaker import Smoother, make_smoother

Parameters = dict[str, Any]


class Grid(NamedTuple):
    """The spectral axis, ascending."""

    x: Floats
    positions: Floats | None = None  # for difference penalties, in typical steps; None means evenly

    def smoother(self, order: int) -> Smoother:
        return make_smoother(len(self.x), order, self.positions)


@dataclass
class Fit:
    baseline: Floats
    iterations: NDArray[np.int32]
    status: NDArray[np.int8]
    further: dict[str, np.ndarray] = field(default_factory=dict)  # see `Method.further_outputs`
    failure: Exception | None = None  # what an outside function raised
    doubt: NDArray[np.int8] | int = 0  # that only the method can know of
    ignored: NDArray[np.bool_] | None = None  # points of the axis that it recognised as artefacts

    @classmethod
    def blank(cls, spectra: Floats, out: Floats | None = None) -> "Fit":
        """For a kernel to fill in; as it stands it says one round, converged."""
        baseline = np.empty(spectra.shape) if out is None else out
        return cls(baseline, np.ones(len(spectra), np.int32), np.zeros(len(spectra), np.int8))

    @classmethod
    def of(cls, queue: Queue) -> "Fit":
        return cls(queue.baseline, queue.iterations, queue.status)
