"""The record of what was done, and doing it again."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xbaseline
from tests.spectra import image
from tests.spikes import with_spikes
from xbaseline import (
    Recipe,
    correct_file,
    crop,
    despike,
    emsc,
    msc,
    normalise,
    open_spectra,
    resample,
    smooth,
    snv,
)
from xbaseline.synthetic import raman_image


@pytest.fixture(scope="module")
def da():
    da = raman_image(8, 9, 400).intensity
    da = da.copy(data=with_spikes(da.values, np.sqrt(da.values), 0)[0].astype("f4"))
    da[0, 0] = np.nan
    return da


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def usual(da):
    return normalise(despike(crop(da, 600, 1800)).baseline.correct())


def with_arrays(da):
    x = da.raman_shift
    flat = da.baseline.correct("poly", background=np.exp(-x / 300), where=x > 500, sigma=1 + x / 900)
    return emsc(flat.baseline.correct("asls", lam=1e4), interferents=np.sin(x / 50))


def moving(da):
    even = resample(smooth(da, 7), np.linspace(1850, 450, 450))
    return msc(crop(even.baseline.divide("arpls", lam="auto", exclude=[(990, 1010)]), None, 1500))


SERIES = pytest.mark.parametrize(
    "series", [usual, with_arrays, moving, lambda da: snv(smooth(da, derivative=2))]
)


def record_of(result):
    return json.loads(result.attrs["xbaseline_recipe"])


def test_the_record_is_ordered_and_keeps_the_older_attributes(da):
    da.to_netcdf("map.nc")
    done = normalise(usual(open_spectra("map.nc")).baseline.correct("rubberband"), "max")
    record = record_of(done)
    assert [each["step"] for each in record["steps"]] == [
        "crop",
        "despike",
        "auto",
        "normalise",
        "rubberband",
        "normalise",
    ]
    assert record["source"] == "map.nc" and {each["version"] for each in record["steps"]} == {
        xbaseline.__version__
    }
    assert (done.baseline_method, done.despiking, json.loads(done.cropped_to)) == (
        "rubberband",
        "despike",
        [600, 1800],
    )


def test_what_an_older_release_recorded_is_kept(da):
    old = da.assign_attrs(baseline_method="arpls", baseline_parameters='{"lam": 7}')
    with pytest.raises(ValueError, match="holds no record"):
        Recipe.of(old)
    assert record_of(old.baseline.correct("poly"))["earlier"]["baseline_parameters"] == '{"lam": 7}'


@SERIES
def test_one_spectrum_gets_what_it_got_in_the_set(da, series, no_compute):
    done = series(da)
    Recipe.of(done).save("recipe.json")
    recipe = Recipe.load("recipe.json")
    assert recipe == Recipe.of(done) == Recipe.of(recipe.apply(da))
    xr.testing.assert_equal(recipe.apply(da[3, 4]), done[3, 4])
    with no_compute():
        lazy = recipe.apply(da.chunk(y=3, raman_shift=90).T)
    xr.testing.assert_equal(lazy.compute(), done.T)


@SERIES
def test_the_axis_may_be_reversed_or_renamed(da, series):
    done = series(da)
    other = (
        Recipe.of(done).apply(da[..., ::-1].rename(raman_shift="wavenumber")).rename(wavenumber="raman_shift")
    )
    xr.testing.assert_allclose(other.reindex_like(done), done, atol=1e-5 * float(abs(done).max()))


@SERIES
@pytest.mark.parametrize("target", ["out.zarr", "out.nc"])
def test_runs_on_a_file_in_one_pass(da, series, target):
    da.chunk(y=2).to_zarr("in.zarr")
    done = series(da)
    Recipe.of(done).save("recipe.json")
    counts = correct_file("in.zarr", target, recipe="recipe.json")
    stored = xr.load_dataset(target)
    xr.testing.assert_equal(stored.corrected, done)
    assert counts["too_few_points"] == 1 and stored.status.shape == stored.doubt.shape == (8, 9)
    assert record_of(stored) == {**record_of(done), "source": "in.zarr"}
    xr.testing.assert_equal(Recipe.of(target).apply(da), done)


def test_comes_from_any_stored_result(da):
    done, fit = usual(da), crop(da, 600, 1800).baseline.fit("arpls")
    done.to_netcdf("array.nc")
    fit.to_zarr("fit.zarr")
    correct_file(da, "book.xlsx", recipe=Recipe.of(done))
    assert Recipe.of("array.nc") == Recipe.of("book.xlsx") == Recipe.of(done)
    assert Recipe.of("fit.zarr") == Recipe.of(fit) == Recipe.of(fit.corrected) != Recipe.of(fit.baseline)
    xr.testing.assert_equal(Recipe.of(fit.baseline).apply(da), fit.baseline)


def test_a_lazy_mean_is_computed_only_for_the_recipe(da, no_compute):
    with no_compute():
        lazy = normalise(msc(da.chunk(y=2)))
    done = lazy.compute()
    xr.testing.assert_equal(Recipe.of(done).apply(da[2, 2]), done[2, 2])
    correct_file(lazy, "whole.nc", "poly")
    assert repr(Recipe.of("whole.nc")) == "<Recipe: msc, normalise, poly>"
    lazy.to_netcdf("bare.nc")
    with pytest.raises(ValueError, match=r"reference of msc was lazy.*before you store"):
        Recipe.of("bare.nc")


def test_times_and_outside_methods():
    times = pd.date_range("2024-03-01", periods=200, freq="1min", tz="Europe/Berlin")
    da = image().rename(wavenumber="time").assign_coords(time=times)
    part = resample(crop(da, "2024-03-01 00:30", times[180], dim="time"), times[40:170:2], dim="time")
    done = part.baseline.correct(
        "pybaselines.asls", dim="time", weights=np.ones(65), exclude=(times[60], times[70])
    )
    Recipe.of(done).save("recipe.json")
    xr.testing.assert_equal(Recipe.load("recipe.json").apply(da[1, 1]), done[1, 1])
    assert "asls of pybaselines" in Recipe.of(done).describe()


@pytest.mark.parametrize(
    ("series", "message"),
    [
        (lambda da: snv(da.baseline.correct(np.min)), "apply's function=, which is code of your own"),
        (lambda da: da.baseline.correct("asls", where=da > 0), "where=, which has values of its own"),
        (lambda da: da.baseline.correct("asls", lam=1e3 + da.x), "lam=, which has values of its own"),
        (lambda da: snv(smooth(da)[..., 9:]), "between smooth and snv.*xbaseline.crop"),
        (lambda da: snv(da - da.baseline.poly()), "baseline from poly was used.*use correct"),
        (lambda da: da - da.baseline.poly(), "baseline from poly was used"),
        (lambda da: da, "holds no record"),
    ],
)
def test_what_cannot_be_repeated(da, series, message):
    with pytest.raises(ValueError, match=message):
        Recipe.of(series(da))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"xbaseline_recipe_version": 1', '"xbaseline_recipe_version": 2', "version 2.*upgrade"),
        ('"xbaseline_recipe_version"', '"other"', "is no recipe"),
        ('"step": "crop"', '"step": "os.system"', "a step 'os.system'"),
        ('"step": "crop"', '"step": "apply"', "damaged"),
        ('"model": "xbaseline-model-', '"model": "folder/', "damaged"),
        ('"threshold": 6.0', '"threshold": -1', "damaged: threshold must be"),
        ('"settings"', '"other"', "damaged: it lacks 'settings'"),
        ("\n ]\n}", "", "cut short"),
    ],
)
def test_a_bad_file_is_refused(da, tmp_path, old, new, message):
    Recipe.of(usual(da)).save(path := tmp_path / "recipe.json")
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(ValueError, match=f"recipe.json: .*{message}"):
        Recipe.load(path)


def test_saving_overwrites_nothing(da):
    first, second = Recipe.of(snv(da)), Recipe.of(smooth(da))
    first.save("recipe.json")
    first.save("recipe.json")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        second.save("recipe.json")
    second.save("recipe.json", overwrite=True)
    assert Recipe.load("recipe.json") == second


def test_spectra_that_are_done_or_too_short_are_warned_of(da):
    recipe = Recipe.of(done := normalise(crop(da, 600, 1800).baseline.correct("arpls")))
    with pytest.warns(UserWarning, match="been through arpls already"):
        recipe.apply(done)
    with pytest.warns(UserWarning, match="but the axis 'raman_shift' only runs from 90"):
        recipe.apply(da.sel(raman_shift=slice(900, 1200)))


def test_a_learned_background_is_repeated_and_mentioned(da):
    done = da.baseline.correct(background=np.exp(-(((da.raman_shift - 1370) / 60) ** 2)))
    xr.testing.assert_equal(Recipe.of(done).apply(da[2, 2]), done[2, 2])
    assert "with a measured background" in Recipe.of(done).describe()


def test_another_axis_is_refused_or_warned_of(da):
    named = Recipe.of(crop(da, 600, 1800).baseline.correct("arpls"))
    with pytest.raises(ValueError, match=r"learned on 319 points.*resample"):
        Recipe.of(usual(da)).apply(da[..., ::2])
    with pytest.warns(UserWarning, match=r"count in points.*resample"):
        named.apply(da[..., ::2])
    with pytest.raises(ValueError, match=r"for an axis in cm-1.*in nm"):
        named.apply(da.assign_coords(raman_shift=da.raman_shift.assign_attrs(units="nm")))
    with pytest.raises(ValueError, match="only numbers its points"):
        named.apply(da.drop_vars("raman_shift"))


@pytest.mark.parametrize("keywords", [{"method": "arpls"}, {"lam": 3}, {"crop": (600, 900)}, {"despike": {}}])
def test_a_recipe_takes_no_other_settings(da, keywords):
    with pytest.raises(ValueError, match=f"takes no {next(iter(keywords))}="):
        correct_file(da, "out.nc", recipe=Recipe.of(snv(da)), **keywords)


def test_steps_along_two_dimensions(da):
    recipe = Recipe.of(done := smooth(snv(da), 5, dim="x"))
    xr.testing.assert_equal(recipe.apply(da), done)
    with pytest.raises(ValueError, match="along two dimensions"):
        correct_file(da, "out.nc", recipe=recipe)


def test_the_paragraph_has_each_step_in_order_and_its_paper(da):
    da.to_netcdf("map.nc")
    done = normalise(
        smooth(crop(open_spectra("map.nc"), 1800, 600), 9).baseline.correct("arpls", lam=1e6), (990, 1015)
    )
    text, _, references = Recipe.of(done).describe().partition("\n\n")
    phrases = [
        "map.nc",
        xbaseline.__version__,
        "600 to 1800 cm⁻¹",
        "of 9 points",
        "(arPLS) (Baek",
        "lam = 1e6",
        "990 to",
    ]
    assert sorted(places := [text.index(each) for each in phrases]) == places
    assert references.splitlines()[1:] == [
        "Savitzky and Golay (1964), Analytical Chemistry 36, 1627.",
        "Baek, Park, Ahn and Choo (2015), Analyst 140, 250.",
    ]
    learned = Recipe.of(usual(da)).describe()
    assert "lam" not in learned and "arPLS" not in learned and len(learned) < 900
