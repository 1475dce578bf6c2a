"""Columns and rows that are no spectra, and text in several blocks."""

import numpy as np
import pandas as pd
import pytest

from tests import instruments
from tests.exports import SAVED, saved, spell
from tests.instruments import (
    LAMP,
    MINUTES,
    NAMES,
    REFLECTANCE,
    SPECS_START,
    TABLES,
    X,
    Y,
    columns,
    rows,
    specs,
)
from xbaseline import correct_file, open_spectra
from xbaseline.cli import main
from xbaseline.readers.files import decoding
from xbaseline.readers.text import blocks


@pytest.mark.parametrize("how", [*SAVED, "xlsx"])
@pytest.mark.parametrize("name", TABLES)
def test_each_table_however_it_is_saved(read, name, how):
    cells, values, dims, coords = TABLES[name]
    da = read(saved(cells, how))
    np.testing.assert_allclose(da, values, rtol=1e-15)
    assert da.dims == dims and not {"x", "y", "z"} & set(da.coords)
    for key, expected in {dims[-1]: X, **coords}.items():
        assert da[key].values.tolist() == list(expected)


@pytest.mark.parametrize("name", TABLES)
def test_each_result_goes_back_into_its_table(tmp_path, name):
    cells, values, dims, _ = TABLES[name]
    (tmp_path / "in.csv").write_bytes(saved(cells, "CSV"))
    correct_file(
        tmp_path / "in.csv", tmp_path / "out.csv", "poly", dim=dims[-1], peaks="up", like_source=True
    )
    expected = open_spectra(tmp_path / "in.csv").baseline.correct("poly", dim=dims[-1], peaks="up")
    np.testing.assert_allclose(open_spectra(tmp_path / "out.csv"), expected, atol=1e-6 * values.max())


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("order", [slice(None), slice(2, None), [7, 2, 9, 4]])
def test_what_pandas_writes(read, separator, order):
    wide = pd.DataFrame(Y, columns=X)
    wide.insert(0, "Fat", Y[::-1, 3] / 100)
    da = read(wide.iloc[order].to_csv(sep=separator))
    assert da.dims == ("spectrum", "spectral") and da.values.tolist() == Y[order].tolist()
    tall = pd.DataFrame(Y.T)
    tall.insert(0, "Raman shift", X)
    da = read(tall.iloc[5:].to_csv(sep=separator))
    assert da.raman_shift.values.tolist() == X[5:].tolist() and da.values.tolist() == Y[:, 5:].tolist()
    da = read(pd.DataFrame([X, *Y[order]]).to_csv(sep=separator))
    assert da.spectral.values.tolist() == X.tolist() and da.values.tolist() == Y[order].tolist()


SUMS = {"Total": Y[:3].sum(0), "Mean": Y[:3].mean(0), "SD": Y[:3].std(0, ddof=1), "": Y[:3].sum(0)}


@pytest.mark.parametrize("names", [["Total"], ["Mean", "SD"], [""]])
@pytest.mark.parametrize("first", [NAMES, [0, 2.5, 5]])
def test_a_row_of_totals_is_no_sample(read, names, first):
    lines = spell(
        [*rows(["time" * (first != NAMES), *X], first), *([each, *SUMS[each].round(1)] for each in names)],
        ",",
    )
    with pytest.warns(UserWarning, match="left out the rows"):
        da = read(lines)
    assert (da.values.tolist(), da[da.dims[0]].values.tolist()) == (Y[:3].tolist(), first)
    assert len(read(lines, layout="rows")) == 3 + len(names)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (columns(["wavelength", *NAMES, "Sum"], X, *Y[:3], SUMS["Total"]), Y[:3]),
        ([["data="], *zip(X, LAMP, Y[0], REFLECTANCE, strict=True)], REFLECTANCE),
        (zip(X, Y[0], np.full(24, 90), LAMP, -np.log10((Y[0] - 90) / (LAMP - 90)), strict=True), None),
        (
            [
                ["sample", "wavenumber", "y"],
                *([n, x, y] for n, ys in zip("ab", Y, strict=False) for x, y in zip(X, ys, strict=True)),
                ["Total", 1, 2],
            ],
            Y[:2],
        ),
    ],
)
def test_what_only_its_values_give_away_is_left_out_with_a_warning(read, cells, expected):
    with pytest.warns(UserWarning, match="left out"):
        da = read(spell(cells))
    np.testing.assert_array_equal(da, -np.log10((Y[0] - 90) / (LAMP - 90)) if expected is None else expected)


