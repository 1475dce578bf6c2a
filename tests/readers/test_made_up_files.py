"""Vendors' binary formats, on small files that are built here from each format's layout."""

import struct

import numpy as np
import pytest

from xbaseline import open_spectra

VALUES = np.array([1, 2, 4, 8, 3.5], "<f4")


def opus_settings(**settings):
    content = b""
    for key, value in settings.items():
        if isinstance(value, str):
            code, packed = 2, struct.pack("4s", value.encode())
        elif isinstance(value, int):
            code, packed = 0, struct.pack("<i", value)
        else:
            code, packed = 1, struct.pack("<d", value)
        content += struct.pack("<4s2h", key.encode(), code, len(packed) // 2) + packed
    return content + struct.pack("8s", b"END")


def opus_file():
    """A raw sample channel and an absorbance, each with its settings, after a directory of all blocks."""
    sample = 3 | 1 << 2 | 1 << 10
    absorbance = 3 | 3 << 2 | 4 << 10
    blocks = []
    for kind, values, scale in [(sample, VALUES[::-1], 1.0), (absorbance, VALUES, 0.5)]:
        extremes = {"MNY": scale * float(values.min()), "MXY": scale * float(values.max())}
        settings = opus_settings(DPF=1, NPT=5, FXV=4000.0, LXV=3000.0, CSF=scale, DXU="WN", **extremes)
        blocks += [(kind, values.tobytes()), (kind | 1 << 4, settings)]
    slots = len(blocks) + 1
    directory = struct.pack("<3i", 13 << 10, 3 * slots, 24)
    start = 24 + 12 * slots
    for kind, content in blocks:
        directory += struct.pack("<3i", kind, len(content) // 4, start)
        start += len(content)
    header = b"\n\n\xfe\xfe" + struct.pack("<d3i", 920622.0, 24, slots, slots)
    return header + directory + b"".join(content for _, content in blocks)


def wdf_file():
    """A map of 2 × 3 that was scanned column by column. Spectrum number k is VALUES + 10 k."""

    def block(name, content):
        return struct.pack("<4sIQ", name, 0, 16 + len(content)) + content

    def stage(kind, label, places):
        return struct.pack("<II16s6d", kind | 1 << 31, 5, label, *places)

    header = bytearray(512)
    struct.pack_into("<4sIQ", header, 0, b"WDF1", 1, 512)
    # Points, spectra planned and collected, accumulations, rows and columns of the detector, and positions.
    struct.pack_into("<IQQIIII", header, 60, 5, 6, 6, 1, 1, 5, 2)
    struct.pack_into("<I", header, 152, 6)  # counts
    struct.pack_into("160s", header, 240, "µ map".encode())
    spectra = VALUES + 10 * np.arange(6, dtype="<f4")[:, None]
    positions = stage(3, b"X", [0, 0, 1.5, 1.5, 3, 3]) + stage(4, b"Y", [7, 9] * 3)
    return b"".join(
        [
            header,
            block(b"DATA", spectra.tobytes()),
            block(b"XLST", struct.pack("<II5f", 19, 1, 1400, 1300, 1200, 1100, 1000)),
            block(b"ORGN", struct.pack("<I", 2) + positions),
        ]
    )


@pytest.fixture
def opened(tmp_path):
    def opened(content, **keywords):
        (tmp_path / "sample").write_bytes(content)
        return open_spectra(tmp_path / "sample", **keywords)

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


@pytest.mark.parametrize("make", [opus_file, wdf_file])
def test_a_cut_file_is_refused(opened, make):
    with pytest.raises(ValueError, match="truncated"):
        opened(make()[:-20])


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
    with pytest.raises(ValueError, match="not text, nor Zarr, netCDF, Renishaw WDF, Bruker OPUS or SPC"):
        opened(bytes(range(256)))
