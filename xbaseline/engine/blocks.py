"""What happens to one block of spectra: sorting, masking, setting bad pixels aside, and the run itself."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..kernels import doubt, status
from ..kernels.compiler import Floats, frozen
from ..kernels.screening import screen
from .arrays import Fit, Grid, Parameters
from .operation import Method, Operation
from .rules import Number

Arrays = dict[str, np.ndarray]


@dataclass(frozen=True)
class Job:
    """All that a worker needs besides the arrays."""

    operation: Operation
    parameters: Parameters  # those that are the same for all spectra
    grid: Grid
    order: slice | np.ndarray
    excluded: np.ndarray | None  # along the ascending axis
    is_flipped: bool
    per_point: tuple[str, ...]  # keywords whose arrays lie along the axis
    per_pixel: tuple[str, ...]  # and those with a value for each spectrum
    workers: int | None
    outputs: tuple[str, ...] = ()
    total: int = 0  # spectra in the whole array

    def standardise(self, data: np.ndarray, where: np.ndarray | None) -> tuple[Floats, np.ndarray]:
        """Spectra as `run` takes them, and a status that is zero for those that need a fit."""
        spectra = data[:, self.order]
        if self.is_flipped or self.excluded is not None or where is not None:
            spectra = np.multiply(spectra, -1.0 if self.is_flipped else 1.0, dtype=float, order="C")
            if self.excluded is not None:
                spectra[:, self.excluded] = np.nan
            if where is not None:
                spectra[~where[:, self.order]] = np.nan
        return screen(frozen(spectra), self.operation.fewest_points(self.parameters))

    def run(self, spectra: Floats, arrays: Arrays, **more: Any) -> Any:
        """`arrays` hold the rows of the keywords that vary, for these spectra."""
        varying = {name: arrays[name].astype(float) for name in self.per_pixel}
        for name in set(self.per_point) - {"where"}:
            varying[name] = frozen(arrays[name][:, self.order])
        return self.operation.run_on(spectra, self.grid, {**self.parameters, **varying, **more})


def _with_bad_pixels(method: Method, spectra: Floats, outcome: np.ndarray, part: Fit | None) -> Fit:
    """`part` is the fit of the spectra whose outcome is zero."""
    count = len(spectra)
    is_constant = outcome == status.CONSTANT
    whole = Fit(np.full(spectra.shape, np.nan), np.zeros(count, np.int32), outcome)
    whole.baseline[is_constant] = np.fmax.reduce(spectra[is_constant], axis=1, keepdims=True)
    for output in method.further_outputs:
        blank = is_constant[:, None] & ~np.isnan(spectra) if output.per_point else np.full(count, np.nan)
        whole.further[output.name] = blank
    if part is not None:
        rows = np.flatnonzero(outcome == 0)
        whole.baseline[rows] = part.baseline
        whole.iterations[rows] = part.iterations
        whole.status[rows] = part.status
        whole.failure = part.failure
        whole.doubt = np.zeros(count, np.int8)
        whole.doubt[rows] = part.doubt
        for name, values in part.further.items():
            whole.further[name][rows] = values
    return whole


def _fit(job: Job, method: Method, data: np.ndarray, arrays: Arrays, **more: Floats) -> Fit:
    spectra, outcome = job.standardise(data, arrays.get("where"))
    for name in job.per_pixel:
        if isinstance(rule := method.keywords[name].rule, Number):
            outcome[~rule.allows(arrays[name])] = status.INVALID_PARAMETER

    def fit_rows(rows: slice | np.ndarray, **more: Floats) -> Fit:
        chosen = spectra[rows]
        fit: Fit = job.run(chosen, {name: values[rows] for name, values in arrays.items()}, **more)
        fit.baseline[fit.status == status.FAILED] = np.nan
        if "doubt" in job.outputs:
            fit.doubt = fit.doubt | doubt.assess(chosen, fit.baseline, fit.ignored)
        return fit

    if not outcome.any():
        return fit_rows(slice(None), **more)
    usable = np.flatnonzero(outcome == 0)
    return _with_bad_pixels(method, spectra, outcome, fit_rows(usable) if len(usable) else None)


def _run_method(
    job: Job, method: Method, data: np.ndarray, arrays: Arrays, results: Arrays
) -> Exception | None:
    is_ascending = isinstance(job.order, slice) and not job.order.step
    is_direct = method.takes_out and is_ascending and job.outputs == ("baseline",)
    if is_direct and results["baseline"].dtype == float:
        fit = _fit(job, method, data, arrays, out=results["baseline"])
    else:
        fit = _fit(job, method, data, arrays)
    if job.is_flipped:
        np.negative(fit.baseline, out=fit.baseline)
    values = {
        "baseline": fit.baseline,
        "corrected": fit.baseline,  # rounded to the result's type first, so that the two add up
        "iterations": fit.iterations,
        "status": fit.status,
        "doubt": fit.doubt,
        **fit.further,
    }
    for name, result in results.items():
        if method.outputs[name].per_point:
            result[:, job.order] = values[name]
        else:
            result[:] = values[name]
    if "corrected" in results:
        np.subtract(data, results["corrected"], out=results["corrected"])
    return fit.failure


def run_block(job: Job, data: np.ndarray, arrays: Arrays, results: Arrays) -> Exception | None:
    """Fills `results`. Returns what an outside function raised, if it did."""
    with np.errstate(all="ignore"):  # `status` or NaN reports trouble
        if isinstance(job.operation, Method):
            return _run_method(job, job.operation, data, arrays, results)
        spectra, _ = job.standardise(data, arrays.get("where"))
        results["spectra"][:, job.order] = job.run(spectra, arrays)
        return None
