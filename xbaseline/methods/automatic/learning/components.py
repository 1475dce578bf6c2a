"""The few components that a set's spectra are mixtures of."""

from typing import NamedTuple

import numpy as np

from ....kernels.compiler import Floats
from ....kernels.unmixing import MOST_MISSING, OUTLYING, project
from ....kernels.windows import bridged, row_quantile
from ...reweighted.refined.noise import noise_levels

_MOST_COMPONENTS = 24
_LARGEST = 1e6  # over the noise; products of larger values would round the weak components away
_FEWEST_SPECTRA = 12
SPECTRA_PER_COMPONENT = 4
_MOST_LEVERAGE = 0.45  # the leverage of a spectrum, which is one if it alone makes a component


class Subspace(NamedTuple):
    """spectra[rows] is about scores @ components. Each component carries the noise of one spectrum."""

    rows: np.ndarray
    scores: Floats
    components: Floats  # zero in columns that too few spectra have


def noise_profile(spectra: Floats) -> Floats:
    """The noise at each point over the typical noise. Fourth differences see little of even narrow bands."""
    from scipy.ndimage import median_filter, uniform_filter1d  # slow to import

    points = spectra.shape[1]
    if points < 2 * _MOST_COMPONENTS:
        return np.ones(points)
    sizes = row_quantile((np.abs(np.diff(spectra, 4)) / noise_levels(spectra)[:, None]).T, 0.5)
    sizes = np.nan_to_num(bridged(np.pad(sizes, 2, "edge")[None])[0])
    width = max(points // 25, 15) | 1
    sizes = uniform_filter1d(median_filter(sizes, width, mode="reflect"), width // 3, mode="reflect")
    # Smoothed spectra seem calmer between their bands than they are.
    return np.clip(sizes / typical, 0.7, _LARGEST) if (typical := np.median(sizes)) > 0 else np.ones(points)


def count_size(spectra: Floats) -> Floats:
    """[spectrum, 1]: among a few counts, the size of one. In other data it is far below the noise."""
    steps = np.abs(np.diff(spectra))
    return np.nan_to_num(np.fmin.reduce(np.where(steps > 0, steps, np.nan), axis=1, keepdims=True))


def _spikes(spectra: Floats, counts: Floats) -> np.ndarray:
    """A narrow band stands out in many spectra at the same place; a spike stands out in one."""
    from scipy.ndimage import median_filter  # slow to import

    padded = np.pad(spectra, ((0, 0), (3, 3)), "edge")
    # SciPy is much quicker along one long line than along the rows of a table.
    excess = np.abs(spectra - median_filter(padded.ravel(), 7).reshape(padded.shape)[:, 3:-3])
    usual = np.quantile(excess, 0.9, axis=0, method="lower")
    return excess > np.maximum(OUTLYING, 4 * counts) + 4 * usual


def _noise_size(values: Floats) -> float:
    """The singular value below which a component is better dropped, by Gavish and Donoho (2014)."""
    aspect = min(values.shape) / max(values.shape)
    square = 2 * (aspect + 1) + 8 * aspect / (aspect + 1 + np.sqrt(aspect**2 + 14 * aspect + 1))
    return float(np.sqrt(square * max(values.shape)))


def _leading(values: Floats) -> tuple[Floats, Floats]:
    """Unit scores and their components, for as many directions as stand above noise, up to the limit."""
    from scipy.linalg import eigh

    count = len(values)
    products = values @ values.T
    squares, scores = eigh(products, subset_by_index=(max(count - _MOST_COMPONENTS, 0), count - 1))
    least = _noise_size(values) ** 2
    # Crowded bands make a spectrum seem noisier than it is; what the components leave tells the truth.
    rank = np.sum(squares > least)
    left = (np.trace(products) - squares[squares > least].sum()) / max(
        np.prod(np.subtract(values.shape, rank)), 1
    )
    scores = scores[:, squares > least * np.clip(left, 0.1, 1)][:, ::-1]
    components = scores.T @ values
    signs = np.where(components.sum(axis=1) < 0, -1, 1)
    return scores * signs, components * signs[:, None]


def _strongest(values: Floats, rank: int) -> Floats:
    """The leading components, roughly but quickly: power iteration from a fixed start."""
    span = np.random.default_rng(0).standard_normal((len(values), rank + 4))
    for _ in range(2):
        span = np.linalg.qr(values @ (values.T @ span))[0]
    _, sizes, components = np.linalg.svd(span.T @ values, full_matrices=False)
    return (sizes[:, None] * components)[:rank][sizes[:rank] > _noise_size(values)]


def _filled(holed: Floats) -> Floats:
    """Missing points are taken from the set, by ever more components.

    Given all at once, some components would be those of the first guess at the gaps, and would keep it.
    """
    values = bridged(holed)
    rows = np.isnan(holed).any(axis=1)
    for rank in np.geomspace(1, _MOST_COMPONENTS, _MOST_COMPONENTS // 2, dtype=int) if rows.any() else ():
        components = _strongest(values, rank)
        if len(components):
            guess = project(
                holed[rows],
                np.ones(values.shape[1]),
                components,
                components,
                ridge=len(values),
                with_misfits=False,
            )[0]
            values[rows] = np.where(np.isnan(holed[rows]) & np.isfinite(guess), guess, values[rows])
        if len(components) < rank or rank > len(values) / SPECTRA_PER_COMPONENT:
            break
    return values


def find_subspace(spectra: Floats, profile: Floats) -> Subspace | None:
    """For spectra in units of their noise. There is none if they are too few for their variety."""
    columns = np.isnan(spectra).mean(axis=0) < 0.5
    values = spectra[:, columns] / profile[columns]
    rows = np.flatnonzero(np.isnan(values).sum(axis=1) < MOST_MISSING * columns.sum())
    if len(rows) < _FEWEST_SPECTRA or columns.sum() < 2 * _MOST_COMPONENTS:
        return None
    values = np.where(_spikes(bridged(values[rows]), count_size(spectra[rows])), np.nan, values[rows])
    is_tame = np.fmax.reduce(np.abs(values), axis=1) < _LARGEST
    if is_tame.sum() < _FEWEST_SPECTRA:
        return None
    rows = rows[is_tame]
    values = _filled(values[is_tame])
    scores, found = _leading(values)
    # A spectrum with a component of its own says nothing about the rest, and is better fitted alone.
    for _ in range(3):
        is_usual = np.square(scores).sum(axis=1) < max(_MOST_LEVERAGE, 6 * len(found) / len(values))
        if is_usual.all():
            break
        rows = rows[is_usual]
        values = values[is_usual]
        scores, found = _leading(values)
    if not 0 < len(found) <= len(rows) / SPECTRA_PER_COMPONENT:
        return None
    components = np.zeros((len(found), spectra.shape[1]))
    components[:, columns] = found * profile[columns]
    return Subspace(rows, scores, components)
