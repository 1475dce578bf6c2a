import numpy as np
import pytest
import xarray as xr

from tests import made_up
from tests.spectra import image
from xbaseline import correct_file, open_spectra
from xbaseline.readers.entries import one_or_all

X = np.arange(400.0, 430)
NUMBERS = (2, 9, 10, 100)


def write(path, level, x=X, heading="Wavenumber (cm-1),Absorbance", above=""):
    path.parent.mkdir(exist_ok=True)
    path.write_text(above + "\n".join([heading, *(f"{each},{level + 2 * each}" for each in x)]))
    return path


@pytest.fixture
def folder(tmp_path):
    for number in NUMBERS:
        write(tmp_path / f"run [1]/s{number}.csv", number, above=f"Date;2024-05-01 12:00:{number % 60:02}\n")
    return tmp_path / "run [1]"


@pytest.mark.parametrize(
    "given",
    [
        str,
        lambda each: each / "s*.csv",
        lambda each: each.parent / "**/*.csv",
        lambda each: each.iterdir(),
        lambda each: sorted(each.iterdir()),
    ],
)
def test_opens_in_natural_order_with_names_and_times(folder, given):
    da = open_spectra(given(folder))
    assert (da.dims, da.name, da.wavenumber.units) == (("file", "wavenumber"), "absorbance", "cm-1")
    assert da.file.values.tolist() == [f"s{each}.csv" for each in NUMBERS]
    assert da.time.dt.second.values.tolist() == [2, 9, 10, 40]
    np.testing.assert_array_equal(da, np.add.outer(NUMBERS, 2 * X))


def test_other_files_in_the_folder(folder):
    for name in (".DS_Store", "._s2.csv", "Thumbs.db"):
        (folder / name).write_bytes(b"\0")
    assert len(open_spectra(folder)) == 4
    (folder / "notes.txt").write_text("lamp changed")
    with pytest.warns(UserWarning, match=r"left out 1, such as \['notes.txt'\]"):
        assert len(open_spectra(folder)) == 4
    for name in "abc":
        (folder / f"{name}.png").touch()
    with pytest.raises(ValueError, match=r"several kinds.*pattern"):
        open_spectra(folder)


def test_numbered_suffixes_are_one_kind(tmp_path):
    for number in (9, 10, 0):
        (tmp_path / f"film.{number}").write_bytes(made_up.opus_file())
    assert open_spectra(tmp_path).file.values.tolist() == ["film.0", "film.9", "film.10"]


@pytest.mark.parametrize(
    "names",
    [
        ["t0.125s", "t0.5s", "t1s", "t1.25s"],
        ["v1.2", "v1.9", "v1.10"],
        ["T_-20", "T_-3", "T_5"],
        ["a", "a-2", "A-10"],
    ],
)
def test_natural_order(tmp_path, names):
    for name in names:
        write(tmp_path / f"{name}.csv", 1)
    assert open_spectra(tmp_path).file.values.tolist() == [f"{name}.csv" for name in names]


def test_an_axis_that_is_no_index_must_agree_too(tmp_path):
    for name, x in {"a": X, "b": X + 5}.items():
        xr.DataArray(2 * x, {"raman_shift": ("pixel", x), "nm": ("pixel", x / 2)}, "pixel").to_netcdf(
            tmp_path / f"{name}.nc"
        )
    with pytest.raises(ValueError, match=r"b\.nc: its axis"):
        open_spectra(tmp_path)
    with pytest.warns(UserWarning, match=r"left out the coordinates \['nm'\]"):
        np.testing.assert_allclose(open_spectra(tmp_path, interpolate=True)[:, 5:], [2 * X[5:]] * 2)


def test_equal_names_keep_their_folders(tmp_path):
    paths = [write(tmp_path / f"day{each}/s.csv", each) for each in (10, 9)]
    assert open_spectra(paths).file.values.tolist() == ["day9/s.csv", "day10/s.csv"]
    assert open_spectra(paths[:1]).shape == (1, 30)


