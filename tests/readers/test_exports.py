"""The layouts of instruments and programs, as text and as workbooks, small and large."""

import io
import tracemalloc
import zipfile

import numpy as np
import pytest
import xarray as xr

from tests.exports import EXPORTS, LAYOUTS, SAVED, X, Y, saved, spell, workbook
from xbaseline.readers.files import decoding
from xbaseline.readers.text import streaming


@pytest.mark.parametrize("how", [*SAVED, "xlsx"])
@pytest.mark.parametrize("name", EXPORTS)
def test_each_export_as_windows_and_spreadsheets_save_it(read, name, how):
    rows, values, dims, coords = EXPORTS[name]
    da = read(saved(rows, how))
    np.testing.assert_array_equal(da, values)
    assert da.dims == dims
    for key, expected in {dims[-1]: X, **coords}.items():
        np.testing.assert_array_equal(da[key], expected)


@pytest.mark.parametrize("delimiter", "\t;")
def test_truematch_and_asp(read, delimiter):
    lines = []
    for name, y in zip("ab", Y, strict=False):
        lines += [
            "[SpectrumHeader]",
            f"Title = {name}",
            "[SpectrumData]",
            *spell(zip(X, y, strict=True), delimiter),
            "",
        ]
    xr.testing.assert_equal(read(lines), xr.DataArray(Y[:2], {"spectrum": ["a", "b"], "spectral": X}))
    lines = [str(each) for each in (40, X[0], X[-1], 1, 2, 4, *Y[0])]
    xr.testing.assert_equal(read(lines, "a.asp"), xr.DataArray(Y[0], {"wavenumber": X}))
    with pytest.raises(ValueError, match="39 of 40 points"):
        read(lines[:-1], "a.asp")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            [["x1", "y1", "x2", "y2"], *zip(X, Y[0], X + 3, Y[1], strict=True)],
            "several different axis columns",
        ),
        ([["Wavelength", "Dark", "Reference", "Sample"], *zip(X, *Y[:3], strict=True)], "variable="),
        ([["wavenumber", *X], *([i, *y] for i, y in enumerate(Y))], "layout="),
        ([["x", "532 nm", "633 nm", "785 nm"], *zip(X, *Y[:3], strict=True)], "layout="),
        (zip(X, Y[0], [""] * 40, X + 3, Y[1], strict=True), "several different axis columns"),
    ],
)
def test_a_second_axis_or_a_channel_is_no_spectrum(read, rows, message):
    with pytest.raises(ValueError, match=message):
        read(spell(rows))


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([*LAYOUTS["named columns"][0], ["Mean", *Y.mean(axis=1)]], Y),
        ([["wavenumber", "mean", "sd"], *zip(X, *Y[:2], strict=True)], Y[0]),
        ([[x, y, "", 785 if x == X[3] else ""] for x, y in zip(X, Y[0], strict=True)], Y[0]),
    ],
)
def test_what_is_no_spectrum_is_left_out_with_a_warning(read, rows, expected):
    with pytest.warns(UserWarning, match="left out"):
        np.testing.assert_array_equal(read(spell(rows)), expected)


def test_truematch_with_one_axis(read):
    lines = ["[WITEC_TRUEMATCH_ASCII_HEADER]", "Version = 2.0", "", "[XData]", *map(str, X), ""]
    for name, y in zip("ab", Y, strict=False):
        lines += [
            "[SpectrumHeader]",
            f"Title = {name}",
            "XDataKind = nm",
            "[SampleMetaData]",
            "[SpectrumData]",
            *map(str, y),
        ]
    xr.testing.assert_equal(read(lines), xr.DataArray(Y[:2], {"spectrum": ["a", "b"], "wavelength": X}))
    with pytest.raises(ValueError, match="cut short"):
        read(lines[:-1])


def test_named_rows_with_no_axis_keep_their_first_spectrum(read):
    np.testing.assert_array_equal(read(spell([f"s{i}", *y] for i, y in enumerate(Y))), Y)


@pytest.mark.parametrize("heading", ["Counts/s", "Intensity (counts/s)", "Intensity cts/s"])
def test_a_rate_is_not_in_seconds(read, heading):
    assert read(spell([["Raman shift", heading], *zip(X, Y[0], strict=True)])).units.endswith("ts/s")


