import json
import os
from concurrent.futures import ThreadPoolExecutor

import dask.array
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xbaseline
from tests.spectra import fluorescent, image
from xbaseline.engine.running import threads
from xbaseline.kernels import interrupts


@pytest.mark.parametrize(
    ("name", "units"),
    [
        ("Raman Shift", ""),
        ("WAVELENGTH", ""),
        ("energy", ""),
        ("m/z", ""),
        ("v", "cm⁻¹"),
        ("v", "1/cm"),
        ("v", "nm"),
    ],
)
def test_axis_is_found_by_name_or_units(name, units):
    da = image()
    renamed = da.rename(wavenumber=name).transpose(name, ...).assign_coords(x=da.x.assign_attrs(units="nm"))
    renamed[name].attrs = {"units": units}
    np.testing.assert_array_equal(renamed.baseline.arpls().transpose(..., name), da.baseline.arpls())


def test_axis_may_be_a_secondary_coordinate():
    da = image()
    by_pixel = da.assign_coords(pixel=("wavenumber", np.arange(200))).swap_dims(wavenumber="pixel")
    expected = da.baseline.poly(exclude=(900, 1200))
    np.testing.assert_array_equal(by_pixel.baseline.poly(exclude=slice(900, 1200)), expected)


def test_two_spectral_axes_are_ambiguous():
    with pytest.raises(ValueError, match=r"\['wavelength', 'wavenumber'\].*dim="):
        image().rename(x="wavelength").baseline.arpls()


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"method": "arplss"}, ValueError, "Did you mean 'arpls'"),
        ({"lamb": 1}, TypeError, "no keyword 'lamb'. Did you mean 'lam'"),
        ({"lam": "big"}, TypeError, "lam must be a finite number > 0.*'big'"),
        ({"lam": xr.DataArray([1, -5], dims="trial")}, ValueError, "lam must be.*holds -5"),
        ({"lam": image().wavenumber}, ValueError, "cannot vary along 'wavenumber'"),
        ({"lam": image().x[::-1]}, ValueError, "lam must have the same sizes and coordinates"),
        ({"max_iter": 2.5}, ValueError, "max_iter must be an integer >= 0, not 2.5"),
        ({"dim": "shift"}, ValueError, "'shift' is not among the dimensions"),
        ({"where": np.ones(200, bool)}, TypeError, "boolean DataArray"),
        ({"where": image()}, TypeError, "not one of float64"),
        ({"where": image()[:2] > 0}, ValueError, "where must have the same sizes"),
        ({"exclude": [500]}, ValueError, r"list of \(low, high\) pairs"),
        ({"exclude": [("a", "b")]}, ValueError, "'a' is not a value on the axis"),
        ({"exclude": [(None, None)]}, ValueError, "exclude leaves 0"),
    ],
)
def test_errors_name_the_cause(keywords, error, message):
    with pytest.raises(error, match=message):
        image().baseline.correct(**{"method": "arpls", **keywords})


def test_a_missing_coordinate_value_is_refused():
    da = image()
    with pytest.raises(ValueError, match="'wavenumber' has missing"):
        da.assign_coords(wavenumber=da.wavenumber.where(da.wavenumber > 400)).baseline.arpls()


def test_a_lazy_parameter_out_of_range_flags_its_pixel():
    da = image()
    fit = da.baseline.fit("arpls", lam=xr.DataArray([1e5, -1, np.nan], dims="y").chunk()).compute()
    assert (fit.status[1:] == 6).all() and fit.baseline[1:].isnull().all()
    xr.testing.assert_equal(fit.baseline[0], da[0].baseline.arpls())


def test_where_may_drop_whole_pixels():
    da = image()
    baseline = da.chunk(x=2).baseline.arpls(where=da.x > 11)
    xr.testing.assert_equal(baseline, da.baseline.arpls().where(da.x > 11))