@pytest.mark.parametrize(
    "names",
    [
        ["reference", "sample 1", "sample 2"],
        ["Reference absorbance", "Sample absorbance", "Blank absorbance"],
        ["blank", "Absorbance", "mean"],
        ["Native", "Temperature", "Pressure"],
        ["Control", "Time (5 min)", "Time (10 min)"],
        ["Control", "Experiment", "Residual"],
        ["Be", "Mg", "Ke"],
        ["step 1", "step 2", "step 3"],
        ["Intensity", "Background", "Total"],
        ["max", "min", "mean"],
        ["fit man", "unfit man", "target"],
        ["flow 1", "flow 2", "still"],
        ["temp 20", "temp 30", "control"],
        ["time 0", "time 5", "blank"],
    ],
)
def test_a_word_alone_does_not_take_a_sample_away(read, names):
    np.testing.assert_array_equal(read(spell(columns(["wavelength", *names], X, *Y[:3]))), Y[:3])
    if "Total" not in names:
        np.testing.assert_array_equal(read(spell(rows(["sample", *X], names))), Y[:3])


@pytest.mark.parametrize(
    "spectra", [np.array([Y[0], 2 * Y[0], 4 * Y[0]]), 100 + Y[:3] / 1e4, np.array([Y[0], Y[1], Y[0] + Y[1]])]
)
def test_dilutions_blanks_and_mixtures_are_samples(read, spectra):
    np.testing.assert_array_equal(read(spell(columns(["wavelength", *NAMES], X, *spectra))), spectra)
    np.testing.assert_array_equal(read(spell(rows(["sample", *X], NAMES, spectra=spectra))), spectra)


@pytest.mark.parametrize(
    "headings", [["wavelength", "a", "b", "fit"], ["wavelength", "Reference", "Target", "a", "Absorbance"]]
)
def test_two_plausible_readings_name_the_keyword(read, headings):
    spectra = np.array([*Y[: len(headings) - 2], Y[0] + 1])
    lines = spell(columns(headings, X, *spectra))
    with pytest.raises(ValueError, match=r"variable=.*layout='columns'"):
        read(lines)
    np.testing.assert_array_equal(read(lines, variable="a"), Y[headings.index("a") - 1])
    np.testing.assert_array_equal(read(lines, layout="columns"), spectra)


@pytest.mark.parametrize("end", [0, -1])
@pytest.mark.parametrize("count", [1, 3, 12])
@pytest.mark.parametrize("in_rows", [False, True])
@pytest.mark.parametrize("cell", ["about {}", "{}*", "oops"])
def test_a_bad_cell_at_an_end_of_the_axis_is_never_silent(read, end, count, in_rows, cell):
    axis = list(X)
    axis[end] = cell.format(X[end])
    cells = rows(["sample", *axis], [f"s{i}" for i in range(count)], spectra=Y[:count])
    with pytest.raises((ValueError, UserWarning), match=r"no number|look like one|no value on|not in order"):
        read(spell(cells if in_rows else zip(axis, *Y[:count], strict=True), ","))


def test_a_setting_above_the_numbers_is_no_point(read):
    np.testing.assert_array_equal(read(spell([["Exposure", 10], *zip(X, Y[0], strict=True)])), Y[0])


def test_samples_side_by_side_on_their_own_axes(read):
    short = [*(X[:10] + 100), *[""] * 14], [*Y[0, :10], *[""] * 14]
    lines = spell([["a", "", "b", ""], *columns(["Wavelength (nm)", "Abs"] * 2, *short, X, Y[1])], ",")
    with pytest.raises(ValueError, match=r"\{1: 'a', 3: 'b'\} with variable="):
        read(lines)
    for variable, x, y in (("a", X[:10] + 100, Y[0, :10]), ("b", X, Y[1]), ("3", X, Y[1])):
        da = read(lines, variable=variable)
        assert (da.wavelength.values.tolist(), da.values.tolist()) == (x.tolist(), y.tolist())


@pytest.mark.parametrize("shift", [-200, 0.5, 200])
@pytest.mark.parametrize("block", [2**18, 200])
def test_regions_are_listed_and_never_joined(read, monkeypatch, shift, block):
    monkeypatch.setattr(decoding, "BLOCK", block)
    lines = [*SPECS_START, *specs("Survey", X[::-1], Y[0]), *specs("O1s", X[::-1] + shift, Y[1], Y[2])]
    with pytest.raises(ValueError, match=r"variable=.*0 'Survey', 1 'O1s', 2 'O1s'"):
        read(lines)
    survey = read(lines, variable="Survey")
    assert (survey.values.tolist(), survey.energy.units, survey.units) == (Y[0].tolist(), "eV", "counts/s")
    np.testing.assert_array_equal(read(lines, variable="O1s"), Y[1:3])
    np.testing.assert_array_equal(read(lines, variable="2").energy, X[::-1] + shift)