def test_unequal_axes(folder):
    write(folder / "s10.csv", 10, x=X[:4:-1] + 0.25)
    with pytest.raises(ValueError, match=r"s10\.csv: its axis, of 25 points.*s2\.csv.*interpolate=True"):
        open_spectra(folder)
    expected = np.add.outer(NUMBERS, 2 * X)
    expected[2, :6] = np.nan
    np.testing.assert_allclose(open_spectra(folder, interpolate=True), expected, rtol=1e-14)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"heading": "Wavelength (nm),Absorbance"}, "spectral axis is 'wavelength'"),
        ({"heading": "Wavenumber (cm-1),%T"}, "quantity is 'transmittance'"),
        ({"x": X + 100}, "lies outside"),
        ({"x": []}, "no table"),
    ],
)
def test_a_file_that_does_not_belong_is_named(folder, changes, message):
    write(folder / "s9.csv", 9, **changes)
    with pytest.raises(ValueError, match=rf"s9\.csv: .*{message}"):
        open_spectra(folder, interpolate=True)


def test_nothing_to_open(tmp_path):
    with pytest.raises(FileNotFoundError, match="none matches"):
        open_spectra(tmp_path / "*.spa")
    with pytest.raises(ValueError, match="empty"):
        open_spectra([])


def test_images_join_lazily(tmp_path, no_compute):
    da = image()
    for name, each in {"a": da, "b": 2 * da, "c": da[:2, 1:].assign_coords(y=[7.0, 8])}.items():
        each.to_netcdf(tmp_path / f"{name}.nc")
    with no_compute():
        alike, unlike = open_spectra(tmp_path / "[ab].nc"), open_spectra(tmp_path)
    xr.testing.assert_equal(alike.sel(file="b.nc", drop=True), 2 * da)
    assert unlike.dims == ("spectrum", "wavenumber")
    np.testing.assert_array_equal(unlike[(unlike.file == "c.nc") & (unlike.y == 8)], da[1, 1:])


@pytest.mark.parametrize("suffix", ["zarr", "nc", "csv"])
def test_a_series_from_file_to_file(folder, tmp_path, suffix):
    assert sum(correct_file(folder, tmp_path / f"flat.{suffix}", "poly").values()) == 4
    result = open_spectra(tmp_path / f"flat.{suffix}")
    assert result[result.dims[0]].values.tolist() == [f"s{each}.csv" for each in NUMBERS]
    assert suffix == "csv" or result.time.equals(open_spectra(folder).time)


def test_no_file_of_a_source_is_a_target(folder, tmp_path):
    for source in (folder, folder / "*.csv", list(folder.iterdir())):
        with pytest.raises(ValueError, match="is the source"):
            correct_file(source, folder / "s9.csv", overwrite=True)
    for source in (folder, folder / "*.csv"):
        with pytest.raises(ValueError, match="part of the source next time"):
            correct_file(source, folder / "flat.csv")


def test_a_change_in_a_companion_file_is_seen(tmp_path):
    (tmp_path / "a.hdr").write_text(made_up.envi_header())
    (tmp_path / "a.img").write_bytes(made_up.CUBE.tobytes())

    def meddle(y):
        with (tmp_path / "a.img").open("ab") as file:
            file.write(b"\0")
        return y.min()

    with pytest.raises(RuntimeError, match="changed while"):
        correct_file(tmp_path / "a.hdr", tmp_path / "flat.zarr", meddle)


def test_axes_a_hundredth_of_a_step_apart_are_not_the_same(tmp_path):
    first = write(tmp_path / "a.csv", 1)
    assert open_spectra([first, write(tmp_path / "b.csv", 2, X + 1e-4)]).shape == (2, 30)
    with pytest.raises(ValueError, match="interpolate"):
        open_spectra([first, write(tmp_path / "c.csv", 2, X + 1e-2)])


@pytest.mark.parametrize("other", ["values", "axis"])
def test_blocks_of_one_file_in_other_units_are_not_stacked(other):
    first = xr.DataArray(X, {"energy": ("energy", X, {"units": "eV"})}, "energy", attrs={"units": "counts"})
    second = first.copy(deep=True)
    assert one_or_all(["a", "b"], [first, second].__getitem__, None, "blocks").shape == (2, 30)
    (second if other == "values" else second.energy).attrs["units"] = "keV"
    with pytest.raises(ValueError, match="variable"):
        one_or_all(["a", "b"], [first, second].__getitem__, None, "blocks")
