import bz2
import gzip
import lzma

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.exports import LAYOUTS, STAGE, X, Y, spell
from xbaseline import open_spectra
from xbaseline.readers.files import decoding


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "export.txt"

    def read(content, **keywords):
        content = "\n".join(content) + "\n" if isinstance(content, list) else content
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return open_spectra(path, **keywords)

    return read


@settings(max_examples=400)
@given(
    layout=st.sampled_from(sorted(LAYOUTS)),
    delimiter=st.sampled_from(["\t", ",", ";", " ", "   ", ", ", "|"]),
    decimal=st.sampled_from(".,"),
    trailing=st.booleans(),
    quoted=st.booleans(),
    title=st.lists(
        st.sampled_from(["", "Messung µ-Raman", "Laser: 532 nm", "# 20 °C", "Exposure=1.5", " "]), max_size=4
    ),
    footer=st.sampled_from([[], [""], ["", "End of data"], ["Total rows: 40"]]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "latin-1"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n", "\n\n"]),
    compress=st.sampled_from([bytes, gzip.compress, bz2.compress, lzma.compress]),
)
@pytest.mark.slow
def test_however_it_is_saved(
    read, layout, delimiter, decimal, trailing, quoted, title, footer, encoding, newline, compress
):
    rows, expected = LAYOUTS[layout]
    text = newline.join(title + spell(rows, delimiter, decimal, trailing, quoted) + footer)
    da = read(compress(text.encode(encoding)))
    np.testing.assert_array_equal(da.values, expected, strict=True)
    np.testing.assert_array_equal(da[da.dims[-1]], X)


@settings(max_examples=300)
@given(st.sampled_from(sorted(LAYOUTS)), st.sampled_from("\t,; "), st.data())
@pytest.mark.slow
def test_damage_is_refused_or_leaves_only_true_values(read, layout, delimiter, data):
    rows, expected = LAYOUTS[layout]
    rows = [list(row) for row in rows]
    row = rows[data.draw(st.integers(1, len(rows) - 1))]
    place = data.draw(st.integers(1, len(row) - 1))
    row[place : place + 1] = data.draw(st.sampled_from([[], ["oops"], ["1.2.3"], [row[place], 7.5]]))
    try:
        da = read(spell(rows, delimiter))
    except ValueError as error:
        assert "export.txt: " in str(error) and "cannot be read as text" not in str(error)
    else:
        np.testing.assert_array_equal(da.values, expected)


@settings(max_examples=300)
@given(st.text('0123456789.,;\t \n"-eNAx#', max_size=200) | st.binary(max_size=200))
def test_junk_gets_one_clear_error_or_an_array(read, content):
    try:
        da = read(content)
    except ValueError as error:
        assert "\n" not in str(error) and "cannot be read as text" not in str(error)
    except UserWarning as warning:
        assert "no value on the spectral axis" in str(warning)
    else:
        assert np.isfinite(da[da.dims[-1]]).all()


@pytest.mark.parametrize("missing", ["NA", "", "nan", "#N/A"])
@pytest.mark.parametrize("layout", ["two columns", "columns", "map rows", "long map"])
def test_missing_cells(read, layout, missing):
    rows = [list(row) for row in LAYOUTS[layout][0]]
    rows[1][-1] = rows[-1][-1] = missing
    values = read(spell(rows, ";")).values
    expected = LAYOUTS[layout][1]
    assert np.isnan(values).sum() == 2 and np.isnan(values.flat[-1])
    np.testing.assert_array_equal(values[~np.isnan(values)], expected[~np.isnan(values)])


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234.5", "987.5", "12,345,678"], [1234.5, 987.5, 12345678]),
        (["1.234,5", "987,5", "2"], [1234.5, 987.5, 2]),
        (["1'234.5", "1\u00a0234.5", "\u22122.5"], [1234.5, 1234.5, -2.5]),
        (["1,5E+03", "-2,5e-1", ",5"], [1500, -0.25, 0.5]),
        (["1.5D+03", "inf", "+3."], [1500, np.inf, 3]),
    ],
)
def test_spellings_of_numbers(read, cells, expected):
    assert read([f"{400 + i};{cell}" for i, cell in enumerate(cells)]).values.tolist() == expected


