import sys

import numpy as np
import pytest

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
    "witec_map.txt": ((5, 5, 1024), "raman_shift", 88, 2821),
    "ethanol_ir.jdx": ((1764,), "wavenumber", 600, 4000),
    "bruker_ir.0": ((4927,), "wavenumber", 9998, 499),
    "bruker_no_absorbance.0": ((4819,), "wavenumber", 7498, 600),
    "corn_mp5.nc": ((80, 700), "wavelength", 1100, 2498),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", REAL)
@pytest.mark.filterwarnings("ignore::xbaseline.DoubtWarning")  # some of them are rightly doubted
def test_real_files_open_and_correct(real_data, name, chondro):
    shape, dim, *ends = REAL[name]
    da = open_spectra(real_data / name)
    assert (da.shape, da.dims[-1]) == (shape, dim)
    assert da[dim].values[[0, -1]] == pytest.approx(ends, abs=1)
    assert np.isfinite(da.baseline.arpls(peaks="up")).all() and np.isfinite(da.baseline.auto()).all()
    if "chondro" in name:
        np.testing.assert_allclose(da, chondro, rtol=1e-6)
        np.testing.assert_allclose([*da.x, *da.y], [*chondro.x, *chondro.y])


# The shape, the ends of the axis and the first value, from other libraries or the files' own headers.
FORMATS = {
    "omnic.spa": ((1738,), 3999.809, 649.921, 100.496),
    "omnic_group.spg": ((2, 5549), 5999.556, 649.904, 1.98315),
    "omnic.map": ((2, 2, 14), 1604.51, 1805.07, 3.98295),
    "perkinelmer.sp": ((3301,), 4000, 700, 0.0372394),
    "perkinelmer.fsm": ((4, 4, 1626), 4000, 750, 98.4025),
    "witec.wip": ((1600,), 381.864, 517.002, 736.667),
    "witec_map.mat": ((40, 40, 500), 501.265, 1802.466, -6),
    "princeton.spe": ((1340,), 534.0005, 557.355, 630),
    "agilent/5_mosaic_agg1024.dmt": ((8, 4, 9), 1990.178, 2113.6, 1.1818),
    "envi/image.hdr": ((8, 8, 9), 1990.178, 2113.6, 1.31267),
    "old_format.spc": ((1602,), 100, 1800, 0),
    "odd_log.spc": ((4096,), 0, 7900.41, -0.00682767),
    "short_block.wdf": ((1015,), 1338.297, 78.7285, 9.806331),
    "BRUKER2.JCM": ((3735,), 4000.655, 400.162, 166 / 4096),
    "dupinc2.jdx": ((3734,), 400.172, 3999.792, 44.97),
    "sqzdupd1.jdx": ((18669,), 5000.032, 499.955, 21399 * 4.5930663e-5),
    "horiba_grid.txt": ((6, 12, 498), 100.166, 1198.54, 57),
    "bwtek.txt": ((1801,), 145.99, 4010.28, 5655.2857),
}


@pytest.mark.filterwarnings("ignore:left out 247 rows")
@pytest.mark.parametrize("name", FORMATS)
def test_real_files_of_each_format(real_data, name):
    shape, *expected = FORMATS[name]
    da = open_spectra(real_data / "formats" / name, variable="0" if name.endswith("wip") else None)
    assert da.shape == shape
    assert [*da[da.dims[-1]].values[[0, -1]], da.values.flat[0]] == pytest.approx(expected, rel=1e-5)


def test_a_real_series(real_data):
    da = open_spectra(real_data / "formats/series")
    assert da.file.values.tolist() == [f"run_{each}.SPA" for each in (3, 4, 5, 21, 102)]
    assert da.shape == (5, 5549) and (da.time.diff("file") > np.timedelta64(0)).all()


@pytest.mark.parametrize("name", ["horiba_series.spc", "witec_map.spc"])
def test_spc_agrees_with_another_reader(real_data, name):
    from spc_io.low_level.spc_raw import SpcRaw

    with (real_data / name).open("rb") as file:
        expected = [each.yarray for each in SpcRaw.from_bytes_io(file).subs]
    np.testing.assert_array_equal(open_spectra(real_data / name), expected)


def test_agilent(real_data, tmp_path):
    from agilent_format import agilentMosaic

    header, first, second = sorted(
        (real_data / "formats/agilent").iterdir(), key=lambda each: (each.suffix != ".dmt", each)
    )
    expected = agilentMosaic(header).data
    copies = {"a.1.dmt": header, "A.1_0000_0000.dmd": first, "A.1_0000_0001.dmd": second}
    for name, original in {**copies, "b.bsp": header, "b.dat": first}.items():
        (tmp_path / name).write_bytes(original.read_bytes())
    np.testing.assert_array_equal(open_spectra(tmp_path / "a.1.dmt"), expected)
    np.testing.assert_array_equal(open_spectra(tmp_path / "b.dat"), expected[4:])
    (tmp_path / "A.1_0001_0000.dmd").write_bytes(first.read_bytes())
    with pytest.warns(UserWarning, match="1 of the mosaic's 4 tiles"):
        assert np.isnan(open_spectra(tmp_path / "a.1.dmt")[:4, 4:]).all()
    (tmp_path / "A.1_0001_0001.dmd").write_bytes(first.read_bytes()[:-4])
    with pytest.raises(ValueError, match="truncated"):
        open_spectra(tmp_path / "a.1.dmt")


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


def test_a_missing_extra_gives_the_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "wdf", None)
    (tmp_path / "map.wdf").write_bytes(b"WDF1")
    with pytest.raises(ImportError, match=r'pip install "xbaseline\[formats\]"'):
        open_spectra(tmp_path / "map.wdf")


def test_what_is_no_file_of_spectra(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent\.txt"):
        open_spectra(tmp_path / "absent.txt")
    with pytest.raises(ValueError, match="not a Zarr store"):
        open_spectra(tmp_path)
    image().to_dataset().assign_attrs(xbaseline_format_version=2).to_netcdf(tmp_path / "later.nc")
    with pytest.raises(ValueError, match=r"format version 2.*upgrade"):
        open_spectra(tmp_path / "later.nc")
