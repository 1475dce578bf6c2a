"""How much of each known background fits below a spectrum: quantile regression, with a free offset."""

import numpy as np

from ....kernels.compiler import Floats, frozen, jit
from ....kernels.elimination import solve_in_place
from ....kernels.simd.lanes import absolute, add_product, lane_sum, less_product, maximum, present, where
from ....kernels.simd.planes import Workspace, filled, flat, plane, planes_of, spectrum_planes

_QUANTILE = 0.03
_QUANTILE_ROUNDS = 20
_SOFTNESS = 0.1  # standard deviations of the noise, within which the quantile loss is rounded off


@jit
def _regress(spectra: Floats, curves: Workspace, work: Workspace, matrix: Floats, amounts: Floats) -> None:
    y = plane(work, 0)
    weights = plane(work, 1)
    size = len(curves)
    for index in range(len(spectra)):
        for i in range(spectra.shape[1]):
            flat(y)[i] = spectra[index, i]
        for i in range(len(y)):
            weights[i] = where(present(y[i]), 1.0, 0.0)
        found = amounts[index]
        for _ in range(_QUANTILE_ROUNDS):
            for row in range(size):
                # Beyond the diagonal comes the sum with the spectrum itself.
                for column in range(row + 2):
                    other = plane(curves, column) if column <= row else y
                    sums = filled(y, 0.0)
                    for i in range(len(y)):
                        product = where(present(y[i]), plane(curves, row)[i] * other[i], 0.0)
                        sums = add_product(sums, weights[i], product)
                    matrix[row, column] = lane_sum(sums)
                found[row] = matrix[row, row + 1]
                # The small ridge keeps backgrounds that are nearly alike, or nearly level, solvable.
                matrix[row, row] = matrix[row, row] * (1 + 1e-11) + 1e-100
            solve_in_place(matrix, found, size)
            for i in range(len(y)):
                d = y[i]
                for row in range(size):
                    d = less_product(d, found[row], plane(curves, row)[i])
                weights[i] = where(d > 0.0, _QUANTILE, 1 - _QUANTILE) / maximum(absolute(d), _SOFTNESS)


def amounts_below(spectra: Floats, backgrounds: Floats) -> Floats:
    """[spectrum, background]"""
    size = len(backgrounds) + 1
    curves = planes_of(np.vstack([backgrounds, np.ones(spectra.shape[1])]), size)
    work = spectrum_planes(2, spectra.shape[1])
    work["lanes"][0] = np.nan  # so beyond its end, a spectrum is missing
    amounts = np.empty((len(spectra), size))
    above_lowest = spectra - np.fmin.reduce(spectra, axis=1, keepdims=True)
    _regress(frozen(above_lowest), curves, work, np.empty((size, size + 1)), amounts)
    return amounts[:, :-1]
