import numpy as np
import pytest
from pybaselines import Baseline

from tests.comparisons import COMPARISONS, OLD_ASPLS, Comparison
from tests.spectra import assert_close, fluorescent, spectrum_array
from xbaseline.methods.catalogue import METHODS

COSTS = ["a_huber", "a_truncated_quadratic", "a_indec", "s_truncated_quadratic", "s_indec"]
CASES = [
    *(each for each in COMPARISONS if each.agrees and each.peer is not None),
    *(
        Comparison(method, {"lam": lam, "diff_order": order}, note=f"order {order}")
        for method in ("asls", "airpls", "arpls", "iarpls", "psalsa")
        for order, lam in [(1, 1e3), (3, 1e7)]
    ),
    Comparison("drpls", {"lam": 1e7, "diff_order": 3}, note="order 3"),
    *(Comparison("drpls", {"eta": eta, "max_iter": 5}, note=f"eta {eta}") for eta in (0, 0.9, 1)),
    Comparison("psalsa", {"p": 0.1, "k": 20}, note="options"),
    *(Comparison("mor", {"half_window": size}, note=str(size)) for size in (1, 8, 700)),
    *(
        Comparison("rolling_ball", {"half_window": 9, "smooth_half_window": size}, note=f"smoothed {size}")
        for size in (0, 1, 40)
    ),
    *(
        Comparison("aspls", {**shared, **OLD_ASPLS}, peer_keywords=shared, note=f"order {order}")
        for order in (1, 2, 3)
        for shared in [{"lam": 1e5, "max_iter": 4, "diff_order": order}]
    ),
    *(Comparison("penalized_poly", {"cost_function": cost, "threshold": 15}, note=cost) for cost in COSTS),
    *(
        Comparison(method, {"poly_order": 15}, note="order 15")
        for method in ("poly", "modpoly", "penalized_poly")
    ),
    Comparison("poly", {"poly_order": 0}, note="order 0"),
    Comparison("modpoly", {"use_original": True, "mask_initial_peaks": True}, note="options"),
    Comparison("imodpoly", {"poly_order": 15, "num_std": 0.5, "mask_initial_peaks": False}, note="options"),
    *(
        Comparison(
            "snip", {"max_half_window": 25, "decreasing": True, "filter_order": order}, note=f"filter {order}"
        )
        for order in (4, 6, 8)
    ),
]


@pytest.fixture(params=["simulated", "real"])
def spectra(request):
    if request.param == "simulated":
        return fluorescent(20)
    real = request.getfixturevalue("chondro")[::7, ::6].astype(float)
    return spectrum_array(real.values.reshape(-1, 1272), real.wavenumber.values).dropna("sample")


@pytest.mark.parametrize("case", CASES, ids=str)
def test_agrees(case, spectra):
    fitter = Baseline(spectra.wavenumber.values)
    ours = getattr(spectra.baseline, case.method)(**case.keywords)
    for baseline, y in zip(ours.values, spectra.values, strict=True):
        assert_close(baseline, case.run_peer(fitter, y), y)


def test_smoothed_snip_agrees_away_from_the_ends(spectra):
    # On the straight padding, rounding decides between clipping and smoothing, in both libraries.
    keywords = {"max_half_window": 12, "decreasing": True, "smooth_half_window": 3}
    y = spectra.values[0]
    theirs = Baseline(spectra.wavenumber.values).snip(y, **keywords)[0]
    assert_close(spectra[0].baseline.snip(**keywords)[100:-100], theirs[100:-100], y)


def test_every_method_is_in_the_table():
    assert {each.method for each in COMPARISONS} == set(METHODS) - {"apply", "pybaselines"}


def test_rubberband_on_an_uneven_axis():
    x = np.cumsum(np.random.default_rng(0).uniform(0.1, 3, 1024))
    y = fluorescent(1).values[0]
    assert_close(spectrum_array(y, x).baseline.rubberband(), Baseline(x).rubberband(y)[0], y, 1e-12)
