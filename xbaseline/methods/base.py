"""What every method takes and returns.

A method is a function `(spectra, grid, **parameters) -> Fit`. `spectra` is (count, points) float64 in
ascending order, peaks up, NaN where a point is missing. Each has enough valid points and is not constant.
A parameter that may vary by pixel arrives as an array with a value for each spectrum.
"""

from collections.abc import Callable, Mapping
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
    extras: dict[str, np.ndarray] = field(default_factory=dict)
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


class Extra(NamedTuple):
    """A further variable of `fit`: a number for each spectrum, or a flag for each point."""

    name: str
    long_name: str
    is_mask: bool = False
    has_data_units: bool = False


@dataclass(frozen=True)
class Method:
    name: str
    fit: Callable[..., Fit]
    fewest_points: Callable[[Parameters], int]
    extras: tuple[Extra, ...] = ()
    takes_out: bool = False  # so quick that a copy would show: it can write into the array `out`
    # Settings that are chosen once for a whole array: whether any is open, and the choice from a sample.
    needs_sample: Callable[[Parameters], bool] = lambda parameters: False
    choose: Callable[[Floats, Grid, Parameters], Mapping[str, Any]] = lambda sample, grid, parameters: {}
    learns: bool = False  # the choice needs a sample that shows the whole set's variety
    # Refuses what is wrong only for this method or this axis.
    check: Callable[[Grid, Parameters], None] = lambda grid, parameters: None
    # For outside functions: the name and settings to record, and what to do when a whole chunk fails.
    record: Callable[[str, Parameters], tuple[str, Parameters]] = lambda name, parameters: (name, parameters)
    on_total_failure: Callable[[Exception, Grid, Parameters, int, int], None] = lambda *arguments: None
