"""Draw the pictures of docs/automatic.md, from simulated spectra: python -m tests.benchmarks.pictures"""

import json
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from tests.artefacts import case
from tests.spectra import spectrum_array

DOCS = Path(__file__).parents[2] / "docs"
X = np.linspace(600, 1800, 800)


def _bands(centres, width):
    return (1 / (1 + ((X - np.c_[centres]) / width) ** 2) ** 2).sum(axis=0)


def learning():
    rng = np.random.default_rng(1)
    compounds = np.array([_bands(rng.uniform(650, 1750, 12), width) for width in (7, 12, 22)])
    background = (0.5 + np.exp(-(((X - 1200) / 450) ** 2))) * (1 + 0.02 * np.sin(X / 13))
    truth = 4000 * rng.lognormal(0, 0.4, (900, 1)) * background
    da = spectrum_array(rng.poisson(truth + rng.uniform(0, 700, (900, 3)) @ compounds).astype(float), X)
    model, flat = da.baseline.learn(), da.baseline.correct()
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
    figure.savefig(DOCS / "learning.png", dpi=90)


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
    figure.savefig(DOCS / "artefacts.png", dpi=90)


if __name__ == "__main__":
    learning()
    artefacts()
