"""`auto` on the instrument files in the folder that XBASELINE_TEST_DATA names."""

import json
import math
import os
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

import xbaseline
from tests.benchmarks import scoring
from tests.benchmarks.timing import heading, row
from tests.spectra import spectrum_array

METHODS = {
    "`auto()`": lambda da: da.baseline.auto(),
    '`arpls(lam="auto")`': lambda da: da.baseline.arpls("auto"),
    "`arpls(lam=1e5)`": lambda da: da.baseline.arpls(),
}
INGREDIENTS = ("backgrounds_raman.nc", "pure_raman.nc", "sum_raman.nc")


def data_folder():
    return Path(os.environ.get("XBASELINE_TEST_DATA") or sys.exit("set XBASELINE_TEST_DATA"))


def scores():
    folder = data_folder()
    auto = METHODS["`auto()`"]
    heading("Error over best-tuned arPLS: mean (worst)", *METHODS)
    for name, run in {
        "24 mixed images": lambda fit: scoring.image_scores(fit, folder, range(24)),
        "48 further images": lambda fit: scoring.image_scores(fit, folder, range(1000, 1048)),
        "27 sums of eight": lambda fit: scoring.sum_scores(fit, folder),
    }.items():
        row(
            name,
            *(f"{scoring.geometric_mean(each):.2f} ({max(each):.1f})" for each in map(run, METHODS.values())),
        )
    heading("Map", "Pixels that jump", "Negative lobe", "Left in empty ranges", "Doubtful")
    for name, (file, part, _) in scoring.MAPS.items():
        doubtful = float((xbaseline.open_spectra(folder / file)[part].baseline.fit().doubt > 0).mean())
        row(name, *(f"{each:.1%}" for each in (*scoring.map_scores(auto, folder, name), doubtful)))
    print(
        f"\nWater band kept: {scoring.water_kept(auto, xbaseline.open_spectra(folder / 'witec_map.spc')):.0%}"
    )


def _arrays(folder):
    for path in sorted(folder.glob("*.*")):
        if path.suffix != ".md":
            yield path.name, xbaseline.open_spectra(path).load()
    for path in [*sorted(folder.glob("measured/*.nc")), *sorted(folder.glob("judged/*.nc"))]:
        if path.name not in INGREDIENTS:
            data = xr.load_dataset(path)
            yield path.name, data["intensity" if "intensity" in data else next(iter(data))]


def small_sets():
    """Runs of one, three and eight spectra from each set of more than ten."""
    heading("Small sets from", "Spectra", "Doubtful", "Jump", "Jump, not doubtful")
    for name, da in _arrays(data_folder()):
        values = scoring.rows(da)
        values = values[np.nanstd(values, axis=1) > 0]
        flags = []
        for count in (1, 3, 8) if len(values) > 10 else ():
            for start in np.linspace(0, len(values) - count, 8).astype(int):
                few = spectrum_array(values[start : start + count], da[da.dims[-1]].values)
                is_doubtful = few.baseline.fit().doubt.values > 0
                has_jumped = scoring.jumped(METHODS["`auto()`"], few)
                flags += zip(is_doubtful, has_jumped, has_jumped & ~is_doubtful, strict=True)
        if flags:
            row(name, len(flags), *(f"{each:.0%}" for each in np.mean(flags, axis=0)))


def _draw(panel, name, da):
    fit = da.baseline.fit(dim=da.dims[-1], uncertainty=True)
    x = da[da.dims[-1]].values
    usable = np.flatnonzero(fit.status.values.ravel() == 0)
    picked = np.unique(usable[(np.array([0.1, 0.5, 0.85]) * len(usable)).astype(int)])
    raw = scoring.rows(da)[picked]
    baseline = scoring.rows(fit.baseline)[picked]
    panel.plot(x, raw.T, linewidth=0.5)
    panel.plot(x, baseline.T, "k", linewidth=0.8)
    for middle, width in zip(baseline, scoring.rows(fit.uncertainty)[picked], strict=True):
        panel.fill_between(x, middle - width, middle + width, color="k", alpha=0.12, linewidth=0)
    is_shown = np.ones(len(x), bool)
    for kind, ranges in json.loads(fit.attrs.get("baseline_artefacts", "{}")).items():
        for low, high in ranges:
            panel.axvspan(low, high, color="tab:purple", alpha=0.15)
            is_shown &= (x < low) | (x > high) | (kind == "edge")
    # Tall bands are cut off, to show the baseline.
    low, high = np.nanquantile(np.r_[raw, baseline][:, is_shown], [0.001, 0.97])
    panel.set_ylim(low - 0.05 * (high - low), high + 0.3 * (high - low))
    panel.set_title(f"{name}: {float((fit.doubt > 0).mean()):.0%} doubtful", fontsize="medium")


def sheet():
    """No figure can stand in for looking: a lower baseline, or one bent into the bands, can game any."""
    arrays = dict(_arrays(data_folder()))
    target = Path("build/contact-sheet.png")
    rows = math.ceil(len(arrays) / 4)
    figure, panels = plt.subplots(rows, 4, figsize=(20, 3.2 * rows), layout="constrained")
    for panel, (name, da) in zip(panels.flat, arrays.items(), strict=False):
        _draw(panel, name, da)
    target.parent.mkdir(exist_ok=True)
    figure.savefig(target, dpi=90)
    print(f"Saved {target}")
