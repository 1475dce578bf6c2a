"""Tables of spectra, laid out as instruments and programs export them."""

import io

import numpy as np
import openpyxl

X = 1800.5 - 12.25 * np.arange(40)
Y = np.random.default_rng(0).normal(500, 400, (6, 40)).round(2)
STAGE = [(x, y) for y in (-1.5, 2.0) for x in (0.5, 1.5, 2.5)]

# For each layout: rows of cells, and the array that they hold.
LAYOUTS = {
    "two columns": ([[*pair] for pair in zip(X, Y[0], strict=True)], Y[0]),
    "headed": ([["Raman shift", "Counts"], *zip(X, Y[0], strict=True)], Y[0]),
    "columns": (np.column_stack([X, Y.T]).tolist(), Y),
    "named columns": ([["wavenumber", *"abcdef"], *np.column_stack([X, Y.T]).tolist()], Y),
    "timed columns": ([["wavenumber", *range(6)], *np.column_stack([X, Y.T]).tolist()], Y),
    "rows": ([X.tolist(), *Y.tolist()], Y),
    "timed rows": ([["", *X], *([2.5 * i, *y] for i, y in enumerate(Y))], Y),
    "named rows": ([["sample", *X], *([f"s{i}", *y] for i, y in enumerate(Y))], Y),
    "map rows": (
        [["", "", *X], *([*at[::-1], *y] for at, y in zip(STAGE, Y, strict=True))],
        Y.reshape(2, 3, 40),
    ),
    "long map": (
        [[*at, *p] for at, y in zip(STAGE, Y, strict=True) for p in zip(X, y, strict=True)],
        Y.reshape(2, 3, 40),
    ),
    "long series": ([[0.5 * i, *point] for i, y in enumerate(Y) for point in zip(X, y, strict=True)], Y),
}


def spell(rows, delimiter="\t", decimal=".", trailing=False, quoted=False):
    def cell(value):
        text = value if isinstance(value, str) else str(value).replace(".", decimal)
        return f'"{text}"' if quoted or (delimiter.strip() and delimiter.strip() in text) else text

    return [delimiter.join(map(cell, row)) + delimiter * trailing for row in rows]


# A separator, a decimal mark, whether rows are filled up, a line end and an encoding.
SAVED = {
    "plain": ("\t", ".", False, "\n", "utf-8"),
    "Notepad": ("\t", ".", False, "\r\n", "utf-8-sig"),
    "Unicode text": ("\t", ".", True, "\r\n", "utf-16"),
    "CSV": (",", ".", True, "\r\n", "cp1252"),
    "German CSV": (";", ",", True, "\r\n", "cp1252"),
}


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None if isinstance(cell, str) and not cell else cell for cell in row])
    book.save(file := io.BytesIO())
    return file.getvalue()


def saved(rows, how):
    if how == "xlsx":
        return workbook(Sheet=rows)
    delimiter, decimal, is_filled, newline, encoding = SAVED[how]
    width = max(map(len, rows)) * is_filled
    lines = spell([[*row, *[""] * (width - len(row))] for row in rows], delimiter, decimal)
    return (newline.join(lines) + newline).encode(encoding)


def _columns(headings, *columns):
    return [headings, *map(list, zip(*columns, strict=True))]


def _labspec(*positions):
    axes = [("Intens", "Cnt"), ("Spectr", "1/cm"), *positions]
    return [
        [f"#Axis{key}[{i}]=", value]
        for i, each in enumerate(axes)
        for key, value in zip(("Type", "Unit"), each, strict=True)
    ]