def test_an_instrument_export(read):
    metadata = [f"Setting {i},{i}.5" for i in range(40)] + ["Laser wavelength,785", "1024,1", ""]
    table = np.column_stack([np.arange(40), 900 - np.arange(40) / 3, X, Y[0]])
    da = read(
        [
            *metadata,
            "Pixel,Wavelength (nm),Wavenumber [1/cm],Intensity",
            *spell(table.tolist(), ","),
            "",
            "Checksum,77",
        ]
    )
    assert da.dims == ("wavenumber",) and (da.wavenumber.units, da.wavelength.units) == ("cm-1", "nm")
    np.testing.assert_array_equal([da.wavenumber, da, da.pixel], [X, Y[0], np.arange(40)])
    assert "Laser wavelength,785" in da.header and "Checksum" in da.header


@pytest.mark.parametrize("units", ["-,-", "1/cm,CCD cts", "[cm-1],[a.u.]", "# exported today"])
def test_a_row_of_units_keeps_the_names(read, units):
    assert read(["wavenumber,intensity", units, "1,5", "2,6", "3,7"]).wavenumber.values.tolist() == [1, 2, 3]


def test_a_column_of_remarks_is_passed_over(read):
    rows = [
        ["shift", "note", "counts"],
        *([x, "fine, checked" * (i % 3 > 0), y] for i, (x, y) in enumerate(zip(X, Y[0], strict=True))),
    ]
    xr.testing.assert_equal(read(spell(rows, ",")), xr.DataArray(Y[0], {"raman_shift": X}))


def test_rruff(read):
    lines = [
        "##NAMES=Quartz",
        "##RRUFFID=R000000",
        "##FILETYPE=Raman RAW",
        *spell(LAYOUTS["two columns"][0], ", "),
    ]
    da = read([*lines, "##END=", "", ""])
    xr.testing.assert_equal(da, xr.DataArray(Y[0], {"raman_shift": X}))
    with pytest.raises(ValueError, match="no ##END="):
        read(lines[:-5])


def test_positions(read):
    rows = LAYOUTS["long map"][0]
    grid = read(["#Y (um)\t\t#X (um)\t\t#Wave\t\t#Intensity", *spell(rows)])
    assert dict(grid.sizes) == {"y": 3, "x": 2, "wavenumber": 40} and grid.x.units == "um"
    np.testing.assert_array_equal(grid.sel(y=1.5, x=2.0), Y[4])
    incomplete = read(spell(rows[:-40]))
    assert (
        incomplete.dims[0] == "spectrum" and list(zip(incomplete.x, incomplete.y, strict=True)) == STAGE[:-1]
    )
    assert list(read(spell(LAYOUTS["timed rows"][0])).time) == [0, 2.5, 5, 7.5, 10, 12.5]


def test_rows_without_an_axis_value_are_reported(read):
    with pytest.warns(UserWarning, match="left out 1 rows"):
        assert read(["shift;counts", "1;5", ";6", "3;7", "4;8"]).values.tolist() == [5, 7, 8]


SQUARE = [["", *X], *([5 + i, *np.roll(Y[0], i)] for i in range(40))]


