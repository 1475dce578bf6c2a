"""Single precision is used where it agrees with double, and nowhere else."""

import json

import numpy as np
import pytest
import xarray as xr

from tests.precisions import SINGLE, disagreement, measured_sets
from tests.spectra import fluorescent, spectrum_array
from xbaseline.methods.catalogue import METHODS
from xbaseline.methods.reweighted import asls
from xbaseline.synthetic import raman_image


@pytest.fixture(scope="module")
def da():
    return fluorescent(40, 400).astype("f4")


def is_double(da, method, **keywords):
    """For each spectrum. In single precision, some last bit always differs."""
    run = getattr(da.baseline, method)
    return (run(**keywords) == run(**keywords, precision="double")).all(da.dims[-1]).values


def test_the_methods_with_single_precision_are_listed():
    assert {name for name, each in METHODS.items() if each.single} == set(SINGLE)


@pytest.mark.parametrize("method", SINGLE)
def test_most_spectra_take_single_precision_and_agree(method):
    da = raman_image(30, 30, 512).intensity.astype("uint16")
    keywords = {"model": da.baseline.learn()} if method == "auto" else SINGLE[method]
    assert is_double(da, method, **keywords).mean() < 0.2
    assert np.mean(disagreement(da, method, **keywords) > 1e-5) < 0.01


@pytest.fixture(scope="module")
def sets(real_data):
    return measured_sets(real_data)


@pytest.mark.slow
@pytest.mark.parametrize("method", SINGLE)
def test_99_percent_agree_in_every_measured_file(method, sets):
    assert len(sets) > 25
    for name, arrays in sets.items():
        errors = np.concatenate([disagreement(each, method, **SINGLE[method]) for each in arrays])
        assert np.mean(errors > 1e-5) <= 0.01, name


@pytest.mark.parametrize(
    ("method", "inside", "outside"),
    [
        ("arpls", {"lam": 1e9}, {"lam": 2e9}),
        ("arpls", {"lam": 10.0}, {"lam": 9.0}),
        ("arpls", {"diff_order": 2}, {"diff_order": 3}),
        ("arpls", {"tol": 1e-4}, {"tol": 9e-5}),
        ("arpls", {"max_iter": 3}, {"max_iter": 1001}),
        ("asls", {"lam": 1e8}, {"lam": 2e8}),
        ("asls", {"p": 1e-3}, {"p": 9e-4}),
        ("airpls", {"lam": 1e7}, {"lam": 2e7}),
        ("airpls", {"tol": 1e-3}, {"tol": 9e-4}),
        ("poly", {"poly_order": 5}, {"poly_order": 6}),
        ("modpoly", {"tol": 1e-4}, {"mask_initial_peaks": True}),
        ("snip", {"max_half_window": 9}, {"max_half_window": 9, "lls": True}),
    ],
)
def test_the_limits_of_the_settings(da, method, inside, outside):
    assert is_double(da, method, **inside).mean() < 0.5
    assert np.mean(disagreement(da, method, **inside) > 1e-5) <= 0.05
    assert is_double(da, method, **outside).all()


def without(da, start, stop):
    return da.where((np.arange(400) < start) | (np.arange(400) >= stop))


@pytest.mark.parametrize("method", ["arpls", "asls", "airpls"])
@pytest.mark.parametrize(
    ("change", "inside", "outside"),
    [
        (lambda da, factor: da * factor, 1e-11, 1e-22),
        (lambda da, factor: da * factor, 1e14, 1e30),
        (lambda da, offset: da + offset, 25, 300),
        (lambda da, stop: without(da, 0, stop), 20, 21),
        (lambda da, start: without(da, start, 400), 380, 379),
        (lambda da, stop: without(da, 100, stop), 220, 221),
    ],
    ids=["small", "large", "offset", "start", "end", "gap"],
)
def test_the_limits_of_the_values(da, method, change, inside, outside):
    unit = da / np.ptp(da.values, axis=1, keepdims=True)
    assert is_double(change(unit, inside), method).mean() < 0.5
    assert np.mean(disagreement(change(unit, inside), method) > 1e-5) <= 0.05
    assert is_double(change(unit, outside), method).all()


def test_the_limits_of_the_length():
    assert is_double(fluorescent(4, 19).astype("f4"), "asls").all()
    assert not is_double(fluorescent(4, 12_000).astype("f4"), "asls").any()
    assert is_double(fluorescent(4, 12_001).astype("f4"), "asls").all()


@pytest.mark.parametrize("method", ["arpls", "asls", "airpls", "poly", "modpoly"])
def test_the_limit_of_an_uneven_axis(da, method):
    spacing = {} if "poly" in method else {"spacing": "coordinate"}
    bent = da.assign_coords(wavenumber=np.geomspace(1, 4, 400))
    assert is_double(bent, method, **spacing).mean() < 0.5
    assert np.mean(disagreement(bent, method, **spacing) > 1e-5) <= 0.05
    for x in (np.r_[np.arange(399.0), 2000], np.geomspace(1, 1e5, 400)):
        assert is_double(da.assign_coords(wavenumber=x), method, **spacing).all()


def test_few_counts_get_the_status_of_double_precision():
    counts = spectrum_array(np.random.default_rng(0).poisson(0.5, (100, 400)).astype("uint16"))
    single, double = (counts.baseline.fit("airpls", precision=each).status for each in (None, "double"))
    xr.testing.assert_equal(single, double)


def test_each_spectrum_is_decided_alone(da):
    mixed = da.copy()
    mixed[1::4] *= 1e20
    mixed[2::4] = 7
    lam = xr.DataArray(np.tile([1e5, 1e5, 1e5, 1e12], 10), dims="sample")
    fit = mixed.baseline.fit("asls", lam=lam)
    np.testing.assert_array_equal(is_double(mixed, "asls", lam=lam), np.tile([False, True, True, True], 10))
    for row in range(4):
        xr.testing.assert_equal(fit.isel(sample=row), mixed[row].baseline.fit("asls", lam=lam[row].item()))


def test_double_precision_takes_a_large_block_in_parts(monkeypatch):
    da = fluorescent(3000, 256).astype("f4")
    expected = da.baseline.asls(1e12, precision="double")
    sizes = []
    make_queue = asls.make_queue
    monkeypatch.setattr(asls, "make_queue", lambda y, *a, **k: sizes.append(y.size) or make_queue(y, *a, **k))
    xr.testing.assert_equal(da.baseline.asls(1e12, workers=1), expected)
    assert sum(sizes) == da.size and max(sizes) <= 2**18


def test_a_fit_that_does_not_settle_is_done_again(da):
    fit = da.baseline.fit("arpls", lam=10.0, tol=1e-4, max_iter=35)
    is_capped = fit.status.values == 1
    assert is_capped.any() and (fit.status >= 0).all()
    assert is_double(da, "arpls", lam=10.0, tol=1e-4, max_iter=35)[is_capped].all()


def test_double_precision_is_recorded_and_replayed(da):
    first = da.baseline.arpls(precision="double")
    xr.testing.assert_identical(da.baseline.arpls(**json.loads(first.baseline_parameters)), first)


def test_an_outside_function_keeps_its_own_precision(da):
    assert (da.baseline.apply(lambda y, precision: precision, precision=3) == 3).all()


def test_bad_pixels_are_not_tried_again_in_double_precision():
    da = fluorescent(4, 200).astype("f4")
    da[0], da[1] = np.nan, 7
    fit = da.baseline.fit("arpls")
    meanings = np.array(fit.status.flag_meanings.split())[fit.status]
    assert list(meanings) == ["too_few_points", "constant", "converged", "converged"]
