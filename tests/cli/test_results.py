"""The commands `bands` and `recipe`, `--recipe`, and `plot` on a finished result."""

import shlex
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

from xbaseline import Recipe, crop, despike, normalise
from xbaseline.cli import commands, main
from xbaseline.engine.running import chunking
from xbaseline.plotting.measured import measured_figure
from xbaseline.synthetic import raman_image

LIMITS = {"ring": (990, 1015), "C/H": (1420, 1480)}
FLAGS = "--band ring 990 1015 --band C/H 1420 1480 --ratio ring/C/H"
RATIOS = {"ring/C/H": ("ring", "C/H")}


@pytest.fixture
def da(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(chunking, "MOST_VALUES", 2 * 7 * 400)
    da = raman_image(6, 7, 400).intensity
    da[0, 0] = np.nan
    da[1, 1] = np.minimum(da[1, 1], da[1, 1].quantile(0.9).item())
    da.chunk(y=2).to_zarr("in.zarr")
    return da


@pytest.fixture
def figures(monkeypatch):
    drawn, save = [], commands.save_figure
    monkeypatch.setattr(
        commands, "save_figure", lambda figure, path: drawn.append(figure) or save(figure, path)
    )
    yield drawn
    plt.close("all")


def run(line):
    return main(shlex.split(line))


def titles(figure):
    return [panel.get_title() for panel in figure.axes if panel.get_title()]


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("", {}),
        ("--method arpls --lam 1e6", {"method": "arpls", "lam": 1e6}),
        ("--method line", {"method": "line"}),
    ],
)
def test_the_table_is_that_of_the_accessor(da, capsys, flags, keywords):
    for target in ("out.csv", "out.nc"):
        assert run(f"bands in.zarr {target} {FLAGS} {flags} --crop 600 1800") == 0
    found = crop(da, 600, 1800).baseline.bands(LIMITS, ratios=RATIOS, **keywords)
    xr.testing.assert_equal(xr.load_dataset("out.nc"), found)
    table = pd.read_csv("out.csv")
    for name in ("area", "area_error", "height", "position", "width"):
        np.testing.assert_allclose(table[f"C/H_{name}"], found[name].sel(band="C/H").values.ravel())
    np.testing.assert_allclose(
        table[["ring/C/H", "ring/C/H_error"]].T,
        [found.ratio.values.ravel(), found.ratio_error.values.ravel()],
    )
    assert (
        table.iloc[8, :2].tolist() == [0.25, 0.25]
        and "saturated" in table.doubt[8]
        and table.status[0] == "too_few_points"
    )
    assert found.error_sources in capsys.readouterr().out


@pytest.mark.parametrize("target", ["out.csv", "out.xlsx"])
def test_a_lone_spectrum_in_text(da, target):
    da[3, 3].to_series().to_csv("one.csv")
    assert run(f"bands one.csv {target} {FLAGS} --method line") == 0
    table = (pd.read_csv if "csv" in target else pd.read_excel)(target)
    assert table.ring_area.tolist() == pytest.approx([da[3, 3].baseline.bands(LIMITS, "line").area[0].item()])


def test_a_workbook_has_the_images_as_matrices(da, figures):
    assert run(f"bands in.zarr out.xlsx {FLAGS} --method arpls --plot out.png") == 0
    book = openpyxl.load_workbook("out.xlsx")
    assert book.sheetnames == ["bands", "ring area", "C_H area", "ring_C_H ratio", "record"]
    assert repr(Recipe.of("out.xlsx")) == "<Recipe: arpls>"
    matrix = pd.read_excel("out.xlsx", "C_H area", index_col=0)
    expected = da.baseline.bands(LIMITS, "arpls").area.sel(band="C/H")
    np.testing.assert_allclose(matrix, expected)
    assert (matrix.index.tolist(), matrix.columns.tolist()) == (da.y.values.tolist(), da.x.values.tolist())
    assert titles(figures[0]) == ["ring", "C/H", "ring/C/H", "status", "doubt"]
    np.testing.assert_allclose(figures[0].axes[1].collections[0].get_array().filled(np.nan), expected)


def test_curves_against_time_or_a_reference_value(da, figures):
    series = da[3].rename(x="time").assign_coords(fat=("time", [3, 1, 4, 1, 5, 9, 2]))
    series.to_netcdf("series.nc")
    assert run(f"bands series.nc a.csv {FLAGS} --method line --plot a.png") == 0
    assert run(f"bands series.nc b.csv {FLAGS} --method line --plot b.png --against fat") == 0
    areas = series.baseline.bands(LIMITS, "line").area[:, 0]
    for figure, name in zip(figures, ("time", "fat"), strict=True):
        np.testing.assert_allclose(figure.axes[0].lines[0].get_xydata().T, [series[name], areas])
    assert pd.read_csv("b.csv").fat.tolist() == series.fat.values.tolist()


def test_a_wide_interval_does_not_flatten_a_curve(da, figures):
    found = da[3].baseline.bands(LIMITS, "line")
    figures.append(measured_figure(found.assign(area_error=0 * found.area_error + 1e7), None))
    panel = figures[0].axes[0]
    assert np.ptp(panel.get_ylim()) < 2 * np.ptp(found.area[:, 0].values) and "1e+07" in panel.get_title(
        "right"
    )


