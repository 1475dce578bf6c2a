"""Draw the pictures of the manual, from simulated spectra: python -m tests.benchmarks.pictures"""

import json
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import xbaseline
from tests.artefacts import case
from tests.spectra import spectrum_array

PICTURES = Path(__file__).parents[2] / "docs/pictures"
X = np.linspace(600, 1800, 800)

FAMILIES = {
    "reweighted": {
        "asls": {"lam": 1e6},
        "airpls": {"lam": 1e6},
        "arpls": {"lam": 1e6},
        "aspls": {"lam": 1e7},
        "iasls": {"lam": 1e5, "p": 0.1},
        "jasls": {"lam": 1e5, "p": 0.1},
        "mcals": {"lam": 1e6, "flank": 8},
        "erpls": {},
    },
    "polynomial": {
        "poly": {"poly_order": 5},
        "modpoly": {"poly_order": 5},
        "imodpoly": {"poly_order": 5},
        "penalized_poly": {"poly_order": 5, "threshold": 30},
        "goldindec": {"poly_order": 5, "peak_ratio": 0.2},
    },
    "recognition": {"mpls": {"half_window": 25, "lam": 1e4}, "cwt_br": {"scale": 6}},
    "clipping": {"snip": {"max_half_window": 35}, "iterative_average": {}, "rubberband": {}},
}


def _bands(centres, width):
    return (1 / (1 + ((X - np.c_[centres]) / width) ** 2) ** 2).sum(axis=0)


def learning():
    rng = np.random.default_rng(1)
    compounds = np.array([_bands(rng.uniform(650, 1750, 12), width) for width in (7, 12, 22)])
    background = (0.5 + np.exp(-(((X - 1200) / 450) ** 2))) * (1 + 0.02 * np.sin(X / 13))
    truth = 4000 * rng.lognormal(0, 0.4, (900, 1)) * background
    da = spectrum_array(rng.poisson(truth + rng.uniform(0, 700, (900, 3)) @ compounds).astype(float), X)
    model = da.baseline.learn()
    flat = da.baseline.correct()
    figure, (raw, shapes, after) = plt.subplots(1, 3, figsize=(13, 3.8), layout="constrained")
    raw.plot(X, da[:4].T, linewidth=0.6)
    raw.plot(X, (da - flat)[:4].T, "k", linewidth=0.9)
    raw.set(title="Four of 900 spectra, with their baselines", ylabel="counts")
    for number, (shape, baseline) in enumerate(zip(model.shapes.values, model.baselines.values, strict=True)):
        shapes.plot(X, (shape - shape.mean()) / np.ptp(shape) - number, color="0.55", linewidth=0.6)
        shapes.plot(X, (baseline - shape.mean()) / np.ptp(shape) - number, "k", linewidth=0.9)
    shapes.set(title="The model: each shape, and its baseline", yticks=[])
    after.plot(X, (da - truth)[0], color="0.75", linewidth=2, label="truth")
    after.plot(
        X, da[0].baseline.correct("arpls", lam="auto"), color="tab:orange", linewidth=0.6, label="arPLS"
    )
    after.plot(X, flat[0], color="tab:blue", linewidth=0.6, label="auto")
    after.set(title="One spectrum, corrected", ylabel="counts")
    after.set_ylim(top=1.3 * after.get_ylim()[1])
    after.legend(frameon=False, ncols=3, loc="upper center")
    for panel in figure.axes:
        panel.set(xlabel="Raman shift (cm⁻¹)", xmargin=0)
    figure.savefig(PICTURES / "learning.png", dpi=90)


def artefacts():
    names = ["filter edge", "zero tail", "noisy end", "negative dip", "detector join", "saturation"]
    figure, panels = plt.subplots(2, 3, figsize=(13, 5.5), sharex=True, layout="constrained")
    for panel, name in zip(panels.flat, names, strict=True):
        da = case(name, count=1).da[0]
        baseline = da.baseline.auto()
        panel.plot(da.raman_shift, da, color="tab:blue", linewidth=0.8)
        panel.plot(da.raman_shift, baseline, "k", linewidth=0.8)
        for ranges in json.loads(baseline.attrs.get("baseline_artefacts", "{}")).values():
            for ends in ranges:
                panel.axvspan(*ends, color="tab:purple", alpha=0.2, linewidth=1.5)
        panel.set(title=name.capitalize(), xmargin=0)
    figure.supxlabel("Raman shift (cm⁻¹)", fontsize="medium")
    figure.supylabel("counts", fontsize="medium")
    figure.savefig(PICTURES / "artefacts.png", dpi=90)