def test_blocks_of_different_widths_are_listed(read):
    survey = [["Cycle 0:Foil:Survey"], instruments.CASA[1], *columns(["K.E.", "Counts"], X + 100, Y[1]), []]
    lines = spell([*survey, *TABLES["a fit on two energy scales"][0]])
    with pytest.raises(ValueError, match="0 'Cycle 0:Foil:Survey', 1 'C"):
        read(lines)
    np.testing.assert_array_equal(read(lines, variable=1), Y[0] / 2)


def test_traces_beside_a_region_are_not_stacked_with_it(read):
    def after(*header):
        return [*specs("C1s", X, Y[0]), "# Cycle: 0", *header, *spell(zip(X, Y[1], strict=True), " ")]

    fitted = after("# Operation: Shirley", "# ColumnLabels: energy counts/s")
    np.testing.assert_array_equal(read(fitted), Y[0])
    with pytest.raises(ValueError, match="0 'C1s', 1 'C1s: energy Ring Current"):
        read(after("# ColumnLabels: energy Ring Current [mA]"))


def test_a_diode_array_and_a_cut_chromatogram(read):
    header = [["[PDA 3D]"], ["Start Wavelength(nm)", 400], ["R.Time (min)"]]
    da = read(spell([*header, *rows(["", *(100 * X).astype(int)], [0, 0.25, 0.5])]))
    assert (da.wavelength.values.tolist(), da.values.tolist()) == (X.tolist(), Y[:3].tolist())
    with pytest.warns(UserWarning, match="20 of 24 points"):
        read(spell(instruments.labsolutions(1, Y[0])[:-5]))


def test_a_remark_within_a_table_does_not_split_it(read):
    points = spell(zip(np.where(X > 430, X + 100, X), Y[0], strict=True))
    np.testing.assert_array_equal(read(["# Run 7", *points[:12], "# new grating", *points[12:]]), Y[0])


def test_a_column_of_each_block_or_of_one(read):
    lines = spell(TABLES["Chromeleon"][0])
    np.testing.assert_array_equal(read(lines, variable="Step (s)"), np.full((2, 24), 0.6))
    np.testing.assert_array_equal(read(lines, variable="UV_2/Value (mAU)"), Y[1])


def test_channels_keep_their_values_and_say_their_scale(read):
    lines = spell([*instruments.labsolutions(1, Y[0]), *instruments.labsolutions(2, Y[1, :9], MINUTES[:9])])
    assert read(lines, variable=0).units == "0.001 mV"
    with pytest.raises(ValueError, match="8 of 9 points"):
        read(lines[:-2], variable=1)


@pytest.mark.parametrize("place", [9, 10, 20, 32, 50])
@pytest.mark.parametrize("variable", [None, "a", "b"])
def test_damage_in_a_block_loses_no_point_silently(read, place, variable):
    lines = spell([*instruments.nanodrop("a", Y[0]), *instruments.nanodrop("b", Y[1])])
    lines[place] = lines[place].split("\t")[0] + "\toops"
    try:
        da = read(lines, variable=variable)
    except ValueError as error:
        assert "line" in str(error)
    else:
        np.testing.assert_array_equal(da, Y["ab".index(variable)])


def test_blocks_past_the_limit_are_refused(read, monkeypatch):
    monkeypatch.setattr(blocks, "LIMIT", 500)
    with pytest.raises(ValueError, match="interrupts"):
        read(spell(TABLES["one table after another"][0]))


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("step size", ["spectral axis: column 'Time (min)'", "left out, the step of the axis: 'Step (s)'"]),
        (
            "Cary",
            ["spectra, one a column: 'dye one', 'dye two'", "baseline scan: 'Wavelength (nm)', 'Baseline"],
        ),
        ("LabSolutions", ["taken, of its blocks: 'LC Chrom", "left out, tables of results: 'Peak Table"]),
        ("index and property", ["positions and labels: 'Moisture'", "left out, row numbers: 0"]),
    ],
)
def test_info_says_what_was_taken_for_what(tmp_path, capsys, name, lines):
    (path := tmp_path / "a.txt").write_bytes(saved(TABLES[name][0], "plain"))
    assert not main(["info", str(path)])
    printed = capsys.readouterr().out
    assert all(line in printed for line in ["format: text", *lines])
