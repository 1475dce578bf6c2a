"""Text exports of 100 MB, beside pandas.read_csv, which is told the layout."""

import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks.timing import heading, in_new_process, row

SIZE = 100e6
RNG = np.random.default_rng(0)
AXIS = [f"{each:.3f}" for each in np.linspace(200, 3200, 1024)]


def _cells(form, count=1024):
    return [form(each) for each in RNG.normal(1500, 300, count).tolist()]


def _rows(form, delimiter="\t", place=lambda i: [f"{i // 100}", f"{i % 100}"], first=("", "")):
    yield delimiter.join([*first, *AXIS]) + "\n"
    spectra = [delimiter.join(_cells(form)) for _ in range(50)]
    for i in range(10**9):
        yield delimiter.join([*place(i), spectra[i % 50]]) + "\n"


def _columns():
    lines = [",".join(_cells("{:.2f}".format, 12_000)) for _ in range(8)]
    yield ",".join(["Raman shift", *(f"s{i}" for i in range(12_000))]) + "\n"
    for i in range(10**9):
        yield f"{200 + i},{lines[i % 8]}\n"


def _points():
    points = [f"\t{x}\t{y}\r\n" for x, y in zip(AXIS, _cells("{:.6f}".format), strict=True)]
    for i in range(10**9):
        place = f"{i % 60:.6f}\t{i // 60:.6f}"
        yield place + place.join(points)


def _two_columns():
    for start in range(0, 10**9, 1000):
        yield "".join(f"{i},{i % 97}\r\n" for i in range(start, start + 1000))


LAYOUTS = {
    "One spectrum a row": (lambda: _rows("{:.2f}".format), "sep='\\t'"),
    "The same, in whole counts": (lambda: _rows("{:.0f}".format), "sep='\\t'"),
    "The same, with 17 digits": (lambda: _rows(repr), "sep='\\t', float_precision='round_trip'"),
    "Named rows, with decimal commas": (
        lambda: (each.replace(".", ",") for each in _rows("{:.2f}".format, ";", lambda i: [f"s{i}"], ["id"])),
        "sep=';', decimal=','",
    ),
    "One spectrum a column": (_columns, ""),
    "One point a line": (_points, "sep='\\t'"),
    "Two columns": (_two_columns, ""),
}


def _measure(call):
    """Seconds, and MB beyond what the imports take."""
    return in_new_process(f"""
import pandas, xbaseline
reset_peak(); before = peak(); start = time.perf_counter()
{call}
result = time.perf_counter() - start, peak() - before
""")


def text():
    heading("100 MB of text", "MB/s", "Against pandas", "Memory over size", "For pandas")
    for name, (parts, options) in LAYOUTS.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "export.txt")
            with path.open("w", newline="") as file:
                for part in parts():
                    file.write(part)
                    if file.tell() > SIZE:
                        break
            calls = f"xbaseline.open_spectra('{path}')", f"pandas.read_csv('{path}', {options})"
            ours, theirs = np.median([[_measure(each) for each in calls] for _ in range(3)], axis=0)
        size = SIZE / 1e6
        cells = size / ours[0], theirs[0] / ours[0], ours[1] / size, theirs[1] / size
        row(name, *map(str.format, ("{:.0f}", "{:.2f}×", "{:.1f}", "{:.1f}"), cells))
