"""What surrounds the baseline: spikes, measured backgrounds, bands of both signs, and electron spectra."""

from functools import partial

import numpy as np
import xarray as xr

import xbaseline
from tests import spikes
from tests.benchmarks import scoring
from tests.benchmarks.measured import data_folder
from tests.benchmarks.timing import heading, in_turns, ratio, row
from tests.differences import best_symmetric_error, two_sided_set
from tests.electrons import energy_losses, photoelectrons
from tests.spectra import fluorescent, spectrum_array
from xbaseline.synthetic import raman_image


def _spike_row(name, sets, **rays):
    gone, harmed = np.mean(
        [spikes.score(da, noise, seed, **rays) for seed, (da, noise) in enumerate(sets)], axis=0
    )
    row(name, f"{len(sets[0][0]):,}", f"{gone:.1%}", f"{1e4 * harmed:.1f}")


def _rare_row(one_in):
    alone, among_spikes, gone = [], [], []
    for seed in range(20):
        da, heights = spikes.with_rare_bands(2000, 1 / one_in, (0.5, 1, 0.5), seed)
        spiked = da.copy(data=spikes.with_spikes(da.values, 5.0, seed)[0])
        alone.extend(spikes.cut_bands((da - xbaseline.despike(da)).values, heights))
        among_spikes.extend(spikes.cut_bands((da - xbaseline.despike(spiked)).values, heights))
        gone.append(spikes.score(da, 5.0, seed).gone)
    row(f"One in {one_in}", *(f"{np.mean(each):.1%}" for each in (alone, among_spikes, gone)))


def despiking():
    heading("Set", "Spectra", "Spikes gone", "Other points harmed, in 10,000")
    for name in spikes.MEASURED:
        da, noise = spikes.measured(data_folder() / name)
        sets = [(da, noise)] * (3000 // len(da) + 1)
        _spike_row(name, sets)
        _spike_row("The same, with rays 4 to 8 points wide", sets, widths=(4, 8))
    for width, points, counts in [(8, 1024, (1000, 50, 8, 1)), (2.4, 300, (1000, 8, 1))]:
        for count in counts:
            sets = [(fluorescent(count, points, seed), 5.0) for seed in range(min(3000 // count, 600))]
            _spike_row(f"Simulated, bands {width} points wide", sets)
    for count in (24, 8, 1):
        row(
            "Unlike compounds",
            str(count),
            "",
            f"{1e4 * spikes.changed_among_compounds(data_folder(), count):.1f}",
        )
    heading("Spectra with each band", "Copies cut", "With a spike in each spectrum", "Spikes gone")
    for one_in in (30, 50, 100, 200):
        _rare_row(one_in)
    heading("`despike`, with learning, one core", "ms", "Time over that of `arpls`")
    for name, da in {
        "Float32 image, 200 × 200 × 1024": raman_image().intensity,
        "Float32 image, 100 × 100 × 1024": raman_image(100, 100).intensity,
        "Float64, 10,000 × 1024": fluorescent(10_000),
        **{name: xbaseline.open_spectra(data_folder() / name).load() for name in spikes.MEASURED},
    }.items():
        shared = {"dim": da.dims[-1], "workers": 1}
        times = in_turns(partial(xbaseline.despike, da, **shared), partial(da.baseline.arpls, **shared))
        row(name, f"{1e3 * np.median(times[0]):.0f}", f"{ratio(*times):.2f}")


def backgrounds():
    glass = xr.load_dataset(data_folder() / "measured/backgrounds_raman.nc").glass_slide
    heading("Worst spectrum", "Hump left", "Without `background=`", "Cut from the bands")
    for name, cases in scoring.glass_cases(data_folder()).items():
        known, unknown = (
            np.hstack([scoring.hump_scores(fit, *case) for case in cases]).max(axis=1)
            for fit in (lambda da: da.baseline.auto(background=glass), lambda da: da.baseline.auto())
        )
        row(name, *(f"{each:.1%}" for each in (known[0], unknown[0], known[1])))


def both():
    scores = []
    for seed in range(100):
        spectra, truth, _ = two_sided_set(seed, count=4)
        error = scoring.rms(spectrum_array(spectra).baseline.auto(peaks="both").values - truth)
        scores.append(error / best_symmetric_error(spectra, truth))
    heading("100 sets with bands of both signs", "Geometric mean", "Worst")
    row("Error over `mixture_model`'s best", f"{scoring.geometric_mean(scores):.2f}", f"{max(scores):.1f}")


def areas():
    steps, edges = [], []
    for seed in range(100):
        da, peaks = photoelectrons(seed)
        steps.append(float(da.baseline.correct("shirley").sum()) / peaks.sum())
        da, edge, _ = energy_losses(seed)
        window = (da.energy > 284) & (da.energy < 340)
        flat = da.baseline.correct("power_law", fit_range=(200, 278))
        edges.append(float(flat[0, window].sum()) / edge[window].sum())
    heading("Error in 100 areas", "Median", "Worst")
    for name, shares in {"`shirley`": steps, "`power_law`": edges}.items():
        errors = np.abs(np.subtract(shares, 1))
        row(name, f"{np.median(errors):.2%}", f"{errors.max():.2%}")
