"""Made-up exports with columns and rows that are no spectra, or with several blocks."""

import numpy as np

from tests.exports import spell

X = 400.5 + 2.5 * np.arange(24)
_RNG = np.random.default_rng(0)
_BAND = 300 * np.exp(-(((X - 430) / 9) ** 2)) * _RNG.uniform(0.5, 2, (12, 1))
Y = (1000 + 20 * _RNG.permutation(12)[:, None] + _BAND + _RNG.normal(0, 3, (12, 24))).round(2)
MINUTES = np.arange(24) / 100
LAMP = (5000 + 3000 * np.sin(X / 9)).round(1)
REFLECTANCE = (100 * Y[0] / LAMP).round(2)
SMOOTH = np.linspace(990, 1020, 24).round(2)
NAMES = ["oak", "ash", "elm"]
MOISTURE = [7.5, 6.1, 8.3]


def columns(headings, *values):
    return [headings, *map(list, zip(*values, strict=True))]


def rows(first, *before, spectra=Y[:3]):
    return [first, *([*cells, *y] for *cells, y in zip(*before, spectra, strict=True))]


CASA = [
    ["Cycle 0:Foil:C1s"],
    ["", "Characteristic Energy eV", 1486.6, "Acquisition Time s", 2],
    ["Name", "", "C 1s"],
    ["Position", "", 291.6],
]
_FIT = [Y[0], Y[0] - 1, SMOOTH, Y[0] + 1]
_EMPTY = [""] * 24
# For each: rows of cells, the values, the dimensions, and coordinates. The axis is X unless they give it.
TABLES = {
    "index and axis": (
        columns(["", "Wavelength (nm)", *range(12)], range(24), X, *Y),
        Y,
        ("spectrum", "wavelength"),
        {},
    ),
    "index and axis, few numbered spectra": (
        columns(["", "Wavelength (nm)", *range(5)], range(24), X, *Y[:5]),
        Y[:5],
        ("spectrum", "wavelength"),
        {},
    ),
    "index of a cropped frame": (
        columns(["", "wavenumber", *NAMES], range(100, 124), X, *Y[:3]),
        Y[:3],
        ("spectrum", "wavenumber"),
        {"spectrum": NAMES},
    ),
    "index saved twice": (
        columns(["", "Unnamed: 0", "x", "y"], range(24), range(24), X, Y[0]),
        Y[0],
        ("spectral",),
        {},
    ),
    "index and default names": (columns(["", 0, 1], range(24), X, Y[0]), Y[0], ("spectral",), {}),
    "index and property": (
        rows(["", "Moisture", *X], range(3), MOISTURE),
        Y[:3],
        ("spectrum", "spectral"),
        {"Moisture": MOISTURE},
    ),
    "shuffled index and property": (
        rows(["Unnamed: 0", "Moisture", *X], [17, 3, 40], MOISTURE),
        Y[:3],
        ("spectrum", "spectral"),
        {"Moisture": MOISTURE, "spectrum": [17, 3, 40]},
    ),
    "index as a column": (
        rows(["index", "Moisture", *X], range(36), MOISTURE * 12, spectra=np.tile(Y, (3, 1))),
        np.tile(Y, (3, 1)),
        ("index", "spectral"),
        {"Moisture": MOISTURE * 12},
    ),
    "index alone": (rows(["", *X], range(3)), Y[:3], ("spectrum", "spectral"), {}),
    "index and times": (
        rows(["", "time", *X], range(3), [0, 2.5, 5]),
        Y[:3],
        ("time", "spectral"),
        {"time": [0, 2.5, 5]},
    ),
    "two axis rows": (
        [["Wavelength (nm)", *X], *rows(["Wavenumber (cm-1)", *(1e7 / X).round(1)], NAMES)],
        Y[:3],
        ("spectrum", "wavelength"),
        {"wavenumber": (1e7 / X).round(1), "spectrum": NAMES},
    ),
    "two axis rows without names": (
        [list(X), list((1239.84 / X).round(4)), *map(list, Y[:3])],
        Y[:3],
        ("spectrum", "spectral"),
        {},
    ),
    "pixels above the axis": (
        [["Pixel", *range(24)], *rows(["Raman shift", *X], NAMES)],
        Y[:3],
        ("spectrum", "raman_shift"),
        {"pixel": range(24)},
    ),
    "numbered points after a property": (
        rows(["Sugar", *(f"wl{i}" for i in range(1, 25))], MOISTURE),
        Y[:3],
        ("spectrum", "spectral"),
        {"spectral": range(1, 25), "Sugar": MOISTURE},
    ),
    "numbered points after a name and a property": (
        rows(["id", "Sugar", *(f"V{i}" for i in range(1, 25))], NAMES, MOISTURE),
        Y[:3],
        ("spectrum", "spectral"),
        {"spectral": range(1, 25), "Sugar": MOISTURE},
    ),
    "step size": (
        [
            ["Raw Data:"],
            *columns(["Time (min)", "Step (s)", "Value (mAU)"], MINUTES, ["n.a.", *[0.6] * 23], Y[0]),
        ],
        Y[0],
        ("time",),
        {"time": MINUTES},
    ),
    "step size in German": (
        columns(["Time (min)", "Schritt (s)", "Wert (mAU)"], MINUTES, [0, *[0.6] * 23], Y[0]),
        Y[0],
        ("time",),
        {"time": MINUTES},
    ),
    "two units of time": (
        columns(["Time (min)", "Time (s)", "UV"], MINUTES, (60 * MINUTES).round(2), Y[0]),
        Y[0],
        ("time",),
        {"time": MINUTES},
    ),
    "a fit on two energy scales": (
        [
            *CASA,
            *columns(
                [
                    "K.E.",
                    "Counts",
                    "C 1s",
                    "Background",
                    "Envelope",
                    "",
                    "B.E.",
                    "CPS",
                    "C 1s",
                    "Background CPS",
                    "Envelope CPS",
                ],
                *((1486.6 - X).round(2), *_FIT, _EMPTY, X, *(each / 2 for each in _FIT)),
            ),
        ],
        Y[0] / 2,
        ("energy",),
        {"kinetic_energy": (1486.6 - X).round(2)},
    ),
    "a background on two energy scales": (
        columns(
            ["K.E.", "Counts", "Background", "", "B.E.", "CPS", "Background CPS"],
            *((1486.6 - X).round(2), Y[0], SMOOTH, _EMPTY, X, Y[0] / 2, SMOOTH / 2),
        ),
        Y[0] / 2,
        ("energy",),
        {},
    ),
    "two energy scales": (
        columns(["Kinetic Energy(eV)", "Binding Energy(eV)", "Intensity"], (1486.6 - X).round(2), X, Y[0]),
        Y[0],
        ("energy",),
        {},
    ),
    "a Rietveld fit": (
        columns(["2theta", "Yobs", "Ycalc", "Yobs-Ycalc", "Bkg"], X, *_FIT[:2], np.ones(24), SMOOTH),
        Y[0],
        ("two_theta",),
        {},
    ),
    "lattice spacings": (
        columns(["2theta", "d", "Counts"], X / 10, (0.7703 / np.sin(np.radians(X / 20))).round(4), Y[0]),
        Y[0],
        ("two_theta",),
        {"two_theta": X / 10},
    ),
    "reference and target": (
        [
            ["Data:"],
            *columns(["Wvl", "Rad. (Ref.)", "Rad. (Target)", "Reflect. %"], X, LAMP, Y[0], REFLECTANCE),
        ],
        REFLECTANCE,
        ("wavelength",),
        {},
    ),
    "channel numbers, reference and target": (
        columns(
            ["Chan.#", "Wvl", "Norm. DN (Ref.)", "Norm. DN (Target)", "Tgt./Ref. %"],
            range(24),
            X,
            LAMP,
            Y[0],
            REFLECTANCE,
        ),
        REFLECTANCE,
        ("wavelength",),
        {},
    ),
    "dark, reference and sample": (
        columns(
            ["Wavelength", "Sample", "Dark", "Reference", "Reflectance"],
            X,
            Y[0],
            Y[1] / 100,
            LAMP,
            REFLECTANCE,
        ),
        REFLECTANCE,
        ("wavelength",),
        {},
    ),
    "Spectra Vista": (
        [["/*** Spectra Vista SIG Data ***/"], ["data="], *zip(X, LAMP, LAMP, [100] * 24, strict=True)],
        np.full(24, 100),
        ("wavelength",),
        {},
    ),
    "numbered samples, named again below": (
        [
            [1, "", 2, ""],
            *columns(["Wavelength (nm)", "Abs"] * 2, X, Y[0], X, Y[1]),
            [],
            [1, ""],
            [1],
            ["Name"],
        ],
        Y[:2],
        ("spectrum", "wavelength"),
        {"spectrum": [1, 2]},
    ),
    "a banner above letters": (
        [[">>>>>Begin Processed Spectral Data<<<<<"], *columns([*"WDSP"], X, *Y[2::-1])],
        Y[0],
        ("wavelength",),
        {},
    ),
    "a temperature": (
        columns(["Wavelength", *NAMES, "Temperature (C)"], X, *Y[:3], 20 + Y[3] / 1e3),
        Y[:3],
        ("spectrum", "wavelength"),
        {},
    ),
    "scans on two axes": (
        columns(["Wavelength [nm]", "Wavenumbers [1/cm]", "scan_1", "scan_2"], X, (1e7 / X).round(2), *Y[:2]),
        Y[:2],
        ("spectrum", "wavelength"),
        {"wavenumber": (1e7 / X).round(2)},
    ),
    "Cary": (
        [
            ["Baseline 100%T", "", "dye one", "", "dye two", ""],
            *columns(["Wavelength (nm)", "%T", *["Wavelength (nm)", "Abs"] * 2], X, LAMP, X, Y[0], X, Y[1]),
        ],
        Y[:2],
        ("spectrum", "wavelength"),
        {"spectrum": ["dye one", "dye two"]},
    ),
    "settings above a series": (
        [
            ["Name: run"],
            ["X/Z", "Nm", "Nw"],
            [2, 3, 24],
            [1, 1],
            [1, 0],
            *rows(["Time-WL", *X], [0, 30.5, 61]),
        ],
        Y[:3],
        ("time", "spectral"),
        {"time": [0, 30.5, 61]},
    ),
}


