"""What happens to one block of spectra: sorting, masking, setting bad pixels aside, and the run itself."""

from typing import NamedTuple

import numpy as np

from ..kernels import doubt, interrupts, status
from ..kernels.compiler import Floats, frozen
from ..kernels.screening import Screened, screen
from . import breaks
from .arrays import Fit, Grid, Parameters
from .operation import Method, Operation
from .outputs import result_type
from .precision import single_first, suits_single
from .rules import Number

Arrays = dict[str, np.ndarray]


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
                parameters=breaks.parameters_on(side, x, self.parameters, operation.keywords),
                grid=self.grid.cropped(side),
                order=np.arange(len(x))[self.order][side],
                excluded=None if self.excluded is None else self.excluded[side],
            )
            for side in breaks.sides(self.grid.breaks, len(x))
        ]

    def arithmetic_type(self, data_type: np.dtype) -> type:
        """float32 if that is the result's type and the operation can work in it."""
        is_able = self.operation.takes_single and not self.is_double
        return np.float32 if is_able and result_type(data_type) == np.float32 else np.float64

    def standardise(self, data: np.ndarray, where: np.ndarray | None, dtype: type = float) -> Screened:
        """Spectra as `run` takes them, and what needs no fit."""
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


def _rows_of(arrays: Arrays, rows: slice | np.ndarray) -> Arrays:
    return {name: values[rows] for name, values in arrays.items()}


def _with_bad_pixels(method: Method, spectra: Floats, outcome: np.ndarray, part: Fit | None) -> Fit:
    """`part` is the fit of the spectra whose outcome is zero."""
    count = len(spectra)
    is_constant = outcome == status.CONSTANT
    whole = Fit(np.full_like(spectra, np.nan), np.zeros(count, np.int32), outcome)
    whole.baseline[is_constant] = np.fmax.reduce(spectra[is_constant], axis=1, keepdims=True)
    for output in method.further_outputs:
        blank = is_constant[:, None] & ~np.isnan(spectra) if output.per_point else np.full(count, np.nan)
        whole.further[output.name] = blank
    if part is not None:
        whole.put(np.flatnonzero(outcome == 0), part)
    return whole


def _fit_usable(job: Job, method: Method, usable: Screened, arrays: Arrays, **more: Floats) -> Fit:
    wanted = {"with_uncertainty": True} if "uncertainty" in job.outputs else {}

    def run(spectra: Floats, rows: slice | np.ndarray, **more: Floats) -> Fit:
        return method.run_on(spectra, job.grid, {**job.settings(_rows_of(arrays, rows)), **wanted, **more})

    spectra = usable.spectra
    if method.single and spectra.dtype == np.float32:
        is_suited = suits_single(method.single, usable, job.grid, job.settings(arrays))
        fit = single_first(run, spectra, is_suited, **more)
    else:
        fit = run(spectra, slice(None), **more)
    if np.count_nonzero(fit.status):
        fit.baseline[fit.status == status.FAILED] = np.nan
    if "doubt" in job.outputs:
        found = doubt.assess(spectra, fit.baseline, fit.ignored)
        fit.doubt = fit.doubt | (found & ~doubt.ABOVE_DATA if job.peaks == "both" else found)
    return fit


def _fit_side(job: Job, method: Method, data: np.ndarray, arrays: Arrays, **more: Floats) -> Fit:
    screened = job.standardise(data, arrays.get("where"), job.arithmetic_type(data.dtype))
    outcome = screened.outcome
    for name in job.per_pixel:
        if isinstance(rule := method.keywords[name].rule, Number):
            outcome[~rule.allows(arrays[name])] = status.INVALID_PARAMETER
    if not np.count_nonzero(outcome):
        return _fit_usable(job, method, screened, arrays, **more)
    part = None
    if len(rows := np.flatnonzero(outcome == 0)):
        part = _fit_usable(job, method, Screened(*(each[rows] for each in screened)), _rows_of(arrays, rows))
    return _with_bad_pixels(method, screened.spectra, outcome, part)


def fit_block(job: Job, method: Method, data: np.ndarray, arrays: Arrays, **more: Floats) -> Fit:
    """On the ascending axis, with bands pointing up."""
    if len(sides := job.sides()) == 1:
        return _fit_side(job, method, data, arrays, **more)
    return breaks.joined([_fit_side(side, method, data, arrays) for side in sides])


def _run_method(
    job: Job, method: Method, data: np.ndarray, arrays: Arrays, results: Arrays
) -> Exception | None:
    is_ascending = isinstance(job.order, slice) and not job.order.step
    out = results.get("baseline", results.get("corrected"))
    if method.takes_out and is_ascending and out is not None and out.dtype == job.arithmetic_type(data.dtype):
        fit = fit_block(job, method, data, arrays, out=out)
    else:
        fit = fit_block(job, method, data, arrays)
    if job.is_flipped:
        np.negative(fit.baseline, out=fit.baseline)
    values = {
        "baseline": fit.baseline,
        "corrected": fit.baseline,  # rounded to the result's type first, so that the two add up
        "divided": fit.baseline,
        "iterations": fit.iterations,
        "status": fit.status,
        "doubt": fit.doubt,
        "own_doubt": fit.doubt,
        **fit.further,
    }
    if "uncertainty" in results:
        widths = np.nan if fit.uncertainty is None else fit.uncertainty
        widths = np.where((fit.status == status.CONSTANT)[:, None], 0, widths)
        values["uncertainty"] = np.where(np.isnan(fit.baseline), np.nan, widths)
    for name, result in results.items():
        if method.outputs[name].per_point:
            result[:, job.order] = values[name]
        else:
            result[:] = values[name]
    if "corrected" in results:
        np.subtract(data, results["corrected"], out=results["corrected"])
    if "divided" in results:
        # A continuum at or below zero would turn the bands over, or blow them up.
        np.divide(data, np.where(results["divided"] > 0, results["divided"], np.nan), out=results["divided"])
    return fit.failure


def run_block(job: Job, data: np.ndarray, arrays: Arrays, results: Arrays) -> Exception | None:
    """Fills `results`. Returns what an outside function raised, if it did."""
    interrupts.check()
    with np.errstate(all="ignore"):  # `status` or NaN reports trouble
        if isinstance(job.operation, Method):
            return _run_method(job, job.operation, data, arrays, results)
        spectra = job.standardise(data, arrays.get("where"), job.arithmetic_type(data.dtype)).spectra
        results[job.outputs[0]][:, job.order] = job.operation.run_on(spectra, job.grid, job.settings(arrays))
        return None
