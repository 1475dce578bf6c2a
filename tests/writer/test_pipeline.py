"""Cropping, despiking, correcting and normalising in one pass."""

import json

import numpy as np
import pytest
import xarray as xr

from tests.spikes import with_spikes
from xbaseline import Recipe, correct_file, despike, normalise, open_spectra
from xbaseline.engine.running import chunking
from xbaseline.methods.catalogue import plan_call
from xbaseline.synthetic import raman_image
from xbaseline.writer.fingerprint import fingerprint
from xbaseline.writer.partial import FolderStore

STEPS = {"crop": (600, 1800), "despike": True, "normalise": "area"}


@pytest.fixture
def da():
    da = raman_image(8, 9, 400).intensity
    da = da.copy(data=with_spikes(da.values, np.sqrt(da.values), 0)[0].astype("f4"))
    da[0, 0] = np.nan
    return da


@pytest.fixture
def source(da, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    da.chunk(y=2).to_zarr("in.zarr")
    return "in.zarr"


@pytest.mark.parametrize(("method", "target"), [("auto", "out.zarr"), ("arpls", "out.nc")])
def test_gives_what_the_steps_give_one_by_one(da, source, method, target):
    counts = correct_file(source, target, method, baseline=True, **STEPS)
    stored = xr.load_dataset(target)
    fit = despike(da.sel(raman_shift=slice(600, 1800))).baseline.fit(method)
    xr.testing.assert_equal(stored.corrected, normalise(fit.corrected))
    xr.testing.assert_equal(stored[["baseline", "status", "doubt"]], fit[["baseline", "status", "doubt"]])
    xr.testing.assert_equal(
        stored.spikes_removed, despike(da.sel(raman_shift=slice(600, 1800)), output="count")
    )
    assert counts.spikes == stored.spikes_removed.sum() > 40
    assert counts["too_few_points"] == 1 and "units" not in stored.corrected.attrs
    for attrs in (stored.attrs, stored.corrected.attrs):
        assert json.loads(attrs["cropped_to"]) == [600, 1800] and attrs["baseline_method"] == method
        assert json.loads(attrs["despiking_parameters"])["threshold"] == 6
        assert json.loads(attrs["normalisation_parameters"])["by"] == "area"


@pytest.mark.parametrize(
    ("given", "keywords"), [(9, {"threshold": 9}), ({}, {}), ({"max_width": 1}, {"max_width": 1})], ids=str
)
def test_despike_means_the_same_to_the_writer_and_the_explorer(da, source, given, keywords):
    counts = correct_file(source, "out.csv", "poly", despike=given)
    assert counts.spikes == despike(da, **keywords, output="count").sum()
    assert da.baseline.explore(despike=given)._tabs.open(None)[1].despiking == keywords
    assert correct_file(source, "plain.csv", "poly", despike=False).spikes is None


def test_crops_any_order_and_a_mask_with_it(da, tmp_path):
    shuffled = da.isel(raman_shift=np.random.default_rng(0).permutation(400)).transpose("raman_shift", ...)
    shuffled.to_netcdf(tmp_path / "in.nc")
    where = shuffled < 5000
    correct_file(tmp_path / "in.nc", tmp_path / "out.nc", "asls", crop=(None, 900), where=where)
    inside = {"raman_shift": shuffled.raman_shift <= 900}
    expected = shuffled.isel(inside).baseline.correct("asls", where=where.isel(inside))
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "out.nc").corrected, expected.transpose(*da.dims))


def test_what_cannot_be_normalised_counts_as_failed(da, tmp_path):
    da[0, 1] = 7
    da.to_netcdf(tmp_path / "in.nc")
    counts = correct_file(tmp_path / "in.nc", tmp_path / "out.nc", "arpls", normalise="max")
    assert (counts["failed"], counts["constant"], counts["too_few_points"]) == (1, 0, 1)


@pytest.mark.parametrize("name", ["where", "background", "lam"])
def test_resumes_only_with_the_same_arrays(name):
    da = raman_image(12, 9, 400).intensity
    ones = xr.ones_like(da)
    ones[3, 3, 200] = 2

    def settings(array):
        keywords = {
            "where": array < 2,
            "background": array[3, 3] * da[0, 0],
            "lam": 1e5 * array.max("raman_shift"),
        }
        plan = plan_call(da, "auto", {"lam": 1e5, name: keywords[name]})
        return plan.attributes, fingerprint(plan, "")

    first, again, changed = settings(xr.ones_like(da)), settings(xr.ones_like(da)), settings(ones)
    assert first == again and first[0] == changed[0], "they are too large for the record to tell apart"
    assert first[1] != changed[1]


def stopped_after_two(monkeypatch):
    """The list gets an entry for each tile that is written. The third fails."""
    monkeypatch.setattr(chunking, "MOST_VALUES", 2 * 9 * 400)
    write, written = FolderStore.put, []

    def write_two(store, contents):
        if "zarr.json" in contents:
            return write(store, contents)
        if len(written) == 2:
            written.append("stop")
            raise OSError("the disk is away")
        written.append(write(store, contents))

    monkeypatch.setattr(FolderStore, "put", write_two)
    return written


