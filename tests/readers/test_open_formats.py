"""EMSA, VAMAS, XRDML, ANDI, HyperSpy, NeXus, and plain arrays in HDF5 and MATLAB files."""

import pickle

import h5py
import numpy as np
import pytest
import xarray as xr

from tests import open_formats as made
from tests.open_formats import (
    AXIS,
    CUBE,
    ENERGY_LOSS,
    NXDATA,
    SPECTRUM,
    vamas,
    vamas_block,
    xrdml,
    xrdml_scan,
)
from xbaseline import correct_file, open_spectra
from xbaseline.readers.matlab import elements
from xbaseline.readers.standards import emsa as emsa_reader
from xbaseline.readers.standards import vamas as vamas_reader
from xbaseline.readers.standards import xrdml as xrdml_reader

ALL = {**{name: text.encode() for name, text in made.TEXT.items()}, **made.BINARY}


def check(da, values, dims, units=None):
    np.testing.assert_array_equal(da, values)
    np.testing.assert_allclose(da[dims[-1]], AXIS, rtol=1e-15)
    assert (da.dims, da[dims[-1]].attrs.get("units")) == (dims, units)


@pytest.mark.parametrize("name", ALL)
def test_each_is_corrected_and_written(read, tmp_path, name):
    da = pickle.loads(pickle.dumps(read(ALL[name], "in")))
    correct_file(tmp_path / "in", tmp_path / "out.nc", "poly")
    np.testing.assert_allclose(open_spectra(tmp_path / "out.nc"), da.baseline.correct("poly"), atol=1e-4)
    assert read(ALL[name], dim="mine").dims[-1] == "mine"


@pytest.mark.parametrize("name", ALL)
def test_a_cut_file_is_refused(read, name):
    content = ALL[name].rstrip(b": \r\n") if name in made.TEXT else ALL[name]
    for length in np.linspace(140, len(content) - 1, 25, dtype=int):
        if name == "plain mat" and length % 8 == 0:  # between two variables, it is a whole file
            continue
        with pytest.raises(ValueError, match=r"cut short|truncated"):
            read(content[:length])


@pytest.mark.parametrize(
    ("name", "reader"), [("emsa", emsa_reader), ("vamas", vamas_reader), ("xrdml", xrdml_reader)]
)
def test_text_past_its_limit(read, monkeypatch, name, reader):
    monkeypatch.setattr(reader, "LIMIT", 100)
    with pytest.raises(ValueError, match="past the limit"):
        read(ALL[name])


@pytest.mark.parametrize("pairs", [False, True])
@pytest.mark.parametrize("columns", [1, 2, 4])
def test_emsa(read, columns, pairs):
    check(read(made.emsa(columns, pairs)), SPECTRUM, ("energy",), "eV")
    with pytest.raises(ValueError, match="10 of 11 points"):
        read(made.emsa(columns, pairs, NPOINTS="11."))


def test_an_emsa_header_that_is_wanting(read):
    with pytest.warns(UserWarning, match="only numbered"):
        assert read(made.emsa(XPERCHAN=None)).dims == ("spectral",)
    with pytest.raises(ValueError, match="20 values for 10 points"):
        read(made.emsa(pairs=True, DATATYPE="Y"))


@pytest.mark.parametrize("regular", [True, False])
@pytest.mark.parametrize("technique", ["XPS", "AES diff", "ISS"])
@pytest.mark.parametrize("mode", ["NORM", "SDP", "MAP", "MAPDP"])
def test_vamas(read, mode, technique, regular):
    block = vamas_block(mode=mode, technique=technique, place=[1, 1] * ("MAP" in mode), regular=regular)
    da = read(vamas(block, mode=mode, regular=regular))
    check(da, SPECTRUM, ("energy",), "eV")
    assert (da.units, da.acquired, "binding_energy" in da.coords) == (
        "c/s",
        "2020-01-02T03:04:05",
        technique == "XPS",
    )


