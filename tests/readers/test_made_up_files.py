"""Vendors' binary formats, on small files that are built from each format's layout."""

import struct

import numpy as np
import pytest

from tests import made_up
from tests.made_up import CUBE, VALUES, opus_file, spc_file, wdf_file
from xbaseline import open_spectra


@pytest.fixture
def opened(tmp_path):
    def opened(content, name="sample", **keywords):
        (tmp_path / name).write_bytes(content)
        return open_spectra(tmp_path / name, **keywords)

    return opened


def test_opus_prefers_absorbance_and_scales_it(opened):
    da = opened(opus_file())
    assert (da.name, da.wavenumber.units) == ("absorbance", "cm-1")
    np.testing.assert_array_equal(da, VALUES / 2)
    np.testing.assert_array_equal(da.wavenumber, [4000, 3750, 3500, 3250, 3000])


def test_opus_gives_another_block_on_request(opened):
    np.testing.assert_array_equal(opened(opus_file(), variable="sm"), VALUES[::-1])
    with pytest.raises(ValueError, match=r"variable=.*'a' \(Absorbance\)"):
        opened(opus_file(), variable="t")


def test_wdf_puts_each_spectrum_at_its_position(opened, no_compute):
    with no_compute():
        da = opened(wdf_file())
    assert da.dims == ("y", "x", "raman_shift")
    assert (da.units, da.title, da.x.units) == ("counts", "µ map", "µm")
    assert (da.y.values.tolist(), da.x.values.tolist()) == ([7, 9], [0, 1.5, 3])
    np.testing.assert_array_equal(da.raman_shift, [1400, 1300, 1200, 1100, 1000])
    np.testing.assert_array_equal(da, VALUES + 10 * np.array([[0, 2, 4], [1, 3, 5]])[..., None])


@pytest.mark.parametrize("name", made_up.BINARY)
@pytest.mark.parametrize("lost", [20, 60])
def test_a_cut_file_is_refused(opened, name, lost):
    with pytest.raises(ValueError, match="truncated"):
        opened(made_up.BINARY[name][:-lost])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"layout": "rows"}, "layout= is for text files, and this is Renishaw WDF"),
        ({"variable": "a"}, "nothing"),
    ],
)
def test_keywords_of_other_formats_are_refused(opened, keywords, message):
    with pytest.raises(ValueError, match=message):
        opened(wdf_file(), **keywords)


def test_an_unknown_binary_file_gets_the_list_of_formats(opened):
    with pytest.raises(ValueError, match=r"not text, nor xlsx, Zarr, HDF5, netCDF, Renishaw WDF, .* or SPC"):
        opened(bytes(range(256)))


def axis(da):
    return da.dims[-1], da[da.dims[-1]].values.tolist()


def test_wdf_whose_last_block_of_notes_is_short(opened):
    notes = b"WXDA" + bytes(4) + (16 + 30).to_bytes(8, "little") + bytes(28)
    assert opened(wdf_file() + notes).identical(opened(wdf_file(), "whole"))


def test_opus_with_a_setting_of_negative_size(opened):
    with pytest.raises(ValueError, match="'DPF' does not fit"):
        opened(opus_file().replace(b"DPF\0\0\0\2\0", b"DPF\0\0\0\xfc\xff"))


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("flags", "exponent"), [(0, -128), (0, 7), (1, 7)])
def test_spc_values(opened, order, flags, exponent):
    da = opened(spc_file(order, flags, exponent))
    np.testing.assert_array_equal(da, CUBE[0])
    assert (axis(da), da.name) == (("raman_shift", [100, 125, 150, 175, 200]), "absorbance")
    assert (da.time.values.tolist(), da.acquired) == ([0, 1.5, 3], "2024-03-09T14:30:00")


@pytest.mark.parametrize("flags", [128, 128 | 64])
def test_spc_with_its_own_axis_and_times(opened, flags):
    da = opened(spc_file(flags=flags | 16, x=[1, 2, 4, 8, 16], z=(0, 5, 7)))
    np.testing.assert_array_equal(da, CUBE[0])
    assert (axis(da)[1], da.time.values.tolist()) == ([1, 2, 4, 8, 16], [0, 5, 7])


@pytest.mark.parametrize(("offset", "value"), [(0, 0), (3, 0), (513, 0)])
def test_spc_that_says_only_once_that_it_has_many_spectra_of_floats(opened, offset, value):
    content = bytearray(spc_file())
    content[offset] = value
    np.testing.assert_array_equal(opened(content), CUBE[0])


def test_spc_planes(opened):
    da = opened(spc_file(spectra=CUBE.reshape(6, 5), planes=(2.0, 2, 10.0)))
    assert (da.time.values.tolist(), da.w.values.tolist()) == ([0, 2, 4] * 2, [7] * 3 + [17] * 3)


