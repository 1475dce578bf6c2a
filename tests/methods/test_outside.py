import inspect
import json
import warnings

import numpy as np
import pytest
import xarray as xr
from pybaselines import Baseline

from tests.spectra import assert_close, fluorescent, image

CATALOGUE = [name for name, _ in inspect.getmembers(Baseline, inspect.isfunction) if name[0] != "_"]
NEEDED = {"interp_pts": {"baseline_points": [(400, 0), (1800, 10)]}}


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(set(CATALOGUE) - {"collab_pls"}))
def test_the_whole_catalogue(name):
    da = fluorescent(4, 200)
    keywords = NEEDED.get(name, {})
    with warnings.catch_warnings(action="ignore"):
        expected = getattr(Baseline(da.wavenumber.values), name)(da.values[0].copy(), **keywords)[0]
    da[1] = np.nan
    da[2] = 3.0
    da[3, 50:55] = np.nan
    fit = da[:, ::-1].T.chunk(sample=2).baseline.fit(f"pybaselines.{name}", **keywords).compute()
    assert_close(fit.baseline[::-1, 0], expected, da, 1e-9)
    assert (
        list(fit.status[1:3]) == [5, 4]
        and (fit.status[[0, 3]] < 3).all()
        and np.isfinite(fit.baseline[:, 3]).all()
    )
    assert fit.baseline_method == f"pybaselines.{name}"


ITERATIVE = [
    name
    for name in CATALOGUE
    if {"tol", "max_iter"} <= set(inspect.signature(getattr(Baseline, name)).parameters)
    and "mpls" not in name
]


@pytest.mark.slow
@pytest.mark.parametrize("name", ITERATIVE)
def test_a_capped_fit_of_pybaselines_says_so(name):
    da = fluorescent(4, 200)[0]
    assert da.baseline.fit(f"pybaselines.{name}", max_iter=2, tol=0).status == 1
    loose = {"tol_2": 1e9} if "tol_2" in inspect.signature(getattr(Baseline, name)).parameters else {}
    assert da.baseline.fit(f"pybaselines.{name}", tol=1e9, **loose).status == 0


@pytest.mark.parametrize("name", ["asls", "airpls", "arpls"])
def test_status_and_rounds_are_those_of_our_own_method(name):
    da = fluorescent(12, 200)
    seen = set()
    for limit in (1, 3, 6, 50):
        ours, theirs = (da.baseline.fit(each, max_iter=limit) for each in (name, f"pybaselines.{name}"))
        xr.testing.assert_equal(theirs[["status", "iterations"]], ours[["status", "iterations"]])
        seen |= set(ours.status.values)
    assert seen == {0, 1}


@pytest.mark.parametrize("name", ["optimize_extended_range", "custom_bc", "adaptive_minmax"])
def test_a_wrapped_method_reports_too(name):
    da = fluorescent(1, 200)
    for tol, expected in [(0, 1), (1e9, 0)]:
        fit = da.baseline.fit(f"pybaselines.{name}", method_kwargs={"max_iter": 2, "tol": tol})
        assert fit.status == expected


@pytest.mark.parametrize(
    ("name", "keywords", "error", "message"),
    [
        ("beeds", {}, ValueError, "Did you mean 'beads'"),
        ("mor", {"half_windw": 3}, TypeError, "Did you mean 'half_window'"),
        ("asls", {"p": 2}, ValueError, "pybaselines.asls: p must be between"),
        ("collab_pls", {}, ValueError, "whole set"),
    ],
)
def test_pybaselines_mistakes_fail_at_call_time(name, keywords, error, message, no_compute):
    with no_compute(), pytest.raises(error, match=message):
        image().chunk().baseline.pybaselines(name, **keywords)


def test_a_misspelt_keyword_of_a_function_fails_at_call_time():
    with pytest.raises(TypeError, match="Did you mean 'share'"):
        image().chunk().baseline.apply(lambda y, share=1: share * y, shar=2)


@pytest.mark.parametrize(
    "function", [lambda y, x: 2 * x, lambda x, y: 2 * x, lambda y, x_data=None: (2 * x_data, {})]
)
def test_a_function_may_ask_for_the_axis(function):
    da = image()[..., ::-1]
    np.testing.assert_array_equal(da.baseline.apply(function)[1, 1], 2 * da.wavenumber)


def test_a_function_may_write_to_its_argument_and_warn():
    def untidy(y, level):
        warnings.warn("once for each pixel", stacklevel=1)
        y[:] = level
        return y

    da = image()
    corrected = da.baseline.correct(untidy, level=5)
    xr.testing.assert_equal(corrected, image() - 5)
    xr.testing.assert_identical(da, image())
    assert json.loads(corrected.baseline_parameters).items() >= {"function": "untidy", "level": 5}.items()


@pytest.mark.parametrize("chunks", [None, {"y": 1, "x": 1}])
def test_one_failure_is_one_nan_pixel(chunks):
    def fussy(y):
        assert y[0] != -1
        return y.min()

    da = image()
    da[1, 2, 0] = -1
    fit = (da.chunk(chunks) if chunks else da).baseline.fit(fussy).compute()
    assert fit.status[1, 2] == 7 and (fit.status != 0).sum() == 1 and fit.baseline.isnull().sum() == 200


@pytest.mark.parametrize("chunks", [None, {"y": 1}])
@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda y: 1 / 0, "ZeroDivisionError"),
        (lambda y: y[1:], "shape"),
        (lambda y: y * np.nan, "NaN"),
        (lambda y: None, "object"),
    ],
)
def test_failing_everywhere_is_an_error(function, cause, chunks):
    with pytest.raises(RuntimeError, match=f"failed on every spectrum.*{cause}"):
        (image().chunk(chunks) if chunks else image()).baseline.apply(function).compute()


@pytest.mark.parametrize("max_iter", range(5, 12))
def test_a_stall_is_told_from_the_cap(max_iter):
    da = fluorescent(4, 300)
    fit = da.baseline.fit("pybaselines.airpls", tol=0, max_iter=max_iter)
    for y, code in zip(da.values, fit.status.values, strict=True):
        with warnings.catch_warnings(record=True, action="always") as stalls:
            Baseline().airpls(y, tol=0, max_iter=max_iter)
        assert code == (2 if stalls else 1)
