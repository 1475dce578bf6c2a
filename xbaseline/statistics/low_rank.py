"""The few components of which many spectra are mixtures. The noise must have a standard deviation of one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..kernels.compiler import Floats

_SPARE = 4  # further vectors, without which the power iteration blurs the weakest components
_SPARE_STEPS = 24  # likewise for the Lanczos iteration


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


def _power_span(values: Floats, size: int) -> Floats:
    span = np.random.default_rng(0).standard_normal((len(values), size))
    for _ in range(2):
        span = np.linalg.qr(values @ (span.T @ values).T)[0]
    return span


def _krylov_span(values: Floats, size: int) -> Floats:
    """By the Lanczos iteration. It holds the components that stand clear of the noise."""
    span = np.random.default_rng(0).standard_normal((size, len(values)))
    for index in range(size):
        vector = values @ (span[index - 1] @ values)
        # Something new is added, for when an exact rank is used up.
        vector += (1e-15 * np.abs(vector).max() or 1.0) * span[index]
        for _ in range(2):
            vector -= span[:index] @ vector @ span[:index]
        span[index] = vector / np.linalg.norm(vector)
    return span.T


def truncated_svd(values: Floats, rank: int, is_rough: bool = False) -> Decomposition:
    """A large one is sought within a span that grows from a fixed start. A rough one has a smaller span."""
    if not rank:
        return Decomposition(values[:, :0], np.empty(0), values[:0])
    span = None
    if is_rough and rank + _SPARE < min(values.shape):
        span = _power_span(values, rank + _SPARE)
    elif 3 * (steps := 2 * rank + _SPARE_STEPS) < len(values):
        span = _krylov_span(values, steps)
    values = values if span is None else span.T @ values
    squares, scores = (each[..., ::-1][..., :rank] for each in np.linalg.eigh(values @ values.T))
    components = scores.T @ values
    signs = np.where(components.sum(axis=1) < 0, -1, 1)
    scores = scores if span is None else span @ scores
    return Decomposition(scores * signs, np.sqrt(squares.clip(0)), components * signs[:, None])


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
