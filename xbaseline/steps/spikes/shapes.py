"""The shapes of which a set's spectra are mixtures, or those of a part of the set."""

from typing import NamedTuple, Self

import numpy as np

from ...engine.sampling import spread
from ...kernels.compiler import Floats
from ...kernels.windows import bridged

_MOST_SHAPES = 15  # beside the constant; a whole number of the kernel's groups
_SPARE_SHAPES = 8  # in the power iteration
_SPECTRA_PER_SHAPE = 3
_ABOVE_NOISE = 1.2  # times the largest singular value of pure noise
_LARGEST = 1e6  # noises; beside more, float32 would lose the weak shapes
_OWN_SHAPE = 0.6  # the share of a shape that one spectrum makes
_GRAIN = 2.0**-3  # in noises. Rounding keeps BLAS's last bits out of the results.


class Levelled(NamedTuple):
    """Spectra without gaps, about their means and in their noises."""

    values: Floats
    is_tame: np.ndarray  # the others are zeros
    products: Floats | None = None  # of all pairs of spectra

    @classmethod
    def of(cls, spectra: Floats, noises: Floats) -> Self:
        values = bridged(spectra)
        values -= values.mean(axis=1, keepdims=True)
        values *= 1 / noises[:, None]
        is_tame = np.ptp(values, axis=1) < _LARGEST
        values[~is_tame] = 0
        return cls(values, is_tame)

    def with_products(self) -> Self:
        """They pay where the shapes of several parts are wanted."""
        return self._replace(products=self.values @ self.values.T)

    def _leading(self, rows: np.ndarray, most: int) -> tuple[Floats, Floats]:
        """Unit scores of those rows and their shapes, by power iteration from some of them."""
        values, _, products = self
        start = rows[spread(len(rows), most + _SPARE_SHAPES)]
        span = np.zeros((len(values), len(start)))
        span[rows] = np.linalg.qr(
            (values @ values[start].T if products is None else products[:, start])[rows]
        )[0]
        span[rows] = np.linalg.qr(
            (values @ (span.T @ values).T if products is None else products @ span)[rows]
        )[0]
        shapes = span.T @ values
        squares, turns = np.linalg.eigh(shapes @ shapes.T)
        floor = _ABOVE_NOISE * np.sqrt([len(rows), values.shape[1]]).sum()
        turns = turns[:, squares > floor**2][:, ::-1][:, :most]
        return span[rows] @ turns, turns.T @ shapes

    def shapes(self, is_used: np.ndarray | bool = True) -> Floats:
        """The constant first; or none at all, if nothing stands above the noise."""
        rows = np.flatnonzero(self.is_tame & is_used)
        shapes = self.values[:0]
        for _ in range(3):
            if not (most := min(len(rows) // _SPECTRA_PER_SHAPE, shapes.shape[1] // 8, _MOST_SHAPES)):
                break
            scores, shapes = self._leading(rows, most)
            # A spectrum with a shape of its own would explain its own spike.
            is_usual = (np.square(scores) < _OWN_SHAPE).all(axis=1)
            if is_usual.all():
                break
            rows = rows[is_usual]
        if not len(shapes):
            return shapes
        shapes = np.rint(shapes * np.copysign(1 / _GRAIN, shapes[:, :1]))
        return np.vstack([np.ones(shapes.shape[1]), shapes / np.abs(shapes).max(axis=1, keepdims=True)])
