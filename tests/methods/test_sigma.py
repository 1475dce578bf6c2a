"""`sigma`, against dense solves. The contract has what holds for every method that takes it."""

import numpy as np
import pytest
import xarray as xr

from tests.spectra import assert_close, image

DA = image(1, 3)
X = DA.wavenumber.values
SIGMA = DA[0, 0].drop_vars(["y", "x"]).copy(data=np.random.default_rng(0).uniform(2, 30, 200))
RELATIVE = SIGMA.values / np.median(SIGMA)


def whittaker(y, weights, lam, order=2):
    penalty = np.diff(np.eye(len(y)), order, axis=0)
    weights = weights / RELATIVE**2
    return np.linalg.solve(np.diag(weights) + lam * penalty.T @ penalty, weights * y)


def polynomial(y, order):
    return np.polynomial.Polynomial.fit(X, y, order, w=1 / RELATIVE)(X)


def each_spectrum(function):
    return np.apply_along_axis(function, -1, DA.values)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_arpls(order):
    def dense(y):
        weights = np.ones(200)
        for _ in range(6):
            z = whittaker(y, weights, 1e4, order)
            residual = (y - z) / RELATIVE
            below = residual[residual < 0]
            deviation = below.std(ddof=1)
            weights = 1 / (
                1 + np.exp(np.minimum(2 * (residual - 2 * deviation + below.mean()) / deviation, 500))
            )
        return z

    assert_close(
        DA.baseline.arpls(1e4, diff_order=order, max_iter=5, tol=0, sigma=SIGMA), each_spectrum(dense), DA
    )


def test_drpls():
    first, second = (np.diff(np.eye(200), order, axis=0) for order in (1, 2))
    matrix = np.diag(RELATIVE**-2) + first.T @ first + 1e4 * 0.5 * second.T @ second
    expected = each_spectrum(lambda y: np.linalg.solve(matrix, y / RELATIVE**2))
    assert_close(DA.baseline.drpls(1e4, max_iter=0, sigma=SIGMA), expected, DA)


def test_mcals_levels_the_flanks_in_the_units_of_the_data():
    flat = DA.baseline.correct("mcals", lam_2=1e9, regions=[(X[50], X[70])], flank=1, sigma=SIGMA)
    assert_close(flat[..., 50], flat[..., 70], DA, 1e-4)


@pytest.mark.parametrize("order", [0, 3, 5, 8])
def test_poly(order):
    assert_close(
        DA.baseline.poly(order, sigma=SIGMA), each_spectrum(lambda y: polynomial(y, order)), DA, 1e-9
    )


def test_poly_with_a_background():
    known = SIGMA.copy(data=np.sin(X / 70))
    design = np.c_[np.ones(200), X, known]
    expected = each_spectrum(lambda y: design @ np.linalg.lstsq(design / RELATIVE[:, None], y / RELATIVE)[0])
    assert_close(DA.baseline.poly(1, background=known, sigma=SIGMA), expected, DA, 1e-9)


def test_modpoly():
    def plain(y):
        z = polynomial(y, 4)
        for _ in range(10):
            z = polynomial(y := np.minimum(y, z), 4)
        return z

    assert_close(DA.baseline.modpoly(4, max_iter=10, tol=0, sigma=SIGMA), each_spectrum(plain), DA, 1e-9)


def test_it_helps_where_part_of_the_axis_is_noisy():
    sigma = SIGMA.copy(data=np.where(X > 1300, 40.0, 2.0))
    truth = 300 + 0.1 * X
    noise = sigma.values * np.random.default_rng(0).normal(size=(50, 200))
    da = xr.DataArray(
        truth + 30 * np.exp(-(((X - 900) / 40) ** 2)) + noise, {"wavenumber": X}, ("sample", "wavenumber")
    )
    plain, weighted = (abs(da.baseline.arpls(1e5, **more) - truth).mean() for more in ({}, {"sigma": sigma}))
    assert weighted < 0.6 * plain


def test_values_that_are_not_positive():
    sigma = xr.ones_like(DA)
    sigma[0, 1, 5] = 0
    with pytest.raises(ValueError, match="sigma must be > 0 everywhere, but holds 0"):
        DA.baseline.asls(sigma=sigma)
    assert DA.baseline.fit("asls", sigma=sigma.chunk()).status.values.tolist() == [[0, 6, 0]]
    with pytest.raises(TypeError, match="sigma must be a DataArray"):
        DA.baseline.asls(sigma=SIGMA.values)


def test_an_outside_function_keeps_the_keyword():
    assert (DA.baseline.apply(lambda y, sigma: sigma, sigma=4) == 4).all()
