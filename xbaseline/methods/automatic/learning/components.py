"""The few components that a set's spectra are mixtures of."""

from typing import NamedTuple

import numpy as np

from ....kernels.compiler import Floats
from ....kernels.windows import bridged
from ....statistics.low_rank import Decomposition, denoising_threshold, truncated_svd, without_outliers
from ....statistics.noise import count_size
from ....statistics.robust import running_median_of_seven
from ....statistics.unmixing import MOST_MISSING, OUTLYING, project

_MOST_COMPONENTS = 24
_LARGEST = 1e6  # over the noise; products of larger values would round the weak components away
_FEWEST_SPECTRA = 12
SPECTRA_PER_COMPONENT = 4
_MOST_LEVERAGE = (0.45, 6.0)  # outright, or times the mean leverage if that is more


class Subspace(NamedTuple):
    """spectra[rows] is about scores @ components. Each component carries the noise of one spectrum."""

    rows: np.ndarray
    scores: Floats
    components: Floats  # zero in columns that too few spectra have


def _spikes(spectra: Floats, counts: Floats) -> np.ndarray:
    """A narrow band stands out in many spectra at the same place; a spike stands out in one."""
    excess = np.abs(spectra - running_median_of_seven(spectra))
    usual = np.sort(np.ascontiguousarray(excess.T))[:, int(0.9 * (len(excess) - 1))]
    return excess > np.maximum(OUTLYING, 4 * counts) + 4 * usual


def _above_noise(values: Floats) -> Decomposition:
    found, least = truncated_svd(values, _MOST_COMPONENTS), denoising_threshold(values.shape)
    # Crowded bands make a spectrum seem noisier than it is; what the components leave tells the truth.
    strong = found.above(least).singular_values
    freedom = max(np.prod(np.subtract(values.shape, len(strong))), 1)
    variance = (np.vdot(values, values) - np.square(strong).sum()) / freedom
    return found.above(least * np.sqrt(np.clip(variance, 0.1, 1)))


def _filled(holed: Floats) -> Floats:
    """Missing points are taken from the set, by ever more components.

    Given all at once, some components would be those of the first guess at the gaps, and would keep it.
    """
    values = bridged(holed)
    rows = np.isnan(holed).any(axis=1)
    for rank in np.geomspace(1, _MOST_COMPONENTS, _MOST_COMPONENTS // 2, dtype=int) if rows.any() else ():
        components = (
            truncated_svd(values, rank, is_rough=True).above(denoising_threshold(values.shape)).components
        )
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
    values = np.where(
        _spikes(bridged(values[rows]), count_size(spectra[rows])[:, None]), np.nan, values[rows]
    )
    is_moderate = np.fmax.reduce(np.abs(values), axis=1) < _LARGEST
    if is_moderate.sum() < _FEWEST_SPECTRA:
        return None
    kept, (scores, _, found) = without_outliers(_filled(values[is_moderate]), _above_noise, *_MOST_LEVERAGE)
    rows = rows[is_moderate][kept]
    if not 0 < len(found) <= len(rows) / SPECTRA_PER_COMPONENT:
        return None
    components = np.zeros((len(found), spectra.shape[1]))
    components[:, columns] = found * profile[columns]
    return Subspace(rows, scores, components)
