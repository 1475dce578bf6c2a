"""What the numbers in a column or a row show of it, whatever it is called."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from itertools import permutations
from typing import Any

import numpy as np

_RECIPROCALS = (1e7, 1e4, 1239.84)  # nm × cm⁻¹, µm × cm⁻¹ and nm × eV
_UNIT_RATIOS = (1, 60, 1 / 60, 1e3, 1e-3, 6e4)  # among ms, s and min
_PROBED = 16  # points
FEWEST_FOR_ORDER = 8  # fewer may be in order by chance
_STATISTICS: dict[str, Callable[..., Any]] = {
    "total": np.nansum,
    "mean": np.nanmean,
    "median": np.nanmedian,
    "least": np.nanmin,
    "greatest": np.nanmax,
    "deviation": np.nanstd,
    "sample deviation": partial(np.nanstd, ddof=1),
}


def probed(values: np.ndarray, count: int = _PROBED) -> np.ndarray:
    """Some points from all along the first dimension."""
    return values[:: max(len(values) // count, 1)]


def is_axis_like(values: np.ndarray) -> bool:
    """In order, but for a few repeats or steps back, as where two ranges are joined."""
    is_known = np.isfinite(values)
    known = values if is_known.all() else values[is_known]
    steps = len(known) - 1
    back, onward = sorted(int(each(known[1:], known[:-1]).sum()) for each in (np.greater, np.less))
    return steps >= max(len(values) // 2 - 1, 1) and onward > 0.6 * steps and back <= (steps + 35) // 50


def is_graduated(values: np.ndarray) -> bool:
    """In steps that change only slowly, which even a spectrum that rises throughout does not do."""
    steps = np.diff(values.astype(float))
    if len(steps) < 2 or not np.isfinite(steps).all() or not (typical := np.median(steps)):
        return False
    steps /= typical
    return bool(0.2 < steps.min() <= steps.max() < 5 and np.abs(np.diff(steps)).mean() < 0.1)


def is_counter(values: np.ndarray) -> bool:
    return values[0] in (0, 1) and bool(
        values[-1] - values[0] == len(values) - 1 and (np.diff(values) == 1).all()
    )


def are_identifiers(values: np.ndarray) -> bool:
    """As a data frame's row numbers are, even once it is filtered or shuffled."""
    return bool((values % 1 == 0).all() and (values >= 0).all() and len(np.unique(values)) == len(values))


def in_order(values: np.ndarray) -> set[int]:
    """The columns whose first values rise or fall throughout: only those need a closer look."""
    steps = np.diff(values[:_PROBED], axis=0)
    is_ordered = ~(steps <= 0).any(axis=0) | ~(steps >= 0).any(axis=0)
    return set(np.flatnonzero(is_ordered).tolist())


def is_in_step(column: np.ndarray, x: np.ndarray) -> bool:
    """As another axis would be. A spectrum may well be headed "Raman", "channel" or "energy"."""
    along = column[np.argsort(x, kind="stable")]
    known = along[np.isfinite(along)]
    return len(known) < 2 or is_axis_like(known)


def is_reciprocal(column: np.ndarray, x: np.ndarray) -> bool:
    """Whether one is a wavelength, and the other its wavenumber, Raman shift or energy."""
    column, x = probed(column), probed(x)
    return any(
        np.ptp(product / a + sign * b) < 0.01 * np.ptp(b)
        for product in _RECIPROCALS
        for a, b in ((x, column), (column, x))
        for sign in (1, -1)
    )


def is_mirrored(column: np.ndarray, x: np.ndarray) -> bool:
    """Whether their sum is fixed, as that of kinetic and binding energy is."""
    return bool(np.ptp(probed(column) + probed(x)) < 0.1 * np.ptp(x) / len(x) + 1e-4 * np.ptp(x))


def is_rival(column: np.ndarray, x: np.ndarray) -> bool:
    """Whether it covers much the same range as the axis."""
    if not is_axis_like(column):
        return False
    low, high = np.nanmin(column), np.nanmax(column)
    return min(high, x.max()) - max(low, x.min()) > 0.5 * max(high - low, np.ptp(x))


def is_step_size(column: np.ndarray, x: np.ndarray) -> bool:
    """Whether it adds up to the axis's range, and follows the axis on the way."""
    sums, distances = np.cumsum(np.abs(column[1:])), np.abs(x[1:] - x[0])
    return any(np.abs(sums / ratio - distances).max() < 0.02 * distances[-1] for ratio in _UNIT_RATIOS)


def is_proportional(one: np.ndarray, other: np.ndarray) -> bool:
    one, other = probed(one), probed(other)
    scaled = other * np.abs(one).sum() / np.abs(other).sum()
    return bool(np.abs(one - scaled).max() < 0.01 * np.ptp(one))


def follows(fit: np.ndarray, measured: np.ndarray) -> bool:
    fit, measured = probed(fit, 256), probed(measured, 256)
    is_known = np.isfinite(fit - measured)
    return bool(
        is_known.any() and np.median(np.abs(fit - measured)[is_known]) < 0.1 * np.ptp(measured[is_known])
    )


def is_much_smoother(one: np.ndarray, other: np.ndarray) -> bool:
    """As a fitted curve is beside a measurement."""
    own, others = (np.nansum(np.abs(np.diff(each, 2))) / np.nansum(np.abs(each)) for each in (one, other))
    return bool(own < 0.2 * others)


def ratio_of(result: np.ndarray, columns: dict[int, np.ndarray]) -> set[int]:
    """The columns of which it is the quotient or its logarithm, less any dark signal. Else none."""
    result = probed(result, 64)
    columns = {index: probed(each, 64) for index, each in columns.items()}
    spread = np.median(np.abs(result - np.median(result)))
    for used in (*permutations(columns, 2), *permutations(columns, 3)):
        sample, reference, dark = [*(columns[index] for index in used), np.zeros(1)][:3]
        quotient = (sample - dark) / (reference - dark)
        # A flat reference leaves one spectrum a multiple of another, as in a series of dilutions.
        multiple = np.median(np.abs(result - sample * np.median(result / sample)))
        bound = min(0.02 * spread, 0.1 * multiple if np.ptp(reference) else np.inf * (reference[0] != 1))
        for expected in (quotient, 100 * quotient, -np.log10(quotient)):
            if np.quantile(np.nan_to_num(np.abs(result - expected), nan=np.inf), 0.7, method="lower") < bound:
                return set(used)
    return set()


def statistic_of(values: np.ndarray, index: int, others: Sequence[int]) -> str | None:
    """Which one a column is, of those other columns."""
    some = probed(values)
    own, rest = some[:, index], some[:, others]
    if len(others) < 2 or not np.isfinite(own).any():
        return None
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of points that all lack
        errors = {name: np.nanmax(np.abs(own - each(rest, axis=1))) for name, each in _STATISTICS.items()}
    name = min(errors, key=errors.__getitem__)
    return name if errors[name] < 0.005 * np.nanmax(np.abs(own)) else None


def continues_spectra(values: np.ndarray, spectra: np.ndarray) -> bool:
    """Whether they are as like the first row of `spectra` as the next rows are like one another."""
    own, usual = np.abs(values - spectra[0]), np.abs(np.diff(spectra[:FEWEST_FOR_ORDER], axis=0))
    return bool(np.median(own) < 4 * np.median(usual) < 0.2 * np.median(np.abs(spectra[0])))
