"""How close the automatic choices come to arPLS at its best lam, on sets that tuning never saw."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from pybaselines import Baseline

from tests.benchmarks.criteria import CRITERIA, path, rms
from tests.benchmarks.timing import heading, in_turns, row
from tests.spectra import fluorescent, spectrum_array
from tests.suite import HELD_OUT, best_arpls_error, simulated_set

OURS = ("`auto()`", '`arpls(lam="auto")`')
DEFAULT = "`arpls(lam=1e5)`, pybaselines' default"


def _score_set(seed):
    spectra, truth, traits = simulated_set(seed)
    da, lams = spectrum_array(spectra), 10 ** np.arange(1, 11.1, 0.5) * (spectra.shape[1] / 1024) ** 4
    fits = path(spectra, lams)
    baselines = {
        OURS[0]: da.baseline.auto(workers=1).values,
        OURS[1]: da.baseline.arpls("auto", workers=1).values,
        DEFAULT: da.baseline.arpls(workers=1).values,
        "pybaselines' `optimize_extended_range`": [
            Baseline().optimize_extended_range(y, "arpls")[0] for y in spectra
        ],
        **{name: fits[np.nanargmin(criterion(spectra, lams, fits))] for name, criterion in CRITERIA.items()},
    }
    best = best_arpls_error(spectra, truth)
    return {name: rms(each - truth) / best for name, each in baselines.items()}, traits


def _mean(scores):
    return f"{np.exp(np.log(scores).mean()):.2f}"


def scores():
    with ProcessPoolExecutor() as pool:
        results, traits = zip(*pool.map(_score_set, HELD_OUT), strict=True)
    table = {name: np.array([each[name] for each in results]) for name in results[0]}
    heading(f"{len(results)} sets", "Geometric mean", "95th percentile", "Worst", "Sets above 2.5")
    for name, values in table.items():
        row(
            name,
            _mean(values),
            f"{np.quantile(values, 0.95):.2f}",
            f"{values.max():.1f}",
            (values > 2.5).sum(),
        )
    heading("Kind of set", *OURS, "`lam=1e5`")
    for key in traits[0]:
        for value in sorted({each[key] for each in traits}):
            chosen = np.array([each[key] == value for each in traits])
            row(f"{key}: {value}", *(_mean(table[name][chosen]) for name in (*OURS, DEFAULT)))


def choosing():
    heading("Choosing, 1024 points", "100 spectra, s", "100,000 spectra, s")
    arrays = fluorescent(100), fluorescent(100_000)
    for method in ("auto", "arpls", "asls", "airpls", "aspls", "iasls", "jasls", "mcals"):
        times = in_turns(*(partial(da.baseline.select_lam, method) for da in arrays), repeats=3)
        row(f"`{method}`", *(f"{each:.2f}" for each in np.median(times, axis=1)))