@pytest.mark.parametrize("levels", [[0, 0, 1, 2, 2], [5, 6, 6, 6, 6, 7]])
def test_spc_whose_planes_differ_in_size(opened, levels):
    spectra = CUBE.reshape(6, 5)[: len(levels)]
    content = bytearray(spc_file(flags=16, spectra=spectra, planes=(0.0, 3, 0.0)))
    for index, level in enumerate(levels):
        struct.pack_into("<f", content, 512 + 52 * index + 24, level)
    np.testing.assert_array_equal(da := opened(content), spectra)
    assert (da.w.values.tolist(), da.time.values.tolist()) == (levels, [0, 1, 2, 0, 1, 2][: len(levels)])


def test_old_spc(opened):
    np.testing.assert_array_equal(opened(made_up.old_spc_file()), VALUES.astype(float) + 2**-20)


def test_omnic_spectrum_and_group(opened):
    one = opened(made_up.omnic_spectra())
    assert (one.values.tolist(), one.name, one.title) == (VALUES.tolist(), "absorbance", "film")
    assert (axis(one), one.acquired) == (
        ("wavenumber", [4000, 3750, 3500, 3250, 3000]),
        "2023-03-16T00:00:00",
    )
    group = opened(made_up.omnic_spectra([4000] * 3))
    np.testing.assert_array_equal(group, CUBE[0])
    assert group.spectrum.values.tolist() == ["s0", "s1", "s2"]
    assert group.time.dt.minute.values.tolist() == [0, 1, 2]


def test_an_omnic_group_on_different_axes_is_not_stacked(opened):
    with pytest.raises(ValueError, match=r"variable=.*1 's1'"):
        opened(made_up.omnic_spectra([4000, 3800]))
    for variable in ("s1", "1", 1):
        assert axis(opened(made_up.omnic_spectra([4000, 3800]), variable=variable))[1][0] == 3800


@pytest.mark.parametrize("is_extended", [False, True])
def test_omnic_map(opened, no_compute, is_extended):
    with no_compute():
        da = opened(made_up.omnic_map(is_extended))
    np.testing.assert_array_equal(da, CUBE)
    assert (da.name, axis(da)[1][0], da.x.values.tolist(), da.y.values.tolist()) == (
        "transmittance",
        3000,
        [0, 10, 20],
        [0, 5],
    )


def test_perkinelmer(opened, no_compute):
    one = opened(made_up.perkinelmer_spectrum())
    assert (one.values.tolist(), one.name, one.units) == (VALUES.tolist(), "transmittance", "%")
    with no_compute():
        image = opened(made_up.perkinelmer_image())
    np.testing.assert_array_equal(image, CUBE)
    assert axis(one) == axis(image) == ("wavenumber", [4000, 3750, 3500, 3250, 3000])
    assert (image.x.values.tolist(), image.y.values.tolist()) == ([100, 125, 150], [200, 250])


def test_winspec_calibrates_the_pixels_of_the_chip(opened):
    with pytest.warns(UserWarning, match="binned or cropped"):
        da = opened(made_up.winspec_file())
    np.testing.assert_array_equal(da, CUBE)
    assert (da.dims[:2], axis(da)) == (("frame", "row"), ("wavelength", [523, 527, 531, 535, 539]))


def test_lightfield_regions(opened):
    with pytest.raises(ValueError, match="2 regions with variable="):
        opened(made_up.lightfield_file())
    first, second = (opened(made_up.lightfield_file(), variable=each).compute() for each in "01")
    np.testing.assert_array_equal(first, CUBE[:, 0])
    np.testing.assert_array_equal(second, CUBE[:, 1:])
    assert (axis(first)[1], axis(second)[1]) == ([*range(501, 506)], [502.5, 504.5, 506.5, 508.5, 510.5])
    with pytest.raises(ValueError, match="document type"):
        opened(made_up.lightfield_file("<!DOCTYPE a>"))


def test_witec_project(opened):
    da = opened(made_up.witec_project())
    np.testing.assert_array_equal(da, CUBE[::-1])
    assert axis(da) == ("wavelength", [500, 502, 504, 506, 508])
    assert (da.x.values.tolist(), da.y.values.tolist()) == ([10, 12, 14], [18, 20])


@pytest.mark.parametrize("is_compressed", [False, True])
def test_witec_matlab(opened, is_compressed):
    da = opened(made_up.witec_matlab(is_compressed))
    np.testing.assert_array_equal(da, CUBE, strict=True)
    assert (axis(da)[0], da.y.values.tolist(), da.x.units, da.title) == ("raman_shift", [0, 4], "µm", "cell")


@pytest.mark.parametrize(
    ("interleave", "order"), [("bip", (0, 1, 2)), ("BIL", (0, 2, 1)), ("bsq", (2, 0, 1))]
)
@pytest.mark.parametrize(("dtype", "changes"), [("<f4", {}), (">u2", {"data_type": 12, "byte_order": 1})])
def test_envi(opened, tmp_path, no_compute, interleave, order, dtype, changes):
    (tmp_path / "a.b.hdr").write_text(made_up.envi_header(interleave=interleave, header_offset=3, **changes))
    with no_compute():
        da = opened(b"abc" + (2 * CUBE).transpose(order).astype(dtype).tobytes(), "a.b.img")
    np.testing.assert_array_equal(da, 2 * CUBE)
    for part in (np.s_[1, ::2, 1:], np.s_[::-1, ::-2, 3], np.s_[:, :0], np.s_[1, 2, 4]):
        np.testing.assert_array_equal(da[part], 2 * CUBE[part])
    assert axis(da) == ("wavelength", [400, 410, 420, 430, 440])
    assert open_spectra(tmp_path / "a.b.hdr").identical(da) and open_spectra(tmp_path).identical(da)


