import mpmath
import numpy as np
import pytest
from scipy import sparse

from tests import references
from tests.spectra import assert_close, fluorescent, spectrum_array


def precise_solve(y, lam, order):
    """Banded Gaussian elimination in 60 digits."""
    n = len(y)
    d = sparse.eye(len(y), format="csr")
    for _ in range(order):
        d = d[1:] - d[:-1]
    with mpmath.workdps(60):
        a = {
            key: mpmath.mpf(lam) * int(value) + (key[0] == key[1]) for key, value in (d.T @ d).todok().items()
        }
        z = [mpmath.mpf(value) for value in y]
        after = [range(i + 1, min(i + order + 1, n)) for i in range(n)]
        for i in range(n):
            for row in after[i]:
                factor = a[row, i] / a[i, i]
                z[row] -= factor * z[i]
                for column in after[i]:
                    a[row, column] -= factor * a[i, column]
        for i in reversed(range(n)):
            z[i] = (z[i] - sum(a[i, column] * z[column] for column in after[i])) / a[i, i]
        return np.array(z, dtype=float)


@pytest.mark.parametrize(("lam", "order"), [(1e12, 1), (1e12, 2), (1e12, 3), (1e18, 2), (1e-3, 2)])
def test_no_digits_are_lost_at_extreme_lam(lam, order):
    t = np.linspace(0, 1, 2000)
    y = 3e4 + 500 * np.sin(3 * t) + np.random.default_rng(0).normal(0, 5, t.size)
    solved = spectrum_array(y).baseline.arpls(lam, diff_order=order, max_iter=0)
    assert np.abs(solved - precise_solve(y, lam, order)).max() < 1e-6


@pytest.mark.parametrize("order", [1, 2, 3])
def test_masks_and_uneven_steps_equal_a_dense_solve(order):
    x = np.cumsum(np.random.default_rng(0).uniform(0.5, 2, 300)) + 40 * (np.arange(300) > 150)
    y = fluorescent(1, 300).values[0]
    y[:4] = y[60:90] = y[-1] = np.nan
    result = spectrum_array(y, x).baseline.arpls(1e4, diff_order=order, spacing="coordinate")
    assert_close(result, references.arpls(y, 1e4, order, x), y)


@pytest.mark.slow
@pytest.mark.parametrize("points", [20_001, 200_001])
def test_long_spectra_take_fewer_lanes_and_agree(points):
    from pybaselines import Baseline

    da = fluorescent(5, points)
    assert_close(
        da.baseline.arpls(1e7, max_iter=5)[4], Baseline().arpls(da.values[4], 1e7, max_iter=5)[0], da
    )