def _humped_set():
    """Spectra of two compounds on a hump, and their true baselines."""
    rng = np.random.default_rng(0)
    compounds = [_bands([760, 1003, 1030, 1450], 9), _bands([860, 1290, 1340, 1660], 20)]
    truth = rng.uniform(0.7, 1.3, (400, 1)) * (400 + 500 * np.exp(-(((X - 1100) / 380) ** 2)))
    return spectrum_array(rng.normal(truth + rng.uniform(200, 500, (400, 2)) @ compounds, 12), X), truth


def _family(name, spectrum, truth, baselines):
    columns = min(len(baselines), 4 if len(baselines) > 6 else 3)
    rows = -(-len(baselines) // columns)
    figure, panels = plt.subplots(
        rows, columns, figsize=(12, 0.5 + 2.6 * rows), sharey=True, squeeze=False, layout="constrained"
    )
    for panel, (title, baseline) in zip(panels.flat, baselines.items(), strict=False):
        panel.plot(X, spectrum, color="tab:blue", linewidth=0.6)
        panel.plot(X, truth, color="0.7", linewidth=3)
        panel.plot(X, baseline, color="tab:red", linewidth=1.1)
        panel.set_title(title, fontsize="medium")
        panel.margins(x=0)
    for panel in panels.flat[len(baselines) :]:
        panel.remove()
    figure.supxlabel("Raman shift (cm⁻¹)", fontsize="medium")
    figure.supylabel("counts", fontsize="medium")
    figure.savefig(PICTURES / f"{name}.png", dpi=80)


def families():
    da, truth = _humped_set()
    learned = {"auto(), on a set of 400": da.baseline.auto()[0], "auto(), on this one": da[0].baseline.auto()}
    _family("automatic", da[0], truth[0], learned)
    for family, methods in FAMILIES.items():
        baselines = {}
        for method, keywords in methods.items():
            settings = ", ".join(f"{name}={value:g}".replace("e+0", "e") for name, value in keywords.items())
            baselines[f"{method}({settings})"] = getattr(da[0].baseline, method)(**keywords)
        _family(family, da[0], truth[0], baselines)


def steps():
    rng = np.random.default_rng(0)
    x = np.linspace(1100, 2500, 700)
    bands = np.exp(-(((x - np.c_[[1210, 1460, 1930, 2120, 2320]]) / np.c_[[50, 90, 60, 90, 60]]) ** 2))
    pure = (x - 1100) / 3000 + rng.normal([0.08, 0.3, 0.3, 0.2, 0.1], 0.01, (12, 5)) @ bands
    da = spectrum_array(
        pure * rng.uniform(0.7, 1.3, (12, 1)) + rng.uniform(0, 0.15, (12, 1)), x, "wavelength"
    )
    figure, panels = plt.subplots(1, 3, figsize=(12, 3.1), layout="constrained")
    shown = {"Twelve spectra with scatter": da, "snv": xbaseline.snv(da), "msc": xbaseline.msc(da)}
    for panel, (title, spectra) in zip(panels, shown.items(), strict=True):
        panel.plot(x, spectra.T, linewidth=0.7)
        panel.set(title=title, xlabel="wavelength (nm)", xmargin=0)
        panel.set_ylabel("standard deviations" if title == "snv" else "absorbance")
    figure.savefig(PICTURES / "steps.png", dpi=80)


def first_steps():
    da = xbaseline.synthetic.raman_image(20, 20).intensity
    figure, panels = plt.subplots(2, 2, figsize=(11, 6), width_ratios=(2, 1), layout="constrained")
    shown = {"da": da, "flat = da.baseline.correct()": da.baseline.correct()}
    for (lines, image), (title, spectra) in zip(panels, shown.items(), strict=True):
        for pixel in [(7, 7), (12, 5), (16, 16)]:
            lines.plot(da.raman_shift, spectra[pixel], linewidth=0.6)
        lines.set(title=title, xlabel="Raman shift (cm⁻¹)", ylabel="counts", xmargin=0)
        band = spectra.sel(raman_shift=slice(1430, 1470)).mean("raman_shift")
        figure.colorbar(image.pcolormesh(da.x, da.y, band), ax=image, label="counts")
        image.set(title="Mean of 1430 to 1470 cm⁻¹", xlabel="x (µm)", ylabel="y (µm)", aspect=1)
    figure.savefig(PICTURES / "first-steps.png", dpi=80)


if __name__ == "__main__":
    first_steps()
    families()
    steps()
    learning()
    artefacts()