def test_the_regions_of_a_vamas_depth_profile(read):
    blocks = [
        vamas_block(name, CUBE[region, step], start, "SDP", place=[30 * step])
        for step in range(3)
        for region, (name, start) in enumerate([("C 1s", 500), ("O 1s", 950)])
    ]
    content = vamas(*blocks, mode="SDP", variables=["Etch time", "s"])
    with pytest.raises(ValueError, match=r"variable=.*0 'C 1s', 1 'O 1s'"):
        read(content)
    check(da := read(content, variable="C 1s"), CUBE[0], ("spectrum", "energy"), "eV")
    assert da.Etch_time.values.tolist() == [0, 30, 60]
    np.testing.assert_allclose(da.binding_energy, 1486.6 - AXIS)
    np.testing.assert_array_equal(read(content, variable=3), CUBE[1, 1])


def test_a_vamas_map(read):
    blocks = [vamas_block(y=CUBE[y, x], mode="MAP", place=[x + 1, y + 1]) for x in range(3) for y in range(2)]
    check(read(vamas(*blocks, mode="MAP")), CUBE, ("y", "x", "energy"), "eV")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("NORM", "SEM", "hold spectra"), ("\n20\r\n1", "\n" + "8" * 15 + "\r\n1", "cut short or damaged")],
)
def test_a_vamas_file_that_cannot_be_read(read, old, new, message):
    with pytest.raises(ValueError, match=message):
        read(new.join(vamas(vamas_block()).rsplit(old, 1)))


FACTORS = np.where(SPECTRUM > 150, 100, 1)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"listed": True}, SPECTRUM),
        ({"beamAttenuationFactors": FACTORS}, SPECTRUM),
        ({"tag": "counts", "beamAttenuationFactors": FACTORS}, SPECTRUM * FACTORS),
        ({"commonCountingTime": [2]}, SPECTRUM),
        ({"countingTimes": FACTORS}, SPECTRUM / FACTORS),
    ],
)
def test_xrdml(read, options, expected):
    check(read(xrdml(xrdml_scan(**options))), expected, ("two_theta",), "deg")


def test_rocking_curves_are_not_along_two_theta(read):
    da = read(
        xrdml(*(xrdml_scan(y, moving="Omega", still={"2Theta": 30 + i}) for i, y in enumerate(CUBE[0])))
    )
    check(da, CUBE[0], ("spectrum", "omega"), "deg")
    assert da.detector_angle.values.tolist() == [30, 31, 32]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("entity", ['"100"', 'SYSTEM "other.txt"'])
def test_xml_resolves_no_entities(read, tmp_path, encoding, entity):
    (tmp_path / "other.txt").write_text("100")
    text = xrdml(
        xrdml_scan().replace('"counts">', '"counts">&a; '), prolog=f"<!DOCTYPE x [<!ENTITY a {entity}>]>"
    )
    with pytest.raises(ValueError, match="document type"):
        read(text.encode(encoding))


@pytest.mark.parametrize(
    "variables",
    [
        {"actual_sampling_interval": 0.5, "actual_delay_time": 500},
        {"actual_sampling_interval": -9999, "raw_data_retention": AXIS},
        {"trace": "total_intensity", "scan_acquisition_time": AXIS},
    ],
)
def test_andi(read, variables):
    check(da := read(made.andi(**variables)), SPECTRUM, ("time",), "s")
    assert da.chunks and da.units == "mAU"
    assert read(made.andi(**variables), variable="peak_area").values.tolist() == [7, 8]


def test_hyperspy(read, no_compute):
    with no_compute():
        da = read(made.hyperspy())
    check(da, CUBE, ("y", "x", "energy"), "eV")
    assert da.chunks and (da.x.values.tolist(), da.x.units, da.units) == ([0, 3, 6], "nm", "counts")
    uneven = {"@name": "_None_", "@units": "nm", "@navigate": False, "axis": AXIS}
    check(
        read(made.hyperspy(CUBE[0].T, [uneven, made.hyperspy_axis("_None_", "")])),
        CUBE[0],
        ("spectrum", "wavelength"),
        "nm",
    )
    with pytest.raises(ValueError, match="signal has 2 dimensions"):
        read(made.hyperspy(CUBE[0], [ENERGY_LOSS] * 2))


