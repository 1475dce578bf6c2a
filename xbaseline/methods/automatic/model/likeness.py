"""How unlike a set a spectrum is, however few the set's spectra are."""

from collections.abc import Sequence

import numpy as np

from ....kernels.compiler import Floats
from ..network.binning import Binned
from ..network.context import detail_of
from ..network.first_fit import noise_of


def _energy(values: Floats) -> Floats:
    """Of the running median of three bins, in which a spike counts for little."""
    a, b, c = values[:, :-2], values[:, 1:-1], values[:, 2:]
    return np.square(np.clip(b, np.minimum(a, c), np.maximum(a, c))).mean(axis=1)


def _orthonormal(rows: Floats) -> list[Floats]:
    """By Gram and Schmidt's steps, which need no BLAS."""
    found: list[Floats] = []
    for row in rows:
        for unit in found:
            row = row - (row * unit).sum() * unit
        if (size := np.sqrt(np.square(row).sum())) > 1:  # less is rounding, since noise is far more
            found.append(row / size)
    return found


def unexplained(sides: list[Binned], components: Sequence[Floats]) -> Floats:
    """The share of each spectrum's bands that no mixture of the components gives, from zero to about one."""
    left = whole = np.zeros(len(sides[0].values))
    for binned, curves in zip(sides, components, strict=True):
        detail = np.nan_to_num(detail_of((binned.values - binned.values[:, :1]) / noise_of(binned)))
        residual = detail * binned.valid
        whole = whole + _energy(residual) + 1
        mixture = np.zeros(detail.shape)
        for unit in _orthonormal(detail_of(curves)):
            mixture += (detail * unit).sum(axis=1, keepdims=True) * unit
        left = left + np.maximum(_energy(residual - mixture * binned.valid) - 1, 0)
    return np.sqrt(left / whole)
