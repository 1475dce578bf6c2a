"""What measuring bands and running a recipe cost, and how often the errors of bands hold the truth."""

import json
import tempfile
from functools import partial

import numpy as np

import xbaseline
from tests import band_sets
from tests.benchmarks.timing import heading, in_new_process, in_turns, ratio, row
from xbaseline.synthetic import raman_image

BANDS = {"ring": (990, 1015), "CH2": (1420, 1480), "amide I": (1630, 1690)}
RATIOS = {"amide I/CH2": ("amide I", "CH2")}


def speed():
    da = raman_image().intensity
    heading("Three bands on an image of 200 × 200 × 1024", "Threads", "ms", "Time over that of `correct`")
    for name, keywords in {
        "The default": {},
        "`arpls`": {"method": "arpls"},
        "The default, with a model": {"model": da.baseline.learn()},
    }.items():
        for workers in (1, 2):
            shared = {**keywords, "workers": workers}
            measuring = partial(da.baseline.bands, BANDS, ratios=RATIOS, **shared)
            times = in_turns(measuring, partial(da.baseline.correct, **shared), repeats=11)
            row(name, workers, f"{1e3 * np.median(times[0]):.0f}", f"{ratio(*times):.2f}")


def recipes():
    da = raman_image().intensity

    def steps(spikes=None, model=None):
        clean = xbaseline.despike(xbaseline.crop(da, 600, 1800), model=spikes)
        return xbaseline.normalise(xbaseline.smooth(clean.baseline.correct(model=model), 9))

    done = steps()
    recipe = xbaseline.Recipe.of(done)
    learned = [json.loads(done.attrs[f"{name}_parameters"])["model"] for name in ("despiking", "baseline")]
    times = in_turns(partial(recipe.apply, da), steps, partial(steps, *learned), repeats=11)
    heading("A recipe of five steps on that image", "Time over that of the steps")
    row("As they learn", f"{ratio(times[0], times[1]):.2f}")
    row("Given the same models", f"{ratio(times[0], times[2]):.2f}")


def memory():
    heading("`xbaseline bands` to CSV, on two threads", "Peak memory in MB")
    for side in (250, 500, 1000):
        with tempfile.TemporaryDirectory() as folder:
            raman_image(side, side, lazy=True).intensity.to_zarr(f"{folder}/in.zarr")
            words = [
                "bands",
                f"{folder}/in.zarr",
                f"{folder}/out.csv",
                "--workers",
                "2",
                "--plot",
                f"{folder}/a.png",
            ]
            words += [str(word) for name, ends in BANDS.items() for word in ("--band", name, *ends)]
            peak = in_new_process(
                f"from xbaseline.cli import main; assert not main({words}); result = peak()"
            )
        row(f"{side} × {side} × 1024, {side**2 * 4096 / 1e9:.1f} GB", f"{peak:.0f}")


def coverage():
    heading("Spectra", "Areas held", "Ratios held")
    for kind in band_sets.NOISES:
        for method, name in ((None, "already corrected"), ("line", "over a line")):
            areas, ratios = band_sets.held(*band_sets.of_noise(kind, method))
            row(f"{kind.capitalize()} noise, {name}", f"{areas.mean():.0%}", f"{ratios.mean():.0%}")
    for count in (1, 16, 200):
        areas, ratios = zip(
            *(band_sets.held(*band_sets.of_default(seed, count)) for seed in range(150)), strict=True
        )
        shares = np.mean(areas, axis=(1, 2))
        below = f", and under 85% in {np.mean(shares < 0.85):.0%} of the sets" * (count > 1)
        row(
            f"The default, on 150 sets of {count}",
            f"{shares.mean():.0%}{below}",
            f"{np.concatenate(ratios).mean():.0%}",
        )
