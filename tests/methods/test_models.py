"""`learn`, `model=`, and the model in a result's record."""

import inspect
import json
import os
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

from tests.artefacts import case
from tests.spectra import image
from xbaseline.engine.arrays import Grid
from xbaseline.methods.refined.fitting import refined
from xbaseline.synthetic import raman_image


def on_a_substrate():
    rng = np.random.default_rng(0)
    t = np.linspace(0, 1, 400)
    bands = np.exp(-(((t - rng.uniform(0.05, 0.95, (8, 6, 1))) / 0.007) ** 2)).sum(axis=1)
    values = rng.normal(3000 + 900 * np.sin(3 * t) + 20 * np.sin(70 * t) + 400 * bands, 3)
    return xr.DataArray(values, dims=("sample", "wavenumber"))


SETS = {
    "shapes": lambda: raman_image(10, 12, 300).intensity[..., ::-1],
    "context": on_a_substrate,
    "pooling": lambda: case("detector join", count=3).da,
}


@pytest.fixture(params=SETS)
def learned(request):
    da = SETS[request.param]()
    model = da.baseline.learn()
    assert request.param in model
    return da, model


def test_gives_what_auto_gives_without_reading(learned, no_compute):
    da, model = learned
    with no_compute():
        lazy = da.chunk({da.dims[0]: 2}).baseline.fit(model=model)
    xr.testing.assert_identical(lazy.compute(), da.baseline.fit())
    first = (0,) * (da.ndim - 1)
    xr.testing.assert_identical(da[first].baseline.auto(model=model), da.baseline.auto()[first])


@pytest.mark.filterwarnings("ignore:The data type")
def test_survives_files_and_reordering(learned, tmp_path):
    da, model = learned
    model.to_netcdf(tmp_path / "model.nc")
    model.to_zarr(tmp_path / "model.zarr")
    assert model.xbaseline_model_version == 2 and all(each.dtype.kind in "if" for each in model.values())
    stored = [tmp_path / "model.nc", str(tmp_path / "model.zarr"), xr.open_zarr(tmp_path / "model.zarr")]
    for each in [*stored, model.transpose(da.dims[-1], ...)]:
        xr.testing.assert_identical(da.baseline.auto(model=each), da.baseline.auto())


def test_the_record_carries_it(learned):
    da, _ = learned
    whole = da.baseline.auto()
    assert len(whole.baseline_parameters) < 8000
    xr.testing.assert_identical(da[:1].baseline.auto(**json.loads(whole.baseline_parameters)), whole[:1])


def test_serves_other_spectra():
    later = raman_image(12, 12, 300, seed=1)
    fit = later.intensity.baseline.fit(model=raman_image(30, 30, 300).intensity.baseline.learn())
    assert np.abs(fit.baseline - later.true_baseline).mean() < 0.2 * np.sqrt(later.true_baseline.mean())
    assert not fit.doubt.any()


def test_remembers_direction_and_exclusions():
    da = image()
    keywords = {"peaks": "down", "exclude": (900, 1000)}
    model = (-da).baseline.learn(**keywords)
    spoilt = -da.where(abs(da.wavenumber - 950) > 50, -1e6)
    np.testing.assert_array_equal(spoilt.baseline.auto(model=model), (-da).baseline.auto(**keywords))
    with pytest.raises(ValueError, match="learned with peaks='down', not 'up'"):
        da.baseline.auto(model=model, peaks="up")


@pytest.mark.parametrize(
    "change", [lambda da: da[..., 1:], lambda da: da.assign_coords(wavenumber=da.wavenumber + 18)]
)
def test_on_another_axis(change):
    da = image()
    other = change(image())
    with pytest.raises(
        ValueError, match=r"learned on 200 points from 400 to 1800, but the axis 'wavenumber' has"
    ):
        other.baseline.auto(model=da.baseline.learn())
    settings = json.loads(da.baseline.auto().baseline_parameters)
    with pytest.warns(UserWarning, match="falls back on lam"):
        result = other.baseline.auto(**settings)
    xr.testing.assert_identical(
        result, other.baseline.auto(lam=settings["lam"], diff_order=settings["diff_order"])
    )