@pytest.mark.parametrize(
    ("interleave", "order"), [("bip", (0, 1, 2)), ("bil", (0, 2, 1)), ("bsq", (2, 0, 1))]
)
@pytest.mark.parametrize("shape", [(1, 3, 5), (2, 1, 5), (1, 1, 5), (2, 3, 1)])
def test_envi_with_a_dimension_of_one(opened, tmp_path, interleave, order, shape):
    cube = CUBE[tuple(map(slice, shape))]
    sizes = dict(zip(("lines", "samples", "bands"), shape, strict=True))
    (tmp_path / "a.hdr").write_text(made_up.envi_header(interleave=interleave, wavelength=None, **sizes))
    np.testing.assert_array_equal(opened(cube.transpose(order).tobytes(), "a.img"), cube)


def test_envi_gains_offsets_and_bad_bands(opened, tmp_path):
    changes = {"data_gain_values": "{1, 2, 0.5, 4, 1}", "data_offset_values": "{0, -1, 0, 3, 0}"}
    header = made_up.envi_header(bbl="{1, 1.0, 1, 1, 0}", data_ignore_value=14, data_type=2, **changes)
    (tmp_path / "a.hdr").write_text(header)
    counts = CUBE.astype("<i2")
    expected = np.where(counts == 14, np.nan, counts) * [1, 2, 0.5, 4, np.nan] + [0, -1, 0, 3, 0]
    np.testing.assert_array_equal(da := opened(counts.tobytes(), "a.img"), expected)
    np.testing.assert_array_equal(da[1, :, 1::2], expected[1, :, 1::2])
    (tmp_path / "a.hdr").write_text(
        made_up.envi_header(data_type=2, bbl="{1,1,1,1,1}", data_gain_values="{1}")
    )
    assert opened(counts.tobytes(), "a.img").dtype == np.int16


def test_envi_library_with_a_value_to_ignore(opened, tmp_path):
    changes = {
        "samples": 5,
        "lines": 3,
        "bands": 1,
        "file_type": "ENVI Spectral Library",
        "data_ignore_value": 14,
    }
    (tmp_path / "a.sli.hdr").write_text(made_up.envi_header(spectra_names="{p, q, r}", **changes))
    da = opened(CUBE[0].tobytes(), "a.sli")
    np.testing.assert_array_equal(da, np.where(CUBE[0] == 14, np.nan, CUBE[0]))
    assert da.spectrum.values.tolist() == ["p", "q", "r"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lines": 10**15}, "claims .* bytes, and a.img holds 120"),
        ({"wavelength": "{1, 2}"}, "2 wavelengths for 5 bands"),
        ({"wavelength": "{1, 2"}, "cut short"),
        ({"bbl": "{1, 0}"}, "'bbl' is not a finite number for each of 5"),
        ({"data_type": 6}, "complex"),
        ({"bands": None}, "no valid 'bands'"),
    ],
)
def test_a_wrong_envi_header(opened, tmp_path, changes, message):
    (tmp_path / "a.hdr").write_text(made_up.envi_header(**changes))
    with pytest.raises(ValueError, match=message):
        opened(CUBE.tobytes(), "a.img")


def test_envi_with_more_data_than_its_header_says(opened, tmp_path):
    (tmp_path / "a.hdr").write_text(made_up.envi_header(lines=1, wavelength="\n{1, 2, 3, 4, 5}"))
    with pytest.warns(UserWarning, match="holds 120 bytes, and its ENVI header claims 60"):
        assert axis(opened(CUBE.tobytes(), "a.img"))[1] == [1, 2, 3, 4, 5]


def test_a_lazy_file_that_is_cut_later_says_so(opened, tmp_path):
    for content, region in ((wdf_file(), None), (made_up.lightfield_file(), "0")):
        da = opened(content, variable=region)
        (tmp_path / "sample").write_bytes(content[:550])
        with pytest.raises(ValueError, match="cut short after it was opened"):
            da.compute()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("map.l6m", bytes(range(256)), "LabSpec 6.*export text or SPC"),
        ("map", b"LabSpec6" + bytes(range(256)), "LabSpec 6"),
        ("a.xls", b"\xd0\xcf\x11\xe0" + bytes(range(256)), "export xlsx or CSV"),
        ("a.spc", b"\xd0\xcf\x11\xe0" + bytes(range(256)), "Shimadzu"),
        ("a.srs", made_up.omnic_map(), "SRS.*SPA"),
        ("a.mat", b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", "save it with '-v7'"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_known_format_is_named_with_what_to_export(opened, name, content, message):
    with pytest.raises(ValueError, match=message):
        opened(content, name)


def test_text_with_the_suffix_of_such_a_format_is_read(opened):
    assert opened(b"LabSpec6\n1\t5\n2\t7\n3\t6\n", "a.xls").values.tolist() == [5, 7, 6]