def test_sheets(read):
    first, second = LAYOUTS["headed"][0], LAYOUTS["named columns"][0]
    moved = [[], *([None, *row] for row in first)]
    np.testing.assert_array_equal(read(workbook(Notes=[["Run of 3 May", "532 nm"]], Data=moved)), Y[0])
    both = workbook(One=first, Two=second)
    with pytest.raises(ValueError, match=r"variable=.*'One'.*'Two'"):
        read(both)
    np.testing.assert_array_equal(read(both, variable="Two"), Y)
    np.testing.assert_array_equal(read(both, variable="Two/c"), Y[2])
    np.testing.assert_array_equal(read(workbook(Pasted=[[each] for each in spell(first, ";", ",")])), Y[0])


@pytest.mark.parametrize(
    ("member", "message"), [("xl/workbook.xml", "limit of 256 MiB"), ("a.txt", "limit of 1024 MiB")]
)
def test_an_archive_that_would_unpack_too_far(read, member, message):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(member, "1 2")
        archive.filelist[0].file_size = 2**31
    with pytest.raises(ValueError, match=message):
        read(file.getvalue())


def test_a_line_that_is_too_long(read):
    with pytest.raises(ValueError, match="line longer than the limit of 8 MiB"):
        read(b"1," * 2**23)


def test_many_blank_lines(read):
    assert read("\n" * 400_000 + "1,2\n2,3\n3,5\n").values.tolist() == [2, 3, 5]


@pytest.fixture
def streamed(read, monkeypatch):
    """As a file would be read whose middle is many blocks long."""
    monkeypatch.setattr(decoding, "BLOCK", 2000)
    monkeypatch.setattr(streaming, "_MOST_READ_WHOLE", 0)
    return read


MANY = np.random.default_rng(1).normal(500, 400, (100, 40)) * 10.0 ** np.arange(-20, 20)
LARGE = {
    "rows": [["", *X], *([i / 2, *y] for i, y in enumerate(MANY))],
    "named rows": [["sample", *X], *([f"s,{i}", *y] for i, y in enumerate(MANY))],
    "long": [[i / 2, *point] for i, y in enumerate(MANY) for point in zip(X, y, strict=True)],
    "tidy": [
        ["wavenumber", "counts", "sample"],
        *([*p, f"s{i}"] for i, y in enumerate(MANY) for p in zip(X, y, strict=True)),
    ],
}


@pytest.mark.parametrize("layout", LARGE)
@pytest.mark.parametrize(
    ("delimiter", "decimal", "options"),
    [("\t", ".", {}), (";", ",", {"trailing": True}), (",", ",", {"quoted": True})],
)
@pytest.mark.parametrize("newline", ["\r\n", "\n\n"])
def test_a_large_file_is_read_exactly(streamed, layout, delimiter, decimal, options, newline):
    rows = [["NA" if cell == MANY[50, 7] else cell for cell in row] for row in LARGE[layout]]
    da = streamed(newline.join(spell(rows, delimiter, decimal, **options)))
    np.testing.assert_array_equal(da, np.where(MANY[50, 7] == MANY, np.nan, MANY))
    assert da[da.dims[0]].values[50] in (25, "s,50", "s50")


@pytest.mark.parametrize("delimiter", ["\t", "  "])
@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["oops"], "line 51 interrupts"),
        ([], "line 51 has 40 values"),
        ([1, 2], "line 51 has 42"),
        (["1,5"], "no number"),
    ],
)
def test_damage_in_the_middle_of_a_large_file(streamed, delimiter, cells, message):
    rows = [list(row) for row in LARGE["rows"]]
    rows[50][9:10] = cells
    with pytest.raises(ValueError, match=message):
        streamed(spell(rows, delimiter))


@pytest.mark.slow
def test_a_large_file_takes_little_memory(read):
    content = "".join(f"{i},{i % 97}\n" for i in range(2_000_000)).encode()
    tracemalloc.start()
    try:
        assert read(content).values[-1] == 1_999_999 % 97
        assert tracemalloc.get_traced_memory()[1] < 5 * len(content)
    finally:
        tracemalloc.stop()
