"""A model that a release wrote gives the same baselines today.

Each model_KIND.nc was written by the commit that names its folder. Beside it, applied_KIND.nc holds three
spectra, one with a gap, and what that commit made of them with the model.
"""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import xbaseline  # noqa: F401

MODELS = sorted(Path(__file__).parent.glob("*/model_*.nc"))


@pytest.fixture(params=MODELS, ids=lambda path: f"{path.parent.name}-{path.stem}")
def released(request):
    path = request.param
    return path, xr.load_dataset(path.with_name(path.name.replace("model", "applied")))


def assert_unchanged(applied, **settings):
    fit = applied.spectra.astype(float).baseline.fit(**settings, uncertainty="uncertainty" in applied)
    # The network computes in float32, which processors round differently.
    tolerance = 1e-4 if applied.attrs.get("needs_network") else 1e-7
    atol = tolerance * np.ptp(applied.fitted.values)
    np.testing.assert_allclose(fit.baseline, applied.fitted, rtol=0, atol=atol)
    if "uncertainty" in applied:
        np.testing.assert_allclose(fit.uncertainty, applied.uncertainty, rtol=1e-2)
    np.testing.assert_array_equal(fit.doubt, applied.doubt)
    assert fit.attrs.get("baseline_artefacts") == applied.attrs.get("baseline_artefacts")
    return fit


def test_a_stored_model_gives_the_same_baselines(released):
    path, applied = released
    assert_unchanged(applied, model=path)


def test_a_recorded_model_gives_the_same_baselines_and_record(released):
    _, applied = released
    settings = json.loads(applied.baseline_parameters)
    fit = assert_unchanged(applied, **settings)
    assert json.loads(fit.baseline_parameters) == settings
