import sys

import numpy as np
import pytest
import xarray as xr

from tests.spectra import image
from xbaseline import open_spectra

REAL = {
    "chondro.nc": ((35, 25, 1272), "wavenumber", 1802, 602),
    "renishaw_chondro.txt.xz": ((35, 25, 1272), "spectral", 1802, 602),
    "renishaw_points.txt": ((4, 1015), "wavenumber", 1808, 712),
    "renishaw_paracetamol.txt": ((4064,), "spectral", 3200, 97),
    "renishaw_time.txt.gz": ((84, 140), "spectral", 100, -199),
    "renishaw_image.wdf": ((49, 45, 394), "raman_shift", 924, 1668),
    "renishaw_line.wdf": ((235, 1015), "raman_shift", 2788, 1226),
    "renishaw_depth.wdf": ((40, 1015), "raman_shift", 2788, 1226),
    "renishaw_single.wdf": ((1015,), "raman_shift", 2788, 1226),
    "horiba_map.txt": ((398, 616), "spectral", 50, 3500),
    "horiba_time.txt": ((100, 1024), "spectral", 2135, -122),
    "horiba_single.txt": ((800,), "wavenumber", 2933, -230),
    "horiba_series.spc": ((18, 1023), "raman_shift", 3722, 550),
    "witec_map.spc": ((272, 1024), "raman_shift", 28, 3892),
    "witec_map.txt": ((25, 1024), "raman_shift", 88, 2821),
    "ethanol_ir.jdx": ((1764,), "wavenumber", 600, 4000),
    "bruker_ir.0": ((4927,), "wavenumber", 9998, 499),
    "bruker_no_absorbance.0": ((4819,), "wavenumber", 7498, 600),
    "corn_mp5.nc": ((80, 700), "wavelength", 1100, 2498),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", REAL)
def test_real_files_open_and_correct(real_data, name, chondro):
    shape, dim, *ends = REAL[name]
    da = open_spectra(real_data / name)
    assert (da.shape, da.dims[-1]) == (shape, dim)
    assert da[dim].values[[0, -1]] == pytest.approx(ends, abs=1)
    assert np.isfinite(da.baseline.arpls(peaks="up")).all() and np.isfinite(da.baseline.auto()).all()
    if "chondro" in name:
        np.testing.assert_allclose(da, chondro, rtol=1e-6)
        np.testing.assert_allclose([*da.x, *da.y], [*chondro.x, *chondro.y])


def test_wdf_is_lazy_and_each_spectrum_is_at_its_position(real_data, no_compute):
    from wdf import Wdf, WdfDataType

    with no_compute():
        da = open_spectra(real_data / "renishaw_image.wdf")
    assert da.chunks and (da.x.units, da.raman_shift.units, da.time.dims) == ("µm", "cm-1", ("y", "x"))
    with Wdf(str(real_data / "renishaw_image.wdf")) as file:
        for index in (0, 1, 50, 1234, 2204):
            x, y = (file.origins[kind][index] for kind in (WdfDataType.Spatial_X, WdfDataType.Spatial_Y))
            np.testing.assert_array_equal(da.sel(x=x, y=y), file[index])


def test_opus_blocks(real_data):
    assert open_spectra(real_data / "bruker_ir.0").name == "absorbance"
    assert open_spectra(real_data / "bruker_no_absorbance.0", variable="rf").shape == (4825,)
    with pytest.raises(ValueError, match=r"variable=.*'r' \(Reflectance\)"):
        open_spectra(real_data / "bruker_no_absorbance.0", variable="a")


@pytest.mark.parametrize(
    "name", ["renishaw_depth.wdf", "horiba_series.spc", "bruker_ir.0", "ethanol_ir.jdx", "corn_mp5.nc"]
)
@pytest.mark.parametrize("share", [0.001, 0.5, 0.95])
def test_truncated_files_are_refused(real_data, tmp_path, name, share):
    content = (real_data / name).read_bytes()
    (tmp_path / name).write_bytes(content[: int(share * len(content))])
    with pytest.raises(ValueError, match=f"{name}: .*(truncated|cut short|no table)"):
        open_spectra(tmp_path / name)


def test_a_wdf_of_zeros_is_refused(tmp_path):
    (tmp_path / "map.wdf").write_bytes(b"WDF1" + bytes(2000))
    with pytest.raises(ValueError, match="truncated or damaged"):
        open_spectra(tmp_path / "map.wdf")


def test_spc_written_by_the_library(tmp_path):
    import spc_io

    file = spc_io.SPC(xarray=np.linspace(400, 800, 5))
    file.add_subfile(yarray=np.array([1.0, 2, 4, 2, 1]))
    content = bytearray(file.to_spc_raw().to_bytes())
    content[28:30] = 3, 2  # nanometres and absorbance, which the library does not write
    (tmp_path / "one.spc").write_bytes(content)
    da = open_spectra(tmp_path / "one.spc")
    assert (da.name, da.values.tolist(), da.wavelength.values[1], da.wavelength.units) == (
        "absorbance",
        [1, 2, 4, 2, 1],
        500,
        "nm",
    )


JCAMP = """##TITLE=µ film
##JCAMP-DX=4.24
##XUNITS=1/CM $$ comment
##YUNITS=ABSORBANCE
##YFACTOR=0.5
##FIRSTX=100
##LASTX=105
##NPOINTS=6
##XYDATA=(X++(Y..Y))
100 2 4 6
103 8 10 12
##END=
"""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_jcamp(tmp_path, encoding):
    (tmp_path / "film.dx").write_text(JCAMP, encoding, newline="\r\n")
    da = open_spectra(tmp_path / "film.dx")
    assert (da.values.tolist(), da.wavenumber.values.tolist(), da.title) == (
        [1, 2, 3, 4, 5, 6],
        [*range(100, 106)],
        "µ film",
    )


def test_jcamp_with_a_line_missing(tmp_path):
    (tmp_path / "film.dx").write_text(JCAMP.replace("103 8 10 12\n", ""), "utf-8")
    with pytest.raises(ValueError, match="3 of 6 points"):
        open_spectra(tmp_path / "film.dx")


def test_a_missing_extra_gives_the_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "wdf", None)
    (tmp_path / "map.wdf").write_bytes(b"WDF1")
    with pytest.raises(ImportError, match=r"pip install 'xbaseline\[formats\]'"):
        open_spectra(tmp_path / "map.wdf")