@pytest.mark.parametrize("change", [{}, {"despike": 9}, {"normalise": "max"}, {"crop": (600, 1801)}], ids=str)
def test_resumes_only_with_the_same_steps(source, monkeypatch, recwarn, change):
    written = stopped_after_two(monkeypatch)
    with pytest.raises(OSError, match="away"):
        correct_file(source, "out.zarr", "arpls", workers=1, **STEPS)
    correct_file(source, "out.zarr", "arpls", workers=1, **{**STEPS, **change})
    assert len(written) == (7 if change else 5)
    assert sum("starting afresh" in str(each.message) for each in recwarn) == bool(change)
    correct_file(source, "whole.zarr", "arpls", **{**STEPS, **change})
    xr.testing.assert_identical(xr.open_zarr("out.zarr"), xr.open_zarr("whole.zarr"))


def test_progress_may_go_to_a_function(source, monkeypatch):
    monkeypatch.setattr(chunking, "MOST_VALUES", 2 * 9 * 400)
    calls = []
    correct_file(source, "out.zarr", "arpls", progress=lambda *now: calls.append(now))
    assert calls == sorted(calls) and calls[-1] == ("correcting", 4, 4)


@pytest.mark.parametrize("step", ["crop", "despike", "normalise"])
def test_a_function_keeps_a_steps_keyword_but_not_in_silence(da, source, step):
    def named(y, crop=0, despike=0, normalise=0):
        return np.full_like(y, crop + despike + normalise)

    for function in (named, lambda y, **more: named(y, **more)):
        with pytest.warns(UserWarning, match=f"{step}= goes to your function.*not run"):
            correct_file(source, "out.nc", function, overwrite=True, **{step: 5})
        np.testing.assert_array_equal(xr.load_dataset("out.nc").corrected, da - 5)


def test_steps_run_beside_a_function_that_cannot_take_them(da, source):
    correct_file(source, "out.nc", lambda y: np.full_like(y, 5), normalise="max")
    np.testing.assert_array_equal(xr.load_dataset("out.nc").corrected, normalise(da - 5, "max"))


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ({"crop": (3000, 4000)}, "crop.*lies outside"),
        ({"crop": [(500, 600), (700, 800)]}, "crop takes one range, not 2"),
        ({"crop": 600}, "crop must be"),
        ({"crop": (600, 604)}, "needs at least 4 points"),
        ({"despike": 1}, "despike must be a finite number >= 3"),
        ({"despike": "yes"}, "despike must be"),
        ({"despike": {"width": 3}}, "despike has no keyword 'width'"),
        ({"despike": {"output": "mask"}}, "takes no output"),
        ({"normalise": "sum"}, "normalise must be 'area', 'max', 'vector' or"),
        ({"crop": (600, 900), "normalise": (1400, 1500)}, "normalise.*lies outside"),
    ],
)
def test_bad_steps_write_nothing(source, tmp_path, steps, message):
    with pytest.raises((ValueError, TypeError), match=message):
        correct_file(source, "out.zarr", **steps)
    assert [each.name for each in tmp_path.iterdir()] == [source]


@pytest.mark.parametrize("is_changed", [False, True])
@pytest.mark.parametrize("is_array", [False, True])
def test_resumes_only_with_the_same_recipe_and_array(da, source, monkeypatch, recwarn, is_array, is_changed):
    written = stopped_after_two(monkeypatch)
    recipes = [
        Recipe.of(despike(each).baseline.correct("arpls")) for each in (da, da[::2] if is_changed else da)
    ]
    sources = (da, da + is_changed) if is_array else (source, source)
    with pytest.raises(OSError, match="away"):
        correct_file(sources[0], "out.zarr", recipe=recipes[0], workers=1)
    correct_file(sources[1], "out.zarr", recipe=recipes[not is_array], workers=1)
    assert len(written) == (7 if is_changed else 5)
    assert sum("starting afresh" in str(each.message) for each in recwarn) == is_changed


@pytest.mark.parametrize(
    "opened",
    [
        lambda: open_spectra("in.zarr"),
        lambda: open_spectra("in.zarr").load().T,
        lambda: 2 * open_spectra("in.zarr")[1:].chunk(raman_shift=70),
        lambda: xr.open_dataarray("in.zarr", engine="zarr"),
        lambda: open_spectra("in.zarr")[2, 3],
    ],
)
@pytest.mark.filterwarnings("ignore:despike takes")
def test_the_source_may_be_an_array(source, opened):
    correct_file(opened(), "out.nc", **STEPS)
    expected = normalise(despike(opened().sel(raman_shift=slice(600, 1800))).baseline.correct())
    xr.testing.assert_equal(
        xr.load_dataset("out.nc").corrected, expected.transpose(..., "raman_shift").compute()
    )


def test_an_array_does_not_replace_its_own_file(source):
    with pytest.raises(ValueError, match="is the source"):
        correct_file(open_spectra(source), source, "poly", overwrite=True)
