"""The vector type against NumPy. It rests on Numba's extension API, so an upgrade can break it here."""

import numba
import numpy as np
import pytest
from scipy.special import expit

from xbaseline.kernels.simd import lanes
from xbaseline.kernels.simd.exponential import exp, falling_logistic
from xbaseline.kernels.simd.planes import (
    address,
    filled,
    flat,
    is_single,
    overlay,
    plane,
    row_width,
    width_of,
    workspace,
)

ROWS = 6
widths = pytest.mark.parametrize(("width", "element"), [(1, "f8"), (16, "f8"), (32, "f4")])
kernel = numba.njit(error_model="numpy")


def planes_of(work):
    return work["lanes"][:, :ROWS]


@kernel
def operate(work):
    a, b = plane(work, 0), plane(work, 1)
    for i in range(len(a)):
        total = a[i]
        total += b[i]
        total -= 0.5
        plane(work, 2)[i] = total
        plane(work, 3)[i] = (2 - a[i]) * (b[i] + 1.5) / b[i]
        plane(work, 4)[i] = lanes.where((a[i] < b[i]) & (a[i] > 0.0), a[i], -1.0)
        plane(work, 5)[i] = lanes.where(lanes.present(a[i]), 1.0, 0.0)
        plane(work, 6)[i] = lanes.minimum(a[i], b[i])
        plane(work, 7)[i] = lanes.maximum(a[i], b[i])
        plane(work, 8)[i] = lanes.sqrt(lanes.absolute(a[i]))
        plane(work, 9)[i] = lanes.add_product(1.0, a[i], b[i])
        plane(work, 10)[i] = lanes.less_product(a[i], 3.0, b[i])


@widths
def test_each_lane_does_what_numpy_does(width, element):
    work = workspace(11, ROWS, width, element)
    a, b, *results = planes_of(work)
    # Eighths, so that a fused product is exact too.
    a[:], b[:] = np.random.default_rng(0).integers(-40, 40, (2, ROWS, width)) / 8
    a[:3, 0] = np.nan, np.inf, 1
    b[:3, 0] = 2, 2, 0
    operate(work)
    with np.errstate(all="ignore"):
        expected = [
            a + b - 0.5,
            (2 - a) * (b + 1.5) / b,
            np.where((a < b) & (a > 0), a, -1),
            ~np.isnan(a),
            np.fmin(a, b),
            np.fmax(a, b),
            np.sqrt(np.abs(a)),
            1 + a * b,
            a - 3 * b,
        ]
    np.testing.assert_array_equal(results, expected)
    assert not work["lanes"][:, ROWS:].any(), "wrote beyond a plane"


@kernel
def reach(work, last):
    source, target = plane(work, 0), plane(work, 1)
    target[0] = filled(source, 7)
    target[1] = 2.5
    target[2, last] = source[3, last]
    flat(target)[4 * (last + 1)] = flat(source)[last + 1]
    return len(source), lanes.lane_sum(source[2]), lanes.lane_value(source[5], last)


@widths
def test_rows_lanes_and_flat_values_are_the_same_memory(width, element):
    work = workspace(2, ROWS, width, element)
    source, target = planes_of(work)
    source[:] = np.arange(1, ROWS * width + 1).reshape(ROWS, width)
    assert reach(work, width - 1) == (ROWS, source[2].sum(), source[5, -1])
    expected = np.zeros((ROWS, width))
    expected[0] = 7
    expected[1] = 2.5
    expected[2, -1] = source[3, -1]
    expected[4, 0] = source[1, 0]
    np.testing.assert_array_equal(target, expected)
    assert work.ctypes.data % 64 == 0


@kernel
def exponentiate(work):
    values = plane(work, 0)
    for i in range(len(values)):
        values[i] = exp(values[i])


@pytest.mark.parametrize(("element", "clamp", "error"), [("f8", 200, 4e-13), ("f4", 30, 5e-7)])
def test_exp_is_accurate_and_clamped(element, clamp, error):
    x = np.r_[np.linspace(-clamp, clamp, 15_996), -np.inf, -1e30, 1e30, np.inf].astype(element)
    work = workspace(1, 1000, 16, element)
    work["lanes"][0, :1000] = x.reshape(1000, 16)
    exponentiate(work)
    expected = np.exp(np.clip(x, -clamp, clamp), dtype=float)
    np.testing.assert_allclose(work["lanes"][0, :1000].ravel(), expected, rtol=error)


@kernel
def weigh(work):
    values = plane(work, 0)
    for i in range(len(values)):
        values[i] = falling_logistic(values[i], filled(values, 0.5))


@pytest.mark.parametrize(("element", "clamp", "error"), [("f8", 200, 4e-13), ("f4", 30, 3e-6)])
def test_the_logistic_is_accurate_and_clamped(element, clamp, error):
    x = np.r_[np.linspace(-2 * clamp, 2 * clamp, 15_996), -np.inf, -1e30, 1e30, np.inf].astype(element)
    work = workspace(1, 1000, 16, element)
    work["lanes"][0, :1000] = x.reshape(1000, 16)
    weigh(work)
    expected = expit(-np.clip(x.astype(float) / 2, -clamp, clamp))
    np.testing.assert_allclose(work["lanes"][0, :1000].ravel(), expected, rtol=error)


@kernel
def survey(values):
    rows = overlay(address(values, 1), 2, len(values) - 1)
    last = rows[len(rows) - 1]
    return len(rows), width_of(rows), is_single(rows), lanes.lane_max(last), lanes.count_lanes(last == 1.0)


@pytest.mark.parametrize("element", ["f8", "f4"])
def test_an_overlay_reads_an_ordinary_array(element):
    width = row_width(element)
    values = np.random.default_rng(0).integers(0, 4, 2 + 3 * width).astype(element)
    values[3 + width :] += 2 * (np.arange(2 * width - 1) >= width - 1) * np.arange(2 * width - 1)
    last = values[3 + width : 3 + 2 * width]
    assert survey(values) == (2, width, element == "f4", last.max(), (last == 1).sum())