@pytest.mark.parametrize(
    "write",
    [
        lambda ds, path: ds.to_netcdf(path),
        lambda ds, path: ds.to_netcdf(path, format="NETCDF3_64BIT"),
        lambda ds, path: ds.to_zarr(path, zarr_format=2),
        lambda ds, path: ds.to_zarr(path, zarr_format=3),
    ],
)
def test_stores_open_lazily_with_the_axis_last(tmp_path, write, no_compute):
    da = image()
    write(
        xr.Dataset(
            {
                "raw": da.transpose("wavenumber", ...),
                "dark": 2 * da,
                "height": da[..., 0].drop_vars("wavenumber"),
            }
        ),
        tmp_path / "in",
    )
    with pytest.raises(ValueError, match=r"variables \[.*'dark'.*variable="):
        open_spectra(tmp_path / "in")
    with no_compute():
        opened = open_spectra(tmp_path / "in", variable="raw")
    assert opened.chunks
    xr.testing.assert_identical(opened, da.rename("raw"))


def test_a_truncated_netcdf_3_file_is_refused(tmp_path):
    image().to_netcdf(tmp_path / "in.nc", format="NETCDF3_64BIT")
    (tmp_path / "in.nc").write_bytes((tmp_path / "in.nc").read_bytes()[:20_000])
    with pytest.raises(ValueError, match=r"in\.nc: .*truncated"):
        open_spectra(tmp_path / "in.nc")


def test_a_netcdf_file_with_text_opens_again_and_again(tmp_path):
    image().assign_coords(y=["a", "bb", "c"]).to_netcdf(tmp_path / "in.nc")
    held = open_spectra(tmp_path / "in.nc")
    for _ in range(5):
        xr.testing.assert_identical(held.compute(), open_spectra(tmp_path / "in.nc").compute())


def test_what_is_no_file_of_spectra(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent\.txt"):
        open_spectra(tmp_path / "absent.txt")
    with pytest.raises(ValueError, match="not a Zarr store"):
        open_spectra(tmp_path)
    image().to_dataset().assign_attrs(xbaseline_format_version=2).to_netcdf(tmp_path / "later.nc")
    with pytest.raises(ValueError, match=r"format version 2.*upgrade"):
        open_spectra(tmp_path / "later.nc")
