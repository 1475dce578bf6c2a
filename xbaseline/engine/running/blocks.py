"""One block of spectra: bad pixels are set aside, the rest are run, and the results stored."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...kernels import interrupts, status
from ...kernels.compiler import Floats
from .. import doubt
from ..arrays import Fit
from ..bands.measuring import measured
from ..declaring.operation import Method
from ..declaring.rules import Number
from .job import Arrays, Job
from .precision import batches_for_double, suits_single
from .sides import joined

RowReader = Callable[[slice], np.ndarray]


def _rows_of(arrays: Arrays, rows: slice | np.ndarray) -> Arrays:
    return {name: values[rows] for name, values in arrays.items()}


def _unfitted(method: Method, spectra: Floats, outcome: np.ndarray) -> Fit:
    """Bad pixels have their results already. The others wait for a fit, in double precision at the latest."""
    count = len(spectra)
    is_constant = outcome == status.CONSTANT
    waiting = np.where(outcome == 0, np.int8(status.NEEDS_DOUBLE), outcome)
    fit = Fit(np.full_like(spectra, np.nan), np.zeros(count, np.int32), waiting)
    fit.baseline[is_constant] = np.fmax.reduce(spectra[is_constant], axis=1, keepdims=True)
    for output in method.further_outputs:
        blank = is_constant[:, None] & ~np.isnan(spectra) if output.per_point else np.full(count, np.nan)
        fit.further[output.name] = blank
    return fit


def _add_doubts(fit: Fit, spectra: Floats, is_usable: np.ndarray, may_be_above: bool) -> None:
    if is_usable.any():
        rows = slice(None) if is_usable.all() else is_usable
        found = doubt.assess(spectra[rows], fit.baseline[rows], fit.ignored)
        fit.doubt = np.full(len(spectra), fit.doubt, np.int8)
        fit.doubt[rows] |= found & ~doubt.ABOVE_DATA if may_be_above else found


def _fit_side(job: Job, method: Method, data: np.ndarray, arrays: Arrays, **more: Floats) -> Fit:
    screened = job.standardise(data, arrays, job.arithmetic_type(data.dtype))
    spectra, outcome = screened.spectra, screened.outcome
    for name in job.per_pixel:
        if isinstance(rule := method.keywords[name].rule, Number):
            outcome[~rule.allows(arrays[name])] = status.INVALID_PARAMETER
    if "sigma" in arrays:
        is_wrong = (arrays["sigma"][:, job.order] <= 0) & ~np.isnan(spectra)
        outcome[is_wrong.any(axis=1) & (outcome == 0)] = status.INVALID_PARAMETER
    is_usable = is_first = outcome == 0
    limits = method.single if spectra.dtype == np.float32 else None
    if limits:
        is_first = is_usable & suits_single(limits, screened, job.grid, job.settings(arrays))
    if is_first.all():
        fit = job.run(spectra, arrays, **more)
    else:
        fit = _unfitted(method, spectra, outcome)
        if len(rows := np.flatnonzero(is_first)):
            fit.put(rows, job.run(spectra[rows], _rows_of(arrays, rows)))
    for rows in batches_for_double(fit, is_usable) if limits else ():
        fit.put(rows, job.run(spectra[rows].astype(float), _rows_of(arrays, rows)))
    if np.count_nonzero(fit.status):
        fit.baseline[fit.status == status.FAILED] = np.nan
    if "doubt" in job.outputs:
        _add_doubts(fit, spectra, is_usable, job.peaks == "both" or not method.is_recorded)
    return fit


def fit_block(job: Job, method: Method, data: np.ndarray, arrays: Arrays, **more: Floats) -> Fit:
    """On the ascending axis, with bands pointing up."""
    if len(sides := job.sides()) == 1:
        return _fit_side(job, method, data, arrays, **more)
    return joined([_fit_side(side, method, data, arrays) for side in sides])


def _in_place(job: Job, data: np.ndarray, results: Arrays) -> Arrays:
    """The keyword with which the operation writes straight into the result, if it can."""
    is_ascending = isinstance(job.order, slice) and not job.order.step
    out = next((results[name] for name in ("baseline", "corrected", "spectra") if name in results), None)
    if out is None or not job.operation.takes_out or not is_ascending:
        return {}
    return {"out": out} if out.dtype == job.arithmetic_type(data.dtype) else {}


def _store(job: Job, values: Mapping[str, Any], results: Arrays) -> None:
    for name, result in results.items():
        if job.declared[name].per_point:
            result[:, job.order] = values[name]
        else:
            result[:] = values[name]


def _store_fit(job: Job, fit: Fit, data: np.ndarray, results: Arrays) -> None:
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
    if job.bands:
        is_as_given = isinstance(job.operation, Method) and not job.operation.is_recorded
        values |= measured(job.bands, data[:, job.order], None if is_as_given else fit, job.peaks)
    if "uncertainty" in results:
        widths = np.nan if fit.uncertainty is None else fit.uncertainty
        widths = np.where((fit.status == status.CONSTANT)[:, None], 0, widths)
        values["uncertainty"] = np.where(np.isnan(fit.baseline), np.nan, widths)
    _store(job, values, results)
    if "corrected" in results:
        np.subtract(data, results["corrected"], out=results["corrected"])
    if "divided" in results:
        # A continuum at or below zero would turn the bands over, or blow them up.
        np.divide(data, np.where(results["divided"] > 0, results["divided"], np.nan), out=results["divided"])


def run_block(
    job: Job, read_data: RowReader, readers: Mapping[str, RowReader], whole: Arrays, rows: slice
) -> Exception | None:
    """Fills those rows of the results in `whole`. Returns what an outside function raised, if it did."""
    interrupts.check()
    data, arrays = read_data(rows), {name: read(rows) for name, read in readers.items()}
    operation, results = job.operation, _rows_of(whole, rows)
    with np.errstate(all="ignore"):  # `status` or NaN reports trouble
        if isinstance(operation, Method):
            fit = fit_block(job, operation, data, arrays, **_in_place(job, data, results))
            _store_fit(job, fit, data, results)
            return fit.failure
        spectra = job.standardise(data, {}, job.arithmetic_type(data.dtype)).spectra
        wanted = {"outputs": job.outputs} if operation.further_outputs else {}
        values = job.run(spectra, arrays, **wanted, **_in_place(job, data, results))
        _store(job, values if isinstance(values, dict) else {"spectra": values}, results)
        return None
