"""What every step promises. A step joins by being declared."""

from contextlib import nullcontext

import dask
import numpy as np
import pytest
import xarray as xr

import xbaseline
from tests.spectra import image
from xbaseline.engine.declaring.operation import OPERATIONS, Step
from xbaseline.kernels import interrupts

STEPS = [name for name, each in OPERATIONS.items() if isinstance(each, Step)]
# These depend on the whole array; fixing them makes each spectrum independent of the rest.
PINNED = {name: {"reference": image().mean(["y", "x"])} for name in ("msc", "emsc")}
PINNED |= {
    "absorbance": {"percent": True},
    "crop": {"low": None, "high": 1700},
    "resample": {"axis_values": np.linspace(400, 1800, 150)},
}
POINTS = {"crop": 185, "resample": 150}  # of the 200
LEARNING = ("despike",)  # these read a sample at once, and judge each spectrum by it


@pytest.fixture(params=STEPS)
def step(request):
    def run(da, **keywords):
        pinned = {
            name: value.sel(wavenumber=da.wavenumber) if isinstance(value, xr.DataArray) else value
            for name, value in PINNED.get(request.param, {}).items()
        }
        return getattr(xbaseline, request.param)(da, **pinned, **keywords)

    run.name, run.points = request.param, POINTS.get(request.param, 200)
    run.learns = request.param in LEARNING
    return run


def test_the_axis_may_sit_anywhere_descend_or_be_shuffled(step):
    da = image()
    xr.testing.assert_identical(step(da.T.copy()), step(da).T)
    for order in (slice(None, None, -1), np.random.default_rng(0).permutation(200)):
        result = step(da[..., order])
        xr.testing.assert_allclose(result.sortby("wavenumber"), step(da), rtol=0, atol=1e-10)
        if step.name != "resample":
            np.testing.assert_array_equal(
                result.wavenumber, [x for x in da.wavenumber.values[order] if x in result.wavenumber.values]
            )


@pytest.mark.parametrize("name", STEPS)
def test_the_axis_is_never_guessed(name):
    with pytest.raises(ValueError, match=r"\('y', 'x', 'channel'\).*dim="):
        getattr(xbaseline, name)(
            image().drop_vars("wavenumber").rename(wavenumber="channel"), **PINNED.get(name, {})
        )


def test_labels_are_kept_and_the_result_writes(step, tmp_path):
    da = image().assign_attrs(valid_range=[0, 2000], note="µ", more={"a": None})
    da.encoding.update(dtype="int16", scale_factor=0.1)
    da[0, 0, 5] = np.inf
    before = da.copy(deep=True)
    result = step(da)
    xr.testing.assert_identical(da, before)
    on_axis = da.reindex(wavenumber=result.wavenumber) if step.name in POINTS else da
    xr.testing.assert_identical(result.coords.to_dataset(), on_axis.coords.to_dataset())
    assert result.name == ("absorbance" if step.name == "absorbance" else "intensity")
    assert result.wavenumber.units == "cm-1" and result.note == "µ" and "valid_range" not in result.attrs
    assert set(result.attrs) - set(da.attrs), "it does not say what it did"
    result.to_netcdf(tmp_path / "out.nc")
    result.to_zarr(tmp_path / "out.zarr")
    xr.testing.assert_identical(xr.load_dataarray(tmp_path / "out.nc"), result)


@pytest.mark.parametrize("dtype", ["uint16", "int32", "float32", ">f8"])
def test_arithmetic_is_in_float64(step, dtype):
    counts = image().round().astype(dtype)
    expected = step(counts.astype(float)).astype(np.result_type(dtype, np.float32))
    np.testing.assert_array_equal(step(counts).values, expected.values, strict=True)


def test_complex_values_are_refused(step):
    with pytest.raises(TypeError, match="'intensity' are complex"):
        step(image().astype(complex))


def test_no_spectra_at_all(step):
    assert step(image()[:0]).shape == step(image()[:0].chunk()).compute().shape == (0, 7, step.points)


def test_nothing_is_computed_and_keys_repeat(step, no_compute):
    lazy = image().chunk(y=1, wavenumber=50)
    with nullcontext() if step.learns else no_compute():
        first, second = step(lazy), step(lazy)
    along = (50, 50, 50, 35) if step.name == "crop" else (step.points,)  # a crop needs no whole spectra
    assert first.data.name == second.data.name and first.chunks == ((1, 1, 1), (7,), along)


def test_whatever_the_neighbours_chunks_or_threads(step, monkeypatch):
    pools = []
    pool = interrupts.pool_of
    monkeypatch.setattr(interrupts, "pool_of", lambda size: pools.append(size) or pool(size))
    da = image(5, 9)
    da[2, 3, 50] += 2000
    expected = step(da, workers=1)
    xr.testing.assert_identical(step(da, workers=2), expected)
    assert pools == [2] * (step.name != "crop")
    if not step.learns:
        xr.testing.assert_identical(step(da[3, 4]), expected[3, 4])
    with dask.config.set(scheduler="synchronous"):
        xr.testing.assert_identical(step(da.chunk(x=4, wavenumber=33)).compute(), expected)


def test_missing_points_and_bad_pixels_spoil_nothing(step):
    da = image()
    da[0, 0] = np.nan
    da[0, 1] = 7
    da[0, 2, 40:60] = np.nan
    result = step(da)
    if step.name != "crop":  # which only selects
        xr.testing.assert_identical(step(da.fillna(np.inf)), result)
    assert (result[1:] != step(image()[1:])).mean() <= 0.01 * step.learns
    assert (
        result[0, 2].isnull().sum() == (15 if step.name == "resample" else 20) and not np.isinf(result).any()
    )


def test_its_recipe_repeats_it_and_says_so(step):
    da = image(5, 9)
    da[2, 3, 50] += 2000
    recipe = xbaseline.Recipe.of(expected := step(da))
    xr.testing.assert_equal(recipe.apply(da[2, 3]), expected[2, 3])
    assert "baseline was" not in recipe.describe() and recipe.describe().count(". ") >= 1