EDGES = np.append(AXIS - 0.25, AXIS[-1] + 0.25)
_UNMARKED = {key: value for key, value in NXDATA.items() if key not in ("@signal", "@axes")}


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (NXDATA, CUBE),
        (NXDATA | {"@axes": ["energy", "row", "."], "counts": CUBE.transpose(2, 0, 1)}, CUBE),
        (NXDATA | {"@axes": ["energy", "row"], "@energy_indices": 2, "@row_indices": [0]}, CUBE),
        (NXDATA | {"energy": (EDGES, {"units": "eV"})}, CUBE),
        (NXDATA | {"energy": h5py.SoftLink("/entry/analyser")}, CUBE),
        (NXDATA | {"counts_scaling_factor": 0.5, "counts_offset": 4}, (CUBE + 4) / 2),
        (_UNMARKED | {"counts": (CUBE, {"signal": 1, "axes": np.bytes_("row:.:energy")})}, CUBE),
    ],
)
def test_nexus(read, data, expected):
    da = read(made.nexus(data, analyser=(AXIS, {"units": "eV"})))
    check(da, expected, ("row", da.dims[1], "energy"), "eV")
    assert da.chunks and da.row.values.tolist() == [4, 6]


def test_two_energies_in_nexus_keep_their_own_names(read):
    da = read(
        made.nexus(NXDATA | {"@axes": ["photon_energy", ".", "energy"], "photon_energy": [20.0, 30]}),
        dim="energy",
    )
    check(da, CUBE, ("photon_energy", "dim_1", "energy"), "eV")


def test_several_nexus_groups(read):
    other = NXDATA | {"counts": 2 * CUBE}
    with pytest.raises(ValueError, match=r"variable=.*'entry/data', 1 'entry/other'"):
        read(content := made.nexus(other=other))
    np.testing.assert_array_equal(read(content, variable="entry/other"), 2 * CUBE)
    np.testing.assert_array_equal(read(content, variable="entry/data/errors").energy, AXIS)
    default = {"@default": "entry", "entry": {"@default": "other", "data": NXDATA, "other": other}}
    np.testing.assert_array_equal(read(made.hdf5(default)), 2 * CUBE)


@pytest.mark.parametrize("how", ["link", "raw"])
def test_hdf5_follows_nothing_into_another_file(read, tmp_path, how):
    (tmp_path / "other").write_bytes(made.hdf5({"a": CUBE}))
    stored = {"shape": CUBE.shape, "dtype": "u1", "external": [(str(tmp_path / "other"), 0, CUBE.size)]}
    counts = h5py.ExternalLink(str(tmp_path / "other"), "a") if how == "link" else (stored, {})
    with pytest.raises(ValueError, match=r"lies in (an)?other file"):
        read(made.nexus(NXDATA | {"counts": counts}))


@pytest.mark.filterwarnings("ignore:part of its array")
@pytest.mark.parametrize("shape", [(2**25, 2**25, 10), (2**40, 1, 10)])
def test_hdf5_that_claims_too_much(read, shape):
    huge = {"shape": shape, "dtype": "f4", "chunks": (1, 1, 10)}, {}
    for content in (
        made.hdf5({"spectra": huge, "energy": AXIS}),
        made.nexus(NXDATA | {"counts": huge, "@axes": [".", ".", "energy"]}),
    ):
        with pytest.raises(ValueError, match="past the limit"):
            read(content)


def test_a_damaged_heap_does_not_hang(read):
    content = bytearray(made.nexus())
    first_object = content.index(b"GCOL") + 16
    content[first_object : first_object + 16] = bytes(16)
    with pytest.raises(ValueError, match=r"heap .* does not add up"):
        read(bytes(content))


def test_hdf5_that_was_never_written_says_so(read):
    with pytest.warns(UserWarning, match="never written"):
        read(made.hdf5({"spectra": ({"shape": (3, 10), "dtype": "f4"}, {}), "energy": AXIS}))