GRID = {"y": [-1.5, 2], "x": [0.5, 1.5, 2.5]}
CUBE = Y.reshape(2, 3, 40)
LINE = 3.5 - np.arange(48) / 2
NAMES = [f"s{i}" for i in range(6)]
PIXELS = np.arange(40)
# For each: rows of cells, the values, the dimensions, and coordinates.
EXPORTS = {
    "Horiba map": (
        _labspec(("X", "µm"), ("Y", "µm")) + LAYOUTS["map rows"][0],
        CUBE,
        ("y", "x", "wavenumber"),
        GRID,
    ),
    "Horiba line": (
        [*_labspec(("Y", "µm")), ["", *X], *([at, *Y[i % 6]] for i, at in enumerate(LINE))],
        np.tile(Y, (8, 1)),
        ("y", "wavenumber"),
        {"y": LINE},
    ),
    "Horiba series": (_labspec(("Time", "s")) + LAYOUTS["timed rows"][0], Y, ("time", "wavenumber"), {}),
    "headless Renishaw": (LAYOUTS["long map"][0], CUBE, ("y", "x", "spectral"), GRID),
    "titled Renishaw": ([["Run 7"], [], *LAYOUTS["long map"][0]], CUBE, ("y", "x", "spectral"), GRID),
    "WITec image": (
        _columns(["rel. 1/cm", *(f"Scan({x}/{y})" for y in range(2) for x in range(3))], X, *Y),
        CUBE,
        ("y", "x", "raman_shift"),
        {"x": range(3)},
    ),
    "B&W Tek": (
        _columns(
            ["Pixel", "Wavelength", "Raman Shift", "Dark", "Raw data #1", "Dark Subtracted #1"],
            *(PIXELS, 900 - PIXELS, X, Y[1], Y[2], Y[0]),
        ),
        Y[0],
        ("raman_shift",),
        {"pixel": PIXELS},
    ),
    "Ocean": ([["Jaz Data File"], *_columns([*"WDRSP"], X, *Y[3::-1])], Y[0], ("wavelength",), {}),
    "JASCO": (
        [["XUNITS", "NANOMETERS"], ["YUNITS", "ABSORBANCE"], ["NPOINTS", 40], *_columns(["XYDATA"], X, Y[0])],
        Y[0],
        ("wavelength",),
        {},
    ),
    "a second axis": (
        _columns(["Wavelength (nm)", "E", "Counts"], X, (1239.84 / X).round(4), Y[0]),
        Y[0],
        ("wavelength",),
        {},
    ),
    "Orange": (
        [
            [*X, "type"],
            [*"c" * 40, "d"],
            [*[""] * 40, "class"],
            *([*y, name] for y, name in zip(Y, NAMES, strict=True)),
        ],
        Y,
        ("spectrum", "spectral"),
        {"type": NAMES},
    ),
    "positions last": (
        [[*X, "map_x", "map_y"], *([*y, *at] for y, at in zip(Y, STAGE, strict=True))],
        CUBE,
        ("y", "x", "spectral"),
        GRID,
    ),
    "tidy, sample last": (
        _columns(
            ["wavenumber", "intensity", "sample"], np.tile(X, 6), Y.ravel(), np.repeat(NAMES, 40).tolist()
        ),
        Y,
        ("spectrum", "wavenumber"),
        {"spectrum": NAMES},
    ),
    "JASCO dichroism": (
        [
            ["XUNITS", "NANOMETERS"],
            ["YUNITS", "CD [mdeg]"],
            ["Y2UNITS", "HT [V]"],
            *_columns(["XYDATA"], X, *Y[:2]),
        ],
        Y[0],
        ("wavelength",),
        {},
    ),
    "LightField": (
        _columns(
            ["Frame", "Column", "Wavelength", "Intensity"],
            np.repeat(range(6), 40),
            np.tile(PIXELS, 6),
            np.tile(X, 6),
            Y.ravel(),
        ),
        Y,
        ("Frame", "wavelength"),
        {},
    ),
    "tidy, by wavenumber": (
        _columns(["wavenumber", "sample", "intensity"], np.repeat(X, 6), NAMES * 40, Y.T.ravel()),
        Y,
        ("spectrum", "wavenumber"),
        {"spectrum": NAMES},
    ),
    "samples named like channels": (
        _columns(
            ["wavelength", "raw milk", "processed milk", "dark roast", "Std 1", "white", "background"], X, *Y
        ),
        Y,
        ("spectrum", "wavelength"),
        {},
    ),
    "numbers among the names": (
        _columns(["wavelength", "blank", 5, 10, 20, 40, "mean"], X, *Y),
        Y,
        ("spectrum", "wavelength"),
        {},
    ),
    "in the middle of a sheet": (
        [["Run 7"], *(["", x, a, "", b] for x, a, b in zip(X, *Y[:2], strict=True))],
        Y[:2],
        ("spectrum", "spectral"),
        {},
    ),
    "a few remarks": (
        [["time", "note", *X], *([i / 2, "spill" * (i == 4), *y] for i, y in enumerate(Y))],
        Y,
        ("time", "spectral"),
        {"note": ["", "", "", "", "spill", ""]},
    ),
    "a dead last spectrum": (
        [*LAYOUTS["named rows"][0], ["s6", *["NA"] * 40]],
        np.vstack([Y, np.full(40, np.nan)]),
        ("spectrum", "spectral"),
        {},
    ),
    "two columns": (LAYOUTS["headed"][0], Y[0], ("raman_shift",), {}),
    "named columns": (LAYOUTS["named columns"][0], Y, ("spectrum", "wavenumber"), {"spectrum": [*"abcdef"]}),
    "named rows": (LAYOUTS["named rows"][0], Y, ("spectrum", "spectral"), {"spectrum": NAMES}),
}