def labsolutions(channel, y, times=MINUTES):
    return [
        [f"[LC Chromatogram(Detector A-Ch{channel})]"],
        ["Interval(msec)", 600],
        ["# of Points", len(times)],
        ["Intensity Units", "mV"],
        ["Intensity Multiplier", 0.001],
        *columns(["R.Time (min)", "Intensity"], times, y),
        [],
    ]


def nanodrop(name, y):
    calibration = [[f"//WLCalib: {key}", 0.22, ""] for key in ("Shift", "261S", "300S", "362S", "485S")]
    headings, *points = columns(["Wavelength (nm)", "10mm Absorbance"], X, y)
    return [[name], ["5/14/2024 5:04 PM"], headings, *calibration, ["//QSpecEnd: "], *points, [], []]


def specs(region, x, *scans):
    lines = ["#", f"# Region:            {region}", f"# Values/Curve:      {len(x)}"]
    for cycle, y in enumerate(scans):
        lines += ["", f"# Cycle: {cycle}, Curve: 0", "#", "# ColumnLabels:      energy counts/s", "#"]
        lines += spell(zip(x, y, strict=True), "  ")
    return [*lines, ""]


SPECS_START = ["# Created by:        SpecsLab Prodigy", "#   Energy Axis:     Binding Energy"]
_PEAKS = [
    ["[Peak Table(Detector A-Ch1)]"],
    ["# of Peaks", 4],
    ["Peak#", "R.Time", "I.Time", "F.Time", "Area", "Height", "Mark"],
    *([i + 1, i + 0.5, i + 0.4, i + 0.7, 5000 - 7 * i**3, 400 + (-9) ** i] for i in range(3)),
    [4, 4.5, 4.4, 4.7, 31, 9, " V "],
    [],
]
_CHANNELS = [f"LC Chromatogram(Detector A-Ch{i})" for i in (1, 2)]
TABLES |= {
    "LabSolutions": (
        [["[Header]"], ["Version", 5.97], [], *_PEAKS, *labsolutions(1, Y[0]), *labsolutions(2, Y[1])],
        Y[:2],
        ("spectrum", "time"),
        {"time": MINUTES, "spectrum": _CHANNELS},
    ),
    "NanoDrop": (
        [*nanodrop("6 1", Y[0]), *nanodrop("6 2", Y[1]), *nanodrop("blank", Y[2])],
        Y[:3],
        ("spectrum", "wavelength"),
        {"spectrum": ["6 1", "6 2", "blank"]},
    ),
    "Chromeleon": (
        [
            row
            for name, y in zip(("UV_1", "UV_2"), Y, strict=False)
            for row in [
                ["Channel", name],
                [],
                *TABLES["step size"][0][:2],
                *zip(MINUTES, [0.6] * 24, y, strict=True),
                [],
            ]
        ],
        Y[:2],
        ("spectrum", "time"),
        {"time": MINUTES, "spectrum": ["UV_1", "UV_2"]},
    ),
    "one table after another": (
        [*columns(["Raman shift", "Counts"], X, Y[0]), *columns(["Raman shift", "Counts"], X, Y[1])],
        Y[:2],
        ("spectrum", "raman_shift"),
        {},
    ),
}
FUZZED = [
    *(
        "index and axis",
        "index and property",
        "two axis rows",
        "numbered points after a property",
        "step size",
    ),
    *("a fit on two energy scales", "reference and target", "Cary", "settings above a series"),
    *("LabSolutions", "NanoDrop", "Chromeleon"),
]
