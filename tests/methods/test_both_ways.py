"""`auto(peaks="both")`."""

import numpy as np
import pytest
import xarray as xr

from tests.benchmarks.scoring import geometric_mean, rms
from tests.differences import best_symmetric_error, two_sided_set
from tests.spectra import SOME_ARE_DOUBTFUL, assert_close, spectrum_array


def dichroism(count):
    rng = np.random.default_rng(count)
    t = np.linspace(0, 1, 500)
    bands = np.exp(-(((t - np.c_[[0.2, 0.45, 0.48, 0.8]]) / 0.012) ** 2))
    truth = rng.normal(0, 30, (count, 2)) @ [t, np.sin(3 * t)]
    return spectrum_array(rng.normal(truth + rng.normal([60, -80, 80, -40], 5, (count, 4)) @ bands)), truth


@pytest.mark.parametrize("keywords", [{}, {"lam": 1e6}], ids=str)
@pytest.mark.parametrize("count", [1, 6, 200])
def test_runs_between_the_bands(count, keywords):
    da, truth = dichroism(count)
    fit = da.baseline.fit(peaks="both", **keywords)
    assert rms(fit.baseline - truth) < 0.5 and not fit.status.any() and np.mean(fit.doubt > 0) < 0.02
    assert_close(-(-da).baseline.auto(peaks="both", **keywords), fit.baseline, da, 1e-3)


def test_a_model_remembers_it():
    da = dichroism(50)[0]
    model = da.baseline.learn(peaks="both")
    xr.testing.assert_identical(da[7].baseline.auto(model=model), da.baseline.auto(peaks="both")[7])


def test_other_methods_refuse_it():
    with pytest.raises(ValueError, match="peaks must be 'up' or 'down', not 'both'"):
        dichroism(1)[0].baseline.arpls(peaks="both")


@pytest.mark.slow
@SOME_ARE_DOUBTFUL
def test_beats_a_symmetric_mixture_model_at_its_best():
    scores = []
    for seed in range(24):
        spectra, truth, _ = two_sided_set(seed, count=4)
        error = rms(spectrum_array(spectra).baseline.auto(peaks="both").values - truth)
        scores.append(error / best_symmetric_error(spectra, truth))
    assert geometric_mean(scores) < 1