def test_parameters_are_recorded():
    recorded = json.loads(image().baseline.asls(np.float32(1e4), max_iter=np.int8(3)).baseline_parameters)
    assert recorded == {
        **{"lam": 1e4, "p": 0.01, "diff_order": 2, "max_iter": 3, "tol": 1e-3},
        **{"dim": "wavenumber", "peaks": "up", "spacing": "index"},
    }


def test_a_record_of_a_mask_is_passed_over_with_a_warning():
    da = image()
    mask = da.wavenumber > 500
    first = da.baseline.arpls(where=mask)
    settings = json.loads(first.baseline_parameters)
    xr.testing.assert_identical(da.baseline.arpls(**{**settings, "where": mask}), first)
    with pytest.warns(UserWarning, match="only describes its mask"):
        xr.testing.assert_identical(da.baseline.arpls(**settings), da.baseline.arpls())


def test_a_capped_fit_says_so():
    fit = image().baseline.fit("arpls", max_iter=2, tol=0)
    assert (fit.iterations == 3).all() and (fit.status == 1).all()


def test_image_planes_become_small_regular_chunks(no_compute):
    planes = xr.DataArray(
        dask.array.zeros((1024, 500, 500), "f4", chunks=(1, -1, -1)), dims=("energy", "y", "x")
    )
    with no_compute():
        result = planes.baseline.arpls().data
    assert result.chunks[0] == (1024,) and len(set(result.chunks[1][:-1])) == 1
    assert np.prod(result.chunksize) * 4 <= 2**25


def test_a_kernel_in_a_dask_task_uses_one_thread(monkeypatch):
    monkeypatch.setattr(interrupts, "pool_of", None)
    da = fluorescent(64, 100)
    expected = da.baseline.arpls(workers=1)
    xr.testing.assert_equal(da.chunk().baseline.arpls(workers=4).compute(), expected)
    xr.testing.assert_equal(
        da.chunk().map_blocks(lambda part: part.baseline.arpls(), template=da.chunk()), expected
    )


def test_only_the_main_thread_takes_all_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    assert threads.spare_cores() == 8
    with ThreadPoolExecutor() as pool:
        assert pool.submit(threads.spare_cores).result() == 1


def test_a_deep_dip_under_exclude_does_not_drag_the_baseline():
    da = fluorescent(4)
    dipped = da - 5000 * np.exp(-(((da.wavenumber - 1100) / 5) ** 2))
    assert np.abs(dipped.baseline.arpls(exclude=[(1075, 1125)]) - da.baseline.arpls()).max() < 10
    assert np.abs(dipped.baseline.arpls() - da.baseline.arpls()).max() > 100


def test_packed_input_does_not_wrap_on_writing(tmp_path):
    packing = {"dtype": "int16", "scale_factor": 0.02, "add_offset": 700.0, "_FillValue": -32768}
    image().assign_attrs(valid_min=0).to_netcdf(tmp_path / "in.nc", encoding={"intensity": packing})
    with xr.open_dataarray(tmp_path / "in.nc", chunks={}) as packed:
        corrected = packed.baseline.correct("arpls").compute()
    corrected.to_netcdf(tmp_path / "out.nc")
    assert corrected.min() < 0
    xr.testing.assert_identical(xr.load_dataarray(tmp_path / "out.nc"), corrected)


def test_a_result_from_zarr_2_writes_to_zarr_3(tmp_path):
    da = image().assign_coords(phase=(("y", "x"), np.ones((3, 7))))
    da.to_zarr(tmp_path / "old.zarr", zarr_format=2)
    fit = xr.open_zarr(tmp_path / "old.zarr").intensity.baseline.fit("arpls")
    fit.to_zarr(tmp_path / "new.zarr", zarr_format=3)
    xr.testing.assert_equal(xr.open_zarr(tmp_path / "new.zarr"), da.baseline.fit("arpls"))