def test_a_changed_lam_is_not_ignored():
    da = image()
    settings = {**json.loads(da.baseline.auto().baseline_parameters), "lam": 123.0, "diff_order": 2}
    with pytest.warns(UserWarning, match="the model is not used"):
        result = da[0].baseline.auto(**settings)
    expected = refined(da[0].values, Grid(da.wavenumber.values), lam=np.full(7, 123.0), diff_order=2)
    np.testing.assert_array_equal(result, expected.baseline)


@pytest.mark.parametrize(
    ("spoil", "error", "message"),
    [
        (lambda model: model.drop_attrs(), ValueError, "must come from learn"),
        (lambda model: model.assign_attrs(xbaseline_model_version=3), ValueError, "version 3.*upgrade"),
        (lambda model: model.drop_vars("baselines"), ValueError, r"lacks \['baselines'\]"),
        (lambda model: model.assign(shapes=model.shapes * np.nan), ValueError, r"missing.*\['shapes'\]"),
        (lambda model: model.shapes, TypeError, "must be a Dataset from learn"),
        (lambda model: model.isel(raman_shift=slice(1, None)), ValueError, "cannot be cut"),
        (lambda model: "xbaseline-model-2:eJzt1Xtr", ValueError, "damaged or cut short"),
        (lambda model: "xbaseline-model-1:eJzt1Xtr", ValueError, "damaged or cut short"),
    ],
)
def test_bad_models_are_refused(spoil, error, message):
    da = SETS["shapes"]()
    with pytest.raises(error, match=message):
        da.baseline.auto(model=spoil(da.baseline.learn()))


def test_nothing_to_learn_from():
    with pytest.raises(ValueError, match="no usable spectrum"), pytest.warns(UserWarning):
        (0 * image()).baseline.learn()


@pytest.mark.slow
def test_does_not_depend_on_chunks_order_or_threads():
    da = raman_image(40, 50, 300).intensity
    xr.testing.assert_identical(da.T.chunk(x=7, y=11, raman_shift=60).baseline.learn(), da.baseline.learn())
    code = """from xbaseline.synthetic import raman_image
print(raman_image(40, 50, 300).intensity.baseline.auto().baseline_parameters)"""
    for threads in "12":
        environment = {**os.environ, "OPENBLAS_NUM_THREADS": threads, "OMP_NUM_THREADS": threads}
        record = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
        assert record.strip() == da.baseline.auto().baseline_parameters


def test_learn_takes_what_auto_takes():
    da = raman_image(4, 5, 300).intensity
    assert list(inspect.signature(da.baseline.learn).parameters) == list(
        inspect.signature(da.baseline.auto).parameters
    )
    model = da.baseline.learn()
    xr.testing.assert_identical(da.baseline.learn(workers=1, precision="double", lam="auto"), model)
    recorded = json.loads(da.baseline.auto().baseline_parameters)
    xr.testing.assert_identical(da[0, 0].baseline.learn(**recorded), model)
    assert da.baseline.learn(diff_order=3).diff_order == 3
    with pytest.raises(ValueError, match=r"learns nothing.*leave out lam"):
        da.baseline.learn(lam=1e5)


def test_a_changed_value_in_any_part_is_refused(learned):
    da, model = learned
    for name in model.data_vars:
        damaged = model.copy(deep=True)
        damaged[name].values.flat[-1] += 1
        with pytest.raises(ValueError, match="do not match their checksum"):
            da.baseline.auto(model=damaged)
    damaged = model.assign(noise_profile=2 * model.noise_profile)
    del damaged.attrs["xbaseline_model_checksum"]
    assert da.baseline.auto(model=damaged).shape == da.shape


@pytest.mark.slow
def test_a_file_with_any_block_zeroed_is_refused_or_unharmed(learned, tmp_path):
    da, model = learned
    model.to_netcdf(tmp_path / "model.nc")
    whole, expected, errors = (tmp_path / "model.nc").read_bytes(), da.baseline.auto(), []
    for start in range(0, len(whole), 1024):
        lost = bytes(len(whole[start : start + 1024]))
        (path := tmp_path / f"{start}.nc").write_bytes(whole[:start] + lost + whole[start + 1024 :])
        try:
            xr.testing.assert_identical(da.baseline.auto(model=path), expected)
        except ValueError as error:
            errors.append(str(error))
    assert all("not a usable model" in each for each in errors) and any("checksum" in each for each in errors)