@pytest.mark.parametrize(
    ("lines", "message", "keywords", "first"),
    [
        (["400\t1,234", "401\t987", "402\t1,100"], "decimal='.' or decimal=','", {"decimal": "."}, 1234),
        (["400;1.234", "401;987", "402;1.100"], "decimal='.' or decimal=','", {"decimal": ","}, 1234),
        (spell(SQUARE, ","), "layout='columns' or layout='rows'", {"layout": "rows"}, Y[0, 0]),
        (spell(zip(Y[0], X, strict=True)), "axis=", {"axis": 1}, Y[0, 0]),
        (spell(zip(range(40), X, Y[0], strict=True)), "axis=0 or axis=1", {"axis": 1}, Y[0, 0]),
        (
            ["pixel,shift,dark,raw", *spell(zip(range(40), X, *Y[:2], strict=True), ",")],
            "variable=",
            {"variable": "raw"},
            Y[1, 0],
        ),
    ],
)
def test_ambiguity_names_the_keyword_that_settles_it(read, lines, message, keywords, first):
    with pytest.raises(ValueError, match=message):
        read(lines)
    assert read(lines, **keywords).values.flat[0] == first


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        ("\ufeff \n\n", "it is empty"),
        ("Dear colleague,\nthe 3 spectra follow.\n", "no table of numbers"),
        ("1.5\n2.5\n3.5\n", "no table of numbers"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
        (gzip.compress("\n".join(spell(LAYOUTS["columns"][0])).encode())[:-30], "truncated"),
        (spell(LAYOUTS["long map"][0][:-7]), "not whole spectra of 40 points"),
        ("\n".join(spell(LAYOUTS["map rows"][0]))[:-60], "line 7 has 34 values where others have 42"),
        ([*spell(LAYOUTS["two columns"][0]), "1310."], "line 41 is cut short"),
        (["1\t2.5", "2\t3,5", "3\t1"], "mixes decimal marks"),
        ([f"(1.5);2;{x};7" for x in X], r"'\(1.5\)' is not a plain number"),
        (["1,5", "2,6", "lamp off", "3,7", "4,8", "5,9"], "line 3 interrupts"),
        (
            ["shift,counts", "about 1,55", "2,66", "3,77", "4,88"],
            "'about 1,55' holds a value that is no number",
        ),
        (["shift,a,b,c,d", "about 400,5,6,7,8", "401,5,3,2,1", "402,8,1,2,4", "403,1,5,2,4"], "'about 400'"),
        (["x,y,wavenumber,counts", "NA,1,4,5", "0,1,5,6", "0,1,6,7"], "a position .* is missing"),
        (spell([*(rows := LAYOUTS["headed"][0])[:20], rows[0], *rows[20:]]), "line 21 interrupts"),
    ],
)
def test_is_refused(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_the_size_limit_counts_decompressed_bytes(read, monkeypatch):
    monkeypatch.setattr(decoding, "TEXT_LIMIT", 2**23)
    with pytest.raises(ValueError, match="limit of 8 MiB"):
        read(gzip.compress(b"1 2\n" * 2**22))


BODY = [f"{200 + 10 * i},{5 + i % 3}" for i in range(100)]


@pytest.mark.parametrize(
    "first_line", ["id,400 nm,410 nm,420 nm,430 nm", "Time (s),X400,X410,X420,X430", "0,400,410,420,430"]
)
def test_an_axis_in_the_headings(read, first_line):
    da = read([first_line, "1,5,9,6,7", "2,6,8,5,7", "3,4,9,5,6"])
    assert (da[da.dims[-1]].values.tolist(), da.values[0].tolist()) == ([400, 410, 420, 430], [5, 9, 6, 7])


@pytest.mark.parametrize(
    ("heading", "row", "dim"),
    [
        ("Wavelength nm.,Energy", "{x},{y}", "wavelength"),
        ("Wave,Sample\n[nm],[counts]", "{x},{y}", "wavelength"),
        (",x,y", "{i},{x},{y}", "spectral"),
        ("0,1", "{x},{y}", "spectral"),
        ("Wavenumber,Processed,Raw,Dark", "{x},{y},15,10", "wavenumber"),
    ],
)
def test_the_right_columns_are_taken(read, heading, row, dim):
    da = read([heading, *(row.format(i=i, x=x, y=y) for i, (x, y) in enumerate(zip(X, Y[0], strict=True)))])
    xr.testing.assert_equal(da, xr.DataArray(Y[0], {dim: X}))


@pytest.mark.parametrize(
    "lines", [["Laser,Exposure", "785,10", "", *BODY], [*BODY, "# laser, exposure", "785,10"]]
)
def test_numeric_metadata_is_no_point_of_the_spectrum(read, lines):
    with pytest.warns(UserWarning, match=r"left out the rows at \[785.0\]"):
        assert read(lines).shape == (100,)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([*BODY, "# B", *(line.replace("0,", "1,") for line in BODY)], "starts over"),
        (["Pixel,Wavelength,Raw data,Absorbance", "0,400,15,0", "1,410,19,0", "2,420,16,0"], "variable="),
        (["X,Y,X,Y", "200,5,201,1", "300,9,301,4", "400,6,401,2"], "several different axis columns"),
    ],
)
def test_is_not_guessed_at(read, lines, message):
    with pytest.raises(ValueError, match=message):
        read(lines)


