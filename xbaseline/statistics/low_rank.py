"""The few components of which many spectra are mixtures. The noise must have a standard deviation of one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..kernels.compiler import Floats

_SPARE = 4  # further vectors, without which the power iteration blurs the weakest components


class Decomposition(NamedTuple):
    """The values are about scores @ components, with the strongest component first."""

    scores: Floats  # orthonormal columns
    singular_values: Floats
    components: Floats  # each sums to at least zero, and carries the noise of one spectrum

    def above(self, least: float) -> "Decomposition":
        rank = int(np.sum(self.singular_values > least))
        return Decomposition(self.scores[:, :rank], self.singular_values[:rank], self.components[:rank])

    @property
    def leverages(self) -> Floats:
        """Of each spectrum. One that alone makes a component has a leverage of one."""
        return np.square(self.scores).sum(axis=1)


def noise_edge(shape: tuple[int, ...]) -> float:
    """The largest singular value of pure noise."""
    return float(np.sqrt(shape).sum())


def denoising_threshold(shape: tuple[int, ...]) -> float:
    """The singular value below which a component is better dropped, by Gavish and Donoho (2014)."""
    aspect = min(shape) / max(shape)
    square = 2 * (aspect + 1) + 8 * aspect / (aspect + 1 + np.sqrt(aspect**2 + 14 * aspect + 1))
    return float(np.sqrt(square * max(shape)))


def truncated_svd(values: Floats, rank: int, is_rough: bool = False) -> Decomposition:
    """A rough one is much quicker. It keeps to a span that power iteration finds from a fixed start."""
    from scipy.linalg import eigh  # slow to import

    if not rank:
        return Decomposition(values[:, :0], np.empty(0), values[:0])
    span = None
    if is_rough and rank + _SPARE < min(values.shape):
        span = np.random.default_rng(0).standard_normal((len(values), rank + _SPARE))
        for _ in range(2):
            span = np.linalg.qr(values @ (span.T @ values).T)[0]
        values = span.T @ values
    squares, scores = eigh(values @ values.T, subset_by_index=(max(len(values) - rank, 0), len(values) - 1))
    scores = scores[:, ::-1]
    components = scores.T @ values
    signs = np.where(components.sum(axis=1) < 0, -1, 1)
    scores = scores if span is None else span @ scores
    return Decomposition(scores * signs, np.sqrt(squares[::-1].clip(0)), components * signs[:, None])


def without_outliers(
    values: Floats, decompose: Callable[[Floats], Decomposition], most_leverage: float, times_mean: float
) -> tuple[np.ndarray, Decomposition]:
    """The rows that are kept, and their decomposition.

    A spectrum with a component of its own says nothing of the rest, and would explain its own spikes.
    """
    rows, found = np.arange(len(values)), decompose(values)
    for _ in range(3):
        is_usual = found.leverages < max(
            most_leverage, times_mean * len(found.components) / max(len(rows), 1)
        )
        if is_usual.all():
            break
        rows = rows[is_usual]
        found = decompose(values[rows])
    return rows, found