def test_hdf5_with_dimension_scales_is_netcdf(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["wavenumber"], file["counts"] = AXIS, SPECTRUM
        file["wavenumber"].make_scale()
        file["counts"].dims[0].attach_scale(file["wavenumber"])
    xr.testing.assert_identical(
        open_spectra(tmp_path / "a.h5"), xr.DataArray(SPECTRUM, {"wavenumber": AXIS}, name="counts")
    )


WRITERS = {
    "hdf5": lambda **arrays: made.hdf5({"run": arrays}),
    "mat": made.matlab,
    "compressed mat": lambda **arrays: made.matlab(True, **arrays),
    "struct": lambda **arrays: made.matlab(run=arrays),
    "mat 7.3": made.matlab_7_3,
}
SQUARE = np.random.default_rng(1).normal(size=(10, 10))


@pytest.fixture(params=[*WRITERS, "large mat"])
def arrays(request, read, monkeypatch):
    if request.param == "large mat":
        monkeypatch.setattr(elements, "_MOST_READ", 0)
    return lambda contents, **keywords: read(WRITERS.get(request.param, made.matlab)(**contents), **keywords)


@pytest.mark.parametrize(
    ("contents", "values", "dims"),
    [
        ({"spectra": CUBE[0], "wavenumbers": AXIS}, CUBE[0], ("spectrum", "wavenumber")),
        (
            {"X": CUBE[0].T, "RamanShift": AXIS[:, None], "conc": [1.0, 2, 3]},
            CUBE[0],
            ("spectrum", "raman_shift"),
        ),
        ({"cube": CUBE.transpose(2, 0, 1), "wl": AXIS}, CUBE, ("y", "x", "wavelength")),
        ({"cube": CUBE, "wl": AXIS, "x": [0.0, 5]}, CUBE, ("x", "y", "wavelength")),
        ({"x": AXIS, "y": SPECTRUM}, SPECTRUM, ("spectral",)),
        ({"a": AXIS, "b": CUBE[0]}, CUBE[0], ("spectrum", "spectral")),
        ({"AB": np.column_stack([AXIS, SPECTRUM])}, SPECTRUM, ("spectral",)),
        ({"AB": np.vstack([AXIS, CUBE[0]])}, CUBE[0], ("spectrum", "spectral")),
    ],
)
def test_plain_arrays(arrays, contents, values, dims):
    check(da := arrays(contents), values, dims)
    assert "conc" not in contents or da.conc.values.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("contents", "keywords", "values"),
    [
        ({"train": CUBE[0], "test": CUBE[1], "wn": AXIS}, {"variable": "test"}, CUBE[1]),
        ({"spectra": SQUARE, "wn": AXIS}, {"layout": "columns"}, SQUARE.T),
        ({"spectra": CUBE[0], "a": AXIS, "b": [0.0, 2, 4]}, {"axis": "a"}, CUBE[0]),
        (
            {"spectra": np.tile(CUBE[0], (4, 1)), "a": AXIS, "time": np.arange(12.0)},
            {"axis": "a"},
            np.tile(CUBE[0], (4, 1)),
        ),
        ({"spectra": np.tile(CUBE[0], (4, 1)), "a": AXIS}, {"axis": "a"}, np.tile(CUBE[0], (4, 1))),
    ],
)
def test_plain_arrays_that_could_be_read_two_ways(arrays, contents, keywords, values):
    with pytest.raises(ValueError, match=f"{next(iter(keywords))}="):
        arrays(contents)
    np.testing.assert_array_equal(da := arrays(contents, **keywords), values)
    np.testing.assert_array_equal(da[da.dims[-1]], AXIS)


def test_plain_arrays_with_no_axis(arrays):
    with pytest.raises(ValueError, match="layout="):
        arrays({"spectra": CUBE[0]})
    with pytest.warns(UserWarning, match="no spectral axis"):
        np.testing.assert_array_equal(arrays({"spectra": CUBE[0]}, layout="rows"), CUBE[0])
    with pytest.raises(ValueError, match="variable="):
        arrays({"image": CUBE[..., :7], "lamp": SPECTRUM, "wavelength": AXIS})


def test_a_large_matlab_array_is_lazy(read, no_compute):
    spectra = np.random.default_rng(2).normal(size=(2100, 1000))
    with no_compute():
        da = read(made.matlab(spectra=spectra, wn=np.arange(1000.0) + 400))
    assert da.chunks
    np.testing.assert_array_equal(da[5::700, 3:], spectra[5::700, 3:])


def test_hdf5_still_opens_by_the_netcdf_names_of_its_dimensions(read):
    np.testing.assert_array_equal(read(made.hdf5({"a": CUBE[0]}), dim="phony_dim_0"), CUBE[0].T)