def test_a_finished_result_is_not_corrected_again(da, figures):
    assert run("correct in.zarr flat.nc --method arpls --normalise max") == 0
    assert run(f"bands flat.nc out.nc {FLAGS}") == 0
    assert run("plot flat.nc a.png --at x=1,y=1") == run("plot flat.nc b.png --pixels doubtful") == 0
    assert (
        run("plot flat.nc c.png --band 990 1015 --band 1420 1480")
        == run("plot flat.nc d.png --method poly")
        == 0
    )
    flat, found = xr.load_dataset("flat.nc"), xr.load_dataset("out.nc")
    xr.testing.assert_equal(found.area, flat.corrected.baseline.bands(LIMITS, None).area)
    xr.testing.assert_equal(found[["status", "doubt"]], flat[["status", "doubt"]])
    (panel,) = figures[0].axes
    np.testing.assert_array_equal(panel.lines[-1].get_ydata(), flat.corrected[4, 4])
    assert any("saturated" in title for title in titles(figures[1]))
    assert titles(figures[2]) == [
        "990 to 1015: arpls, normalise",
        "1420 to 1480: arpls, normalise",
        "status",
        "doubt",
    ]
    assert titles(figures[3])[0].startswith("poly")


def test_a_recipe_from_the_shell(da, capsys):
    assert run("correct in.zarr flat.zarr --crop 600 1800 --despike --normalise area") == 0
    assert run("recipe flat.zarr recipe.json") == 0
    assert Recipe.load("recipe.json").describe() in capsys.readouterr().out
    da[2:4].to_netcdf("later.nc")
    done = normalise(despike(crop(da, 600, 1800)).baseline.correct())[2:4]
    for recipe in ("recipe.json", "flat.zarr"):
        assert run(f"correct later.nc results/ --recipe {recipe} --overwrite") == 0
        xr.testing.assert_equal(xr.load_dataset("results/later.zarr").corrected, done)
    assert run(f"bands later.nc out.nc {FLAGS} --recipe recipe.json") == 0
    xr.testing.assert_equal(xr.load_dataset("out.nc").area, done.baseline.bands(LIMITS, None).area)


def test_sigma_comes_from_a_file(da):
    (sigma := np.sqrt(da)).to_netcdf("sigma.nc")
    assert run("correct in.zarr out.nc --method asls --sigma sigma.nc --crop 600 1800") == 0
    expected = crop(da, 600, 1800).baseline.correct("asls", sigma=crop(sigma, 600, 1800))
    xr.testing.assert_equal(xr.load_dataset("out.nc").corrected, expected)


def test_a_flag_that_is_dropped_says_so(da, capsys):
    assert run("correct in.zarr out.nc --method poly --crop 600 900 --crop 1200 1500") == 0
    assert "--crop is given twice" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"bands in.zarr out.zarr {FLAGS}", "must be a file that ends in"),
        (f"bands in.zarr out.csv {FLAGS} --band ring 1 2", "same name"),
        (f"bands in.zarr out.csv {FLAGS} --ratio ring", "with a slash"),
        (f"bands in.zarr out.csv {FLAGS} --plot a.png --against z", "no coordinate 'z'"),
        (f"bands in.zarr out.csv {FLAGS} --method line --lam 3", "has no use"),
        ("recipe in.zarr", "holds no record"),
        ("correct in.zarr out.nc --recipe none.json", "none.json"),
    ],
)
def test_errors_write_nothing(da, capsys, line, message):
    assert run(line) == 1 and message in capsys.readouterr().err
    assert [each.name for each in Path().iterdir()] == ["in.zarr"]


@pytest.mark.slow
def test_three_jobs_on_measured_files(real_data, tmp_path, monkeypatch):
    """A map, a calibration whose second half goes through the recipe of the first, and a series."""
    monkeypatch.chdir(tmp_path)
    for name in ("chondro.nc", "horiba_time.txt"):
        shutil.copy(real_data / name, name)
    oils = xr.load_dataset(real_data / "judged/fishoil.nc")
    oils.isel(spectrum=slice(0, None, 2)).to_netcdf("first.nc")
    oils.isel(spectrum=slice(1, None, 2)).to_netcdf("later.nc")
    for line in (
        "bands chondro.nc map.xlsx --despike --band DNA 770 800 --band CH2 1425 1480 --plot map.png",
        "correct first.nc flat.nc --crop 800 1800 --despike",
        "recipe flat.nc recipe.json",
        "bands later.nc oils.csv --recipe recipe.json --band CC 1640 1675 --band CH 1425 1465 --ratio CC/CH",
        "bands horiba_time.txt series.csv --despike --band main 300 365 --plot series.png",
    ):
        assert run(line) == 0, line
    assert pd.read_excel("map.xlsx", "DNA area", index_col=0).shape == (35, 25)
    assert pd.read_csv("oils.csv")[["truth", "CC/CH"]].corr().iloc[0, 1] > 0.85
    series = pd.read_csv("series.csv")
    assert len(series) == 100 and (abs(series.main_position - 332) < 1).all()