def test_a_real_image_goes_through_dask_to_both_formats(real_data, chondro, tmp_path):
    with xr.open_dataarray(real_data / "chondro.nc", chunks={}) as lazy:
        corrected = lazy.chunk(y=8).baseline.correct("arpls", lam=1e5)
        corrected.to_netcdf(tmp_path / "out.nc")
        corrected.to_zarr(tmp_path / "out.zarr")
    expected = chondro.baseline.correct("arpls", lam=1e5)
    assert expected.isnull().sum() == 42
    xr.testing.assert_identical(xr.load_dataarray(tmp_path / "out.nc"), expected)
    xr.testing.assert_identical(xr.open_zarr(tmp_path / "out.zarr").intensity, expected)


def test_ranges_on_an_axis_of_elapsed_times():
    da = fluorescent(2, 60).assign_coords(wavenumber=np.arange(60))
    timed = da.assign_coords(wavenumber=np.arange(60).astype("m8[s]"))
    np.testing.assert_array_equal(
        timed.baseline.poly(exclude=[(np.timedelta64(5, "s"), "9s")]), da.baseline.poly(exclude=[(5, 9)])
    )


def test_a_gap_warns_only_where_spacing_would_help():
    da = fluorescent(2, 300).drop_isel(wavenumber=range(100, 150))
    assert da.baseline.cwt_br(5).notnull().all()
    with pytest.warns(UserWarning, match="has a gap"):
        da.baseline.cwt_br(5, curve="whittaker")


def test_an_excluded_range_holds_both_of_its_ends():
    da = xr.DataArray([0.0, 0, 9, 9, 9, 0, 0], {"wavenumber": np.arange(7.0)})
    assert not da.baseline.poly(0, exclude=(2, 4)).any()
    assert da.baseline.poly(0, exclude=(2, 3.999)).all() and da.baseline.poly(0, exclude=(2.001, 4)).all()


@pytest.mark.parametrize("p", [0, 1])
def test_an_open_limit_is_refused(p):
    with pytest.raises(ValueError, match="p must be a finite number > 0 and < 1"):
        image().baseline.asls(p=p)


def test_a_second_fit_drops_what_only_the_first_could_say():
    flat = image().assign_attrs(baseline_artefacts="{}", baseline_note="n", baseline_removal="divided")
    kept = {"units", "baseline_method", "baseline_parameters", "xbaseline_recipe"}
    assert set(flat.baseline.correct("poly").attrs) == kept


def test_a_lazy_fit_has_few_tasks_and_one_copy_of_its_job():
    lazy = image(8).chunk(y=1)
    graph = lazy.baseline.fit("arpls").__dask_graph__()
    assert len(graph) - len(lazy.__dask_graph__()) == 6 * 8 + 1
    assert sum(str(key).startswith("job-") for key in graph) == 1


def test_times_on_an_axis_with_a_zone_mean_what_they_do_to_sel():
    times = pd.date_range("2024-03-31", periods=200, freq="2min", tz="Europe/Berlin")  # the clocks change
    da = image().rename(wavenumber="time").assign_coords(time=times)
    plain = da.assign_coords(time=np.arange(200)).baseline.poly(dim="time", exclude=(30, 90), breaks=120)
    for low, high in [
        ("2024-03-31 01:00", "2024-03-31 04:00"),
        times[[30, 90]].tz_convert("UTC"),
        da.time[[30, 90]],
    ]:
        np.testing.assert_allclose(
            da.baseline.poly(dim="time", exclude=(low, high), breaks=da.time[[120]]), plain
        )
    with pytest.raises(ValueError, match="no time zone"):
        da.assign_coords(time=times.tz_localize(None)).baseline.poly(dim="time", exclude=times[[30, 90]])


@pytest.mark.parametrize("dim", [["y", "x"], ("y", "x"), {"y"}])
def test_dim_takes_one_name(dim):
    for call in (image().baseline.arpls, lambda dim: xbaseline.snv(image(), dim=dim)):
        with pytest.raises(TypeError, match="dim takes the name of one dimension"):
            call(dim=dim)
