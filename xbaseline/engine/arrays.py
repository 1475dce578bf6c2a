"""What the array-level function of a method or step takes and returns.

It is called as `run(spectra, grid, **parameters)`. `spectra` is (count, points) in ascending order, NaN where
a point is missing. They are float64, or float32 within a method's `single` limits. A parameter that may vary
by pixel is an array with a value for each spectrum. A step returns such spectra. A method returns a `Fit`;
its spectra point up, and each has enough valid points and is not constant.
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
    breaks: tuple[int, ...] = ()  # each is the first point of a side; only `spans_breaks` methods see any

    def cropped(self, part: slice) -> "Grid":
        return Grid(self.x[part], None if self.positions is None else self.positions[part])

    def smoother(self, queue: Queue, order: int) -> Smoother:
        return make_smoother(queue, order, self.positions)


@dataclass
class Fit:
    baseline: Floats
    iterations: NDArray[np.int32]
    status: NDArray[np.int8]
    further: dict[str, np.ndarray] = field(default_factory=dict)  # see `Operation.further_outputs`
    failure: Exception | None = None  # what an outside function raised
    doubt: NDArray[np.int8] | int = 0  # that only the method can know of
    ignored: NDArray[np.bool_] | None = None  # points of the axis that it recognised as artefacts
    # If `run` got `with_uncertainty=True`. If it also got `integrals`, only its products with those rows.
    uncertainty: Floats | None = None

    @classmethod
    def blank(cls, spectra: Floats, out: Floats | None = None) -> "Fit":
        """For a kernel to fill in; as it stands it says one round, converged."""
        baseline = np.empty(spectra.shape, spectra.dtype) if out is None else out
        return cls(baseline, np.ones(len(spectra), np.int32), np.zeros(len(spectra), np.int8))

    @classmethod
    def of(cls, queue: Queue) -> "Fit":
        return cls(queue.baseline, queue.iterations, queue.status)

    def put(self, rows: np.ndarray, part: "Fit") -> None:
        """Take those rows from a fit of them alone."""
        self.baseline[rows] = part.baseline
        self.iterations[rows] = part.iterations
        self.status[rows] = part.status
        self.doubt = np.full(len(self.status), self.doubt, np.int8)
        self.doubt[rows] = part.doubt
        self.failure = part.failure
        self.ignored = part.ignored
        if part.uncertainty is not None:
            if self.uncertainty is None:
                self.uncertainty = np.full(
                    (len(self.status), part.uncertainty.shape[1]), np.nan, part.uncertainty.dtype
                )
            self.uncertainty[rows] = part.uncertainty
        for name, values in part.further.items():
            self.further[name][rows] = values
