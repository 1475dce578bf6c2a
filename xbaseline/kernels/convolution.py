"""One layer of a network along a spectrum, in float32. It uses no BLAS, so neighbours cannot change a result.

Values are [spectrum, place, channel], with the lanes along the channels. Places come in multiples of eight,
and channels in multiples of sixteen.
"""

from typing import NamedTuple

import numpy as np

from .compiler import Floats, frozen, jit
from .simd.exponential import exp
from .simd.lanes import add_product
from .simd.planes import address, overlay, row_width, width_of


class Layer(NamedTuple):
    weights: Floats  # [row of lanes, tap and input channel, lane]
    bias: Floats

    @classmethod
    def of(cls, weights: Floats, bias: Floats) -> "Layer":
        """From weights as [output channel, tap and input channel]."""
        tiled = weights.reshape(-1, row_width(np.float32), weights.shape[1]).swapaxes(1, 2)
        return cls(frozen(tiled, np.float32), frozen(bias, np.float32))


@jit
def _convolve(values: Floats, layer: Layer, is_activated: bool, padded: Floats, out: Floats) -> None:
    size, places, channels = values.shape[1] * values.shape[2], out.shape[1], out.shape[2]
    terms, step = layer.weights.shape[1], size // places
    inside = overlay(address(padded, (terms - step) // 2), 0, size)
    bias = overlay(address(layer.bias, 0), 0, channels)
    rows = len(bias)
    for index in range(len(values)):
        given = overlay(address(values, index * size), 0, size)
        for i in range(len(given)):
            inside[i] = given[i] / (1.0 + exp(0.0 - given[i])) if is_activated else given[i]
        for row in range(rows):
            weights = overlay(address(layer.weights, row * terms * width_of(bias)), 0, 0)
            for first in range(0, places, 8):
                x = address(padded, first * step)
                a = b = c = d = e = f = g = h = bias[row]
                for j in range(terms):
                    w = weights[j]
                    a, b = add_product(a, w, x[j]), add_product(b, w, x[j + step])
                    c, d = add_product(c, w, x[j + 2 * step]), add_product(d, w, x[j + 3 * step])
                    e, f = add_product(e, w, x[j + 4 * step]), add_product(f, w, x[j + 5 * step])
                    g, h = add_product(g, w, x[j + 6 * step]), add_product(h, w, x[j + 7 * step])
                sums = overlay(address(out, (index * places + first) * channels + row * width_of(bias)), 0, 0)
                sums[0], sums[rows], sums[2 * rows], sums[3 * rows] = a, b, c, d
                sums[4 * rows], sums[5 * rows], sums[6 * rows], sums[7 * rows] = e, f, g, h


def convolved(values: Floats, layer: Layer, stride: int = 1, is_activated: bool = False) -> Floats:
    """With zeros beyond both ends. If `is_activated`, each value x first becomes x / (1 + exp(-x))."""
    count, places, channels = values.shape
    out = np.empty((count, places // stride, len(layer.bias)), np.float32)
    padded = np.zeros(places * channels + layer.weights.shape[1], np.float32)
    _convolve(frozen(values, np.float32), layer, is_activated, padded, out)
    return out
