"""The kernels under the network of `auto`, against plain versions written from their equations."""

import numpy as np
import pytest

from xbaseline.kernels.convolution import Layer, convolved
from xbaseline.kernels.varying import smoothed


def test_the_varying_smoother_solves_its_equation():
    rng = np.random.default_rng(0)
    y, weights, lam = rng.normal(size=(3, 60)), rng.random((3, 60)), 10 ** rng.uniform(-2, 4, (3, 60))
    weights[:, :7] = weights[:, 20:30] = 0
    differences = np.diff(np.eye(60), 2, axis=0)
    for found, values, w, stiffness in zip(
        smoothed(y, weights + 1e-7, lam), y, weights + 1e-7, lam, strict=True
    ):
        matrix = np.diag(w) + differences.T @ (stiffness[1:-1, None] * differences)
        np.testing.assert_allclose(found, np.linalg.solve(matrix, w * values), atol=1e-7)


def test_the_stiffest_smoother_is_the_straight_line():
    y = np.random.default_rng(0).normal(size=(1, 512))
    line = np.polyval(np.polyfit(np.arange(512), y[0], 1), np.arange(512))
    np.testing.assert_allclose(smoothed(y, np.full(512, 1e-7), 1e18)[0], line, atol=1e-9)


@pytest.mark.parametrize(("taps", "stride"), [(1, 1), (3, 1), (5, 1), (8, 4)])
@pytest.mark.parametrize("is_activated", [False, True])
def test_convolution(taps, stride, is_activated):
    rng = np.random.default_rng(0)
    values, weights, bias = (
        rng.normal(0, 3, (2, 32, 16)),
        rng.normal(size=(48, taps, 16)),
        rng.normal(size=48),
    )
    taken = values / (1 + np.exp(-values)) if is_activated else values
    padded = np.pad(taken, ((0, 0), ((taps - stride) // 2,) * 2, (0, 0)))
    windows = np.lib.stride_tricks.sliding_window_view(padded, taps, axis=1)[:, ::stride]
    found = convolved(values, Layer.of(weights.reshape(48, -1), bias), stride, is_activated)
    np.testing.assert_allclose(found, np.einsum("spct,otc->spo", windows, weights) + bias, atol=2e-4)
