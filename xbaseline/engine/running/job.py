"""What is to be done to every block of spectra."""

from typing import Any, NamedTuple

import numpy as np

from ...kernels.compiler import Floats, frozen
from ...kernels.screening import Screened, screen
from ...statistics.robust import row_median
from ..arrays import Grid, Parameters
from ..axis import breaks
from ..bands import Bands
from ..declaring.operation import Method, Operation
from ..outputs import Output, result_type
from .sides import parameters_on

Arrays = dict[str, np.ndarray]


def _relative(sigma: Floats, spectra: Floats) -> Floats:
    """Over its median where there are data, so that other settings keep their meaning."""
    sigma = np.where(np.isnan(spectra), np.nan, sigma)
    return np.nan_to_num(sigma / row_median(sigma)[:, None], nan=1.0)


class Job(NamedTuple):
    """All that a worker needs besides the arrays."""

    operation: Operation
    parameters: Parameters  # those that are the same for all spectra
    grid: Grid
    order: slice | np.ndarray
    excluded: np.ndarray | None  # along the ascending axis
    peaks: str  # "down" spectra are flipped for `run`
    is_double: bool  # whatever the result's type
    per_point: tuple[str, ...]  # keywords whose arrays lie along the axis
    per_pixel: tuple[str, ...]  # and those with a value for each spectrum
    workers: int | None
    outputs: tuple[str, ...] = ()
    total: int = 0  # spectra in the whole array
    own_outputs: tuple[Output, ...] = ()  # beside those of the operation, or in their place
    picks: slice | np.ndarray | None = None  # the points that are kept, if that is all there is to do
    bands: Bands | None = None  # to measure

    @property
    def declared(self) -> dict[str, Output]:
        own = {each.name: each for each in self.own_outputs}
        return self.operation.outputs | own if own else self.operation.outputs

    @property
    def is_flipped(self) -> bool:
        return self.peaks == "down"

    def sides(self) -> list["Job"]:
        """A job for each part of the axis that is fitted alone."""
        operation = self.operation
        if (
            not self.grid.breaks
            or not isinstance(operation, Method)
            or operation.spans_breaks(self.parameters)
        ):
            return [self]
        x = self.grid.x
        return [
            self._replace(
                parameters=parameters_on(side, x, self.parameters, operation.keywords),
                grid=self.grid.cropped(side),
                order=np.arange(len(x))[self.order][side],
                excluded=None if self.excluded is None else self.excluded[side],
            )
            for side in breaks.sides(self.grid.breaks, len(x))
        ]

    def arithmetic_type(self, data_type: np.dtype) -> type:
        """float32 if that is the result's type and the operation can work in it."""
        is_able = self.operation.takes_single and not self.is_double and "sigma" not in self.per_point
        return np.float32 if is_able and result_type(data_type) == np.float32 else np.float64

    def standardise(self, data: np.ndarray, arrays: Arrays, dtype: type = float) -> Screened:
        """Spectra as `run` takes them, and what needs no fit."""
        where = arrays.get("where")
        if "sigma" in arrays:
            where = np.isfinite(arrays["sigma"]) & (True if where is None else where)
        spectra = data[:, self.order]
        if self.is_flipped or self.excluded is not None or where is not None:
            spectra = np.multiply(spectra, -1.0 if self.is_flipped else 1.0, dtype=dtype, order="C")
            if self.excluded is not None:
                spectra[:, self.excluded] = np.nan
            if where is not None:
                spectra[~where[:, self.order]] = np.nan
        return screen(frozen(spectra, dtype), self.operation.fewest_points(self.parameters))

    def settings(self, arrays: Arrays) -> Parameters:
        """`arrays` hold the rows of the keywords that vary, for some spectra."""
        varying = {name: arrays[name].astype(float) for name in self.per_pixel}
        for name in set(self.per_point) - {"where"}:
            varying[name] = frozen(arrays[name][:, self.order])
        return {**self.parameters, **varying}

    def run(self, spectra: Floats, arrays: Arrays, **more: Any) -> Any:
        """Calls the operation's function. A number is repeated where that takes one for each spectrum."""
        settings = self.settings(arrays)
        if "sigma" in settings:
            settings["sigma"] = _relative(settings["sigma"], spectra)
        for name, value in settings.items():
            if isinstance(value, float) and self.operation.keywords[name].per_pixel:
                settings[name] = np.full(len(spectra), value)
        if "uncertainty" in self.outputs:
            settings["with_uncertainty"] = True
        elif self.bands and self.bands.has_uncertainty:
            settings.update(with_uncertainty=True, integrals=self.bands.weights)
        return self.operation.run(spectra, self.grid, **settings, **more)