def test_pairs_of_columns_on_one_axis(read):
    assert read(["X,Y,X,Y", "200,5,200,1", "300,9,300,4", "400,6,400,2"]).values.tolist() == [
        [5, 9, 6],
        [1, 4, 2],
    ]


def test_sample_names_are_kept(read):
    tidy = [
        "sample,wavenumber,intensity",
        *(f"{name},{x},{y}" for name in "ab" for x, y in zip(X, Y[0], strict=True)),
    ]
    wide = spell([["name", "class", *X], ["a", "k", *Y[0]], ["b", "k", *Y[1]], ["c", "j", *Y[2]]], ",")
    assert (list(read(tidy).spectrum), list(read(wide).spectrum)) == (["a", "b"], ["a", "b", "c"])


def test_a_sample_name_may_start_with_a_superscript(read):
    lines = spell([["sample", *X], *([f"¹³C {i}", *y] for i, y in enumerate(Y))])
    assert read(lines).spectrum.values[0] == "¹³C 0"


def test_units_in_wide_brackets(read):
    lines = spell([["Raman shift\uff08cm-1\uff09", "Counts"], *zip(X, Y[0], strict=True)])
    assert read(lines).raman_shift.attrs["units"] == "cm-1"


@pytest.mark.parametrize(("cell", "message"), [("", "column 1 has neither"), ("inf", "not a whole")])
def test_a_damaged_axis_value_does_not_turn_a_point_into_a_position(read, cell, message):
    with pytest.raises(ValueError, match=message):
        read(spell([["sample", cell, *X[1:]], *([f"s{i}", *y] for i, y in enumerate(Y))]))


@pytest.mark.parametrize(
    ("heading", "name"), [("%T", "transmittance"), ("T (%)", "transmittance"), ("R%", "reflectance")]
)
def test_a_percentage_heading_names_the_signal(read, heading, name):
    da = read(spell([["cm-1", heading], *zip(X, Y[0], strict=True)]))
    assert (da.name, da.attrs["units"]) == (name, "%")


@pytest.mark.parametrize("heading", ["Raman", "index", "channel", "energy"])
def test_a_spectrum_may_be_headed_like_an_axis(read, heading):
    da = read(spell([["wavenumber", "IR", heading], *zip(X, *Y[:2], strict=True)]))
    np.testing.assert_array_equal(da, Y[:2])


def test_a_named_spectrum_may_equal_the_axis(read):
    np.testing.assert_array_equal(
        read(spell([["wavenumber", "a", "b"], *zip(X, X, Y[0], strict=True)])), [X, Y[0]]
    )


def test_relative_wavenumbers_are_a_raman_shift(read):
    assert read(spell([["x (rel. 1/cm)", "Counts"], *zip(X, Y[0], strict=True)])).dims == ("raman_shift",)


def test_fortran_exponents(read):
    assert read(["1 1.5d+03", "2 1.5D3", "3 25D-1", "4 #DIV/0!"]).values[:3].tolist() == [1500, 1500, 2.5]
