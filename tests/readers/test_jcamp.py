import itertools
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.made_up import NTUPLES, jcamp_file
from xbaseline import open_spectra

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


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("jcamp") / "a.jdx"

    def read(text, **keywords):
        path.write_text(text)
        return open_spectra(path, **keywords)

    return read


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("1+10-20+1.5E+01 4e0", [10, -20, 15, 4]),
        ("1,1,NaN,?,4", [1, np.nan, np.nan, 4]),
        ("1,0 1,5 2,5\n3,0 3,5", [1.5, 2.5, 3.5]),
        ("1A00B00UC00", [100, 200, 200, 200, 300]),
        ("1A00UJ5K", [100, 100, 100, 115, 117]),
        ("1A00%S2J", [100] * 13 + [101]),
        ("1A00JJB00J", [100, 101, 102, 200, 201]),
        ("1E0JJJ\n4E3", [50, 51, 52, 53]),
        ("1E1E2e3", [51, 52, -53]),
        ("1A0JJ\n3A2T\n5A5", [10, 11, 12, 12, 15]),
        ("1A0JJ\n4A3JJ", [10, 11, 12, 13, 14, 15]),  # with no check value
        ("1A0JJ\n3@", [10, 11, 12]),  # with a wrong one at the very end
    ],
)
def test_forms_of_numbers(read, body, expected):
    np.testing.assert_array_equal(read(jcamp_file(body, len(expected))), expected)


def difference_and_duplicate(values, per_line):
    def lettered(number, rising, falling=""):
        digits = str(abs(number))
        return (rising if number >= 0 else falling)[int(digits[0])] + digits[1:]

    lines = []
    for start in range(0, len(values), per_line):
        line = f"{start + 1}" + lettered(values[start], "@ABCDEFGHI", " abcdefghi")
        for step, run in itertools.groupby(np.diff(values[start : start + per_line + 1]).tolist()):
            count = len(list(run))
            line += lettered(step, "%JKLMNOPQR", " jklmnopqr") + (
                lettered(count, " STUVWXYZs") if count > 1 else ""
            )
        lines.append(line)
    return "\n".join(lines)


@given(
    st.lists(st.tuples(st.integers(-60, 60), st.integers(1, 14)), min_size=2, max_size=9), st.integers(1, 30)
)
def test_whatever_is_written_as_differences_is_read_back(read, runs, per_line):
    values = np.cumsum([step for step, count in runs for _ in range(count)]).tolist()
    assert read(jcamp_file(difference_and_duplicate(values, per_line), len(values))).values.tolist() == values


@pytest.mark.parametrize("label", ["##Y FACTOR", "##y_factor ", "  ##Y-Factor"])
def test_labels_in_any_spelling(read, label):
    assert read(jcamp_file("1 2 4 6", 3, labels=f"{label}= 0,5\n")).values.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    "body", ["1,1.5;2,2.5\n4,3.5", "1 1.5 2 2.5 4 3.5", "1,00, 1,5\n2,00, 2,5\n4,00, 3,5"]
)
def test_pairs(read, body):
    da = read(jcamp_file(body, 3, "##XYPOINTS= (XY..XY)"))
    assert (da.wavenumber.values.tolist(), da.values.tolist()) == ([1, 2, 4], [1.5, 2.5, 3.5])


@pytest.mark.parametrize(
    "text",
    [
        jcamp_file("1 2 4 6", 3, labels="##YFACTOR=\n 0.5\n"),
        jcamp_file("1 2 4 6", 3, labels="##YFACTOR=0.5\n##TITLE=again\n"),
        "##YFACTOR=0.5\n" + jcamp_file("1 2 4 6", 3),
        jcamp_file("1 2 4 6\n##YFACTOR=0.5", 3),
        jcamp_file(
            "1 2 4 6\n##YFACTOR=9\n##NPOINTS=1\n##PEAK TABLE=(XY..XY)\n3,1", 3, labels="##YFACTOR=0.5\n"
        ),
    ],
)
def test_the_factor_is_found_wherever_it_stands(read, text):
    assert read(text).values.tolist() == [1, 2, 3]


def test_uneven_steps_are_taken_from_the_lines(read):
    assert read(jcamp_file("1 5\n1.5 6\n2.25 7\n4 8", 4)).wavenumber.values.tolist() == [1, 1.5, 2.25, 4]


def test_ntuples(read):
    da = read(NTUPLES)
    assert (da.frequency.values.tolist(), da.values.tolist()) == ([30, 20, 10, 0], [2, 4, 6, 8])
    assert read(NTUPLES, variable="SPECTRUM/IMAG").values.tolist() == [3] * 4


@pytest.mark.parametrize("around", ["{}", "##TITLE=all\n##JCAMP-DX=5\n##BLOCKS=2\n{}##END=\n"])
def test_several_blocks(read, around):
    first = jcamp_file("1 5 6 7", 3, title="a")
    da = read(around.format(first + jcamp_file("1 8 9 8", 3, title="b")))
    assert (da.spectrum.values.tolist(), da.values.tolist()) == (["a", "b"], [[5, 6, 7], [8, 9, 8]])
    unlike = around.format(first + jcamp_file("1 8 9 8 7", 4, title="b"))
    with pytest.raises(ValueError, match=r"variable=.*'a'.*'b'"):
        read(unlike)
    assert read(unlike, variable="b").size == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (jcamp_file("1A0JJ\n3A3JJ", 5), "fail their own check"),
        (jcamp_file("1 1 2\n9 9 10\n5 5 6\n7 7 8\n3 3 4", 10), "out of order"),
        (jcamp_file("1 1 2 ! 4", 4), "'!', which is no number"),
        (jcamp_file("1 1 2 3", 3).removesuffix("##END=\n"), "cut short"),
        ("##TITLE=all\n##BLOCKS=2\n" + jcamp_file("1 1 2 3", 3), "cut short"),
        (jcamp_file("1 1 2 3 4", 5 * 10**9), "4 of 5000000000 points"),
        (jcamp_file("1AW000000000", 5 * 10**9), "repeats values beyond"),
    ],
)
def test_is_refused_in_little_memory(read, text, message):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            read(text)
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()
