"""The ways of looking at a sample that the tests for artefacts share."""

from collections.abc import Callable, Iterator

import numpy as np

from ....kernels.compiler import Floats
from ....kernels.windows import bridged, row_quantile
from ..noise import noise_levels
from ..picking import some

FEWEST_POINTS = 50  # on fewer, nothing is looked for
CLEAR = 6.0  # noises by which an artefact must stand out
_MOST_VIEWED = 12


def runs(is_marked: np.ndarray) -> Iterator[tuple[int, int]]:
    """The start and stop of each stretch that is true."""
    changes = np.flatnonzero(np.diff(is_marked, prepend=False, append=False)).tolist()
    return zip(changes[::2], changes[1::2], strict=True)


def running_median(values: Floats, window: int) -> Floats:
    from scipy.ndimage import median_filter  # slow to import

    return median_filter(values, window | 1, mode="nearest")


def column_median(values: Floats) -> Floats:
    return row_quantile(values.T, 0.5)


def views_of(spectra: Floats) -> tuple[Floats, Floats]:
    """The typical spectrum and a few others, without gaps; and the noise of each."""
    others = some(spectra[(~np.isnan(spectra)).sum(axis=1) >= FEWEST_POINTS // 2], _MOST_VIEWED)
    # Gaps are filled first, or a bright spectrum's absence would make a step.
    ordered = np.sort(bridged(spectra[~np.isnan(spectra).all(axis=1)]), axis=0)
    typical = ordered[len(ordered) // 4 : len(ordered) - len(ordered) // 4].mean(axis=0)
    typical[np.isnan(spectra).all(axis=0)] = np.nan
    views = np.vstack([typical, others]) if len(others) > 1 else typical[None]
    noise = noise_levels(views)
    noise[0] = max(noise[0], 0.7 * np.median(noise))  # what is small beside one spectrum's noise does no harm
    return bridged(views), noise


def by_vote(test: Callable[[Floats, float], np.ndarray], views: Floats, noise: Floats) -> np.ndarray:
    """Where the typical spectrum, which is first, shows it; or a quarter of the others."""
    typical, *others = map(test, views, noise)
    return typical | (np.sum(others, axis=0) >= max(len(others) / 4, 2))
