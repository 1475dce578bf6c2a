"""How close the automatic choices come to arPLS at its best lam, on sets that training never saw."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
from pybaselines import Baseline

from tests.artefacts import KINDS, case
from tests.benchmarks import judged, scoring
from tests.benchmarks.measured import data_folder
from tests.benchmarks.timing import heading, in_turns, ratio, row
from tests.laboratory import laboratory_set
from tests.spectra import fluorescent, spectrum_array
from tests.suite import HELD_OUT, best_arpls_error, simulated_set
from xbaseline.engine.doubt import AMBIGUOUS
from xbaseline.synthetic import raman_image

OURS = ("`auto()`", '`arpls(lam="auto")`')
DEFAULT = "`arpls(lam=1e5)`, pybaselines' default"


def _score_set(seed):
    spectra, truth, traits = simulated_set(seed)
    da = spectrum_array(spectra)
    baselines = {
        OURS[0]: da.baseline.auto(workers=1).values,
        OURS[1]: da.baseline.arpls("auto", workers=1).values,
        DEFAULT: da.baseline.arpls(workers=1).values,
        "pybaselines' `optimize_extended_range`": [
            Baseline().optimize_extended_range(y, "arpls")[0] for y in spectra
        ],
    }
    best = best_arpls_error(spectra, truth)
    return {name: scoring.rms(each - truth) / best for name, each in baselines.items()}, traits


def _mean(scores):
    return f"{scoring.geometric_mean(scores):.2f}"


def _summarise(title, table):
    heading(title, "Geometric mean", "95th percentile", "Worst", "Sets above 2.5")
    for name, values in table.items():
        row(
            name,
            _mean(values),
            f"{np.quantile(values, 0.95):.2f}",
            f"{values.max():.1f}",
            (values > 2.5).sum(),
        )


def scores():
    with ProcessPoolExecutor() as pool:
        results, traits = zip(*pool.map(_score_set, HELD_OUT), strict=True)
    table = {name: np.array([each[name] for each in results]) for name in results[0]}
    _summarise(f"{len(results)} sets", table)
    heading("Kind of set", *OURS, "`lam=1e5`")
    for key in traits[0]:
        for value in sorted({each[key] for each in traits}):
            chosen = np.array([each[key] == value for each in traits])
            row(f"{key}: {value}", *(_mean(table[name][chosen]) for name in (*OURS, DEFAULT)))


def learning():
    heading("Learning, 1024 points", "16 spectra, s", "100 spectra, s", "100,000 spectra, s")
    sides = ((4, 4), (10, 10), (250, 400))
    for name, arrays in {
        "`raman_image`": [raman_image(*each).intensity for each in sides],
        "A hump and twelve peaks": [fluorescent(height * width) for height, width in sides],
    }.items():
        times = in_turns(*(da.baseline.learn for da in arrays), repeats=3)
        row(name, *(f"{each:.2f}" for each in np.median(times, axis=1)))


def applying():
    da = raman_image(100, 100).intensity
    model = da.baseline.learn()
    some = da[0].values.astype(float)
    fitter = Baseline()
    theirs, *ours = in_turns(
        lambda: [fitter.arpls(y) for y in some],
        lambda: da.baseline.auto(model=model, workers=1),
        lambda: da.baseline.auto(model=model, precision="double", workers=1),
        lambda: da.baseline.correct(workers=1),
        lambda: da.baseline.correct(workers=2),
        repeats=9,
    )
    heading("100 × 100 × 1024", "µs a spectrum", "Against pybaselines' arPLS")
    names = "`auto(model=...)`", "In double precision", "`correct()`", "The same on two threads"
    for name, times in zip(names, ours, strict=True):
        row(name, f"{100 * np.median(times):.1f}", f"{100 * ratio(theirs, times):.0f}×")


def artefacts():
    heading("Artefact, worst of 20 seeds", "One spectrum", "By hand", "16 spectra", "By hand")
    for name in KINDS:
        worst = []
        for count in (1, 16):
            cases = [case(name, seed, count) for seed in range(20)]
            worst += [max(each.error(each.da.baseline.auto()) for each in cases)]
            worst += [max(each.error(each.helped()) for each in cases)]
        row(name.capitalize(), *(f"{each:.2f}" for each in worst))


def _doubt_set(seed):
    spectra, truth, _ = laboratory_set(np.random.default_rng(seed), 1 + seed % 4)
    da = spectrum_array(spectra)
    fit = da.baseline.fit()
    tallest = np.maximum((spectra - truth).max(axis=1), 10 * scoring.noise(spectra)[:, 0])
    error = np.median(np.abs(fit.baseline.values - truth).max(axis=1) / tallest)
    return (fit.doubt & AMBIGUOUS).any().item(), error, scoring.jumps(lambda da: da.baseline.auto(), da)


def doubts():
    with ProcessPoolExecutor() as pool:
        is_flagged, errors, jumps = np.transpose(list(pool.map(_doubt_set, range(500))))
    heading("500 hard sets", "Sets", "Median error", "Error above 20%", "Spectra that jump")
    for name, chosen in {"`ambiguous`": is_flagged > 0, "Not flagged": is_flagged == 0}.items():
        shares = np.median(errors[chosen]), np.mean(errors[chosen] > 0.2), jumps[chosen].mean()
        row(name, chosen.sum(), *(f"{each:.0%}" for each in shares))


def coverage(sets):
    """For sets with their baselines: the shares of points, and of sums over a twentieth of the axis, that lie
    within the uncertainty; and the median uncertainty over the median error. That is a median over sets."""
    found = []
    for spectra, truth in sets:
        fit = spectrum_array(spectra).baseline.fit(uncertainty=True)
        errors, widths = fit.baseline.values - truth, fit.uncertainty.values
        starts = np.linspace(0, errors.shape[1], 21).astype(int)[:-1]
        of_areas, area_widths = (np.add.reduceat(each, starts, axis=1) for each in (errors, widths))
        excess = np.median(widths) / np.median(np.abs(errors))
        found.append([np.mean(np.abs(errors) <= widths), np.mean(np.abs(of_areas) <= area_widths), excess])
    return *np.mean(found, axis=0)[:2], np.median(found, axis=0)[2]


UNSEEN = {
    "Smooth backgrounds, 16 spectra": lambda seed: simulated_set(seed)[:2],
    "Hard sets of 1 to 4": lambda seed: laboratory_set(np.random.default_rng(seed), 1 + seed % 4)[:2],
    "Hard sets of 200": lambda seed: laboratory_set(np.random.default_rng(seed), 200)[:2],
}


def uncertainty():
    heading("Within the uncertainty", "Points", "Areas", "Median uncertainty over median error")
    folder = data_folder()
    rruff = judged.sets(folder)["rruff"]
    for name, sets in {
        **{name: map(make, range(100)) for name, make in UNSEEN.items()},
        "24 mixed images": scoring.mixed_images(folder, range(24)),
        "RRUFF's published baselines": [(rruff.intensity.values, rruff.published.values)],
    }.items():
        points, areas, excess = coverage(sets)
        row(name, f"{points:.0%}", f"{areas:.0%}", f"{excess:.1f}")
