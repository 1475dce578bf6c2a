"""Batches of spectra from simulated sets, prepared by the package's own code."""

from itertools import islice
from typing import NamedTuple

import numpy as np

from tests.training.sets import simulated_set
from xbaseline.engine.arrays import Grid
from xbaseline.methods.automatic.network.binning import BINS, Bins
from xbaseline.methods.automatic.network.context import MOST_COMPONENTS, context_of, scoring_rows
from xbaseline.methods.automatic.network.first_fit import noise_of
from xbaseline.methods.automatic.network.inputs import Problem, problem_of
from xbaseline.statistics.robust import row_median

# Neighbours in a batch come from one set, unless they are lone spectra.
BATCH = 48
SHAKEN = 8  # the last spectra of a batch are its first again, with more noise
BATCHES = 16  # that are made together, so that the pairs of one set go to different batches


class Truth(NamedTuple):
    """On the bins, and scaled as the problem is."""

    baselines: np.ndarray
    valleys: np.ndarray
    noise: np.ndarray
    tallest: np.ndarray
    artefacts: np.ndarray
    components: np.ndarray  # these two are the context's, padded with zeros
    scoring_rows: np.ndarray


def _padded(rows):
    out = np.zeros((*rows.shape[:-2], MOST_COMPONENTS, BINS))
    out[..., : rows.shape[-2], :] = rows
    return out


def _shaken(rng, spectra):
    """With half as much noise again."""
    differences = np.abs(spectra[:, 6:] - 2 * spectra[:, 3:-3] + spectra[:, :-6])
    sizes = np.nan_to_num(row_median(differences))[:, None] / 1.65
    return spectra + 0.5 * sizes * rng.standard_normal(spectra.shape, "f4")


def _examples(made, most):
    """Each is a problem and its truth, for one of the set's first spectra."""
    bins = Bins(Grid(np.arange(made.spectra.shape[1])))
    binned, rows = bins.binned(made.spectra), slice(most)
    context = context_of(binned, made.is_two_sided)
    first = binned.of_rows(rows)
    problem = problem_of(first, noise_of(first), context.envelopes, made.is_two_sided)
    shared = (
        bins.means(made.artefacts),
        _padded(context.components),
        _padded(scoring_rows(context.components)),
    )
    truth = Truth(
        (bins.means(made.baselines[rows]) - problem.low) / problem.span,
        bins.means(made.valleys[rows]) / problem.span,
        made.noise[rows] / problem.span,
        made.tallest[rows] / problem.span,
        *([each] * most for each in shared),
    )
    parts = (zip(*part, strict=False) for part in (problem, truth))
    return list(zip(*parts, strict=True))


def _usable_set(rng):
    made = simulated_set(rng)
    is_varied = np.nanmax(made.spectra, axis=1) - np.nanmin(made.spectra, axis=1) > 1e-9
    return made if is_varied.all() else _usable_set(rng)  # the package sets constant spectra aside


def _pairs(rng, most, with_shaken):
    """Without end: two examples, and if asked the same two with more noise."""
    lone = []
    while True:
        made = _usable_set(rng)
        found = [_examples(made, most)]
        if with_shaken:
            found.append(_examples(made._replace(spectra=_shaken(rng, made.spectra)), most))
        rows = list(zip(*found, strict=True))
        if len(rows) == 1:
            rows, lone = (lone + rows, []) if lone else ([], rows)
        yield from zip(rows[::2], rows[1::2], strict=False)


def batches(seed):
    rng = np.random.default_rng(seed)
    shaken = list(islice(_pairs(rng, 2, True), BATCHES * SHAKEN // 2))
    others = list(islice(_pairs(rng, 4, False), BATCHES * (BATCH - 2 * SHAKEN) // 2))
    for index in range(BATCHES):
        pairs = shaken[index::BATCHES] + others[index::BATCHES]
        rows = [row[0] for pair in pairs for row in pair]
        rows += [row[1] for pair in shaken[index::BATCHES] for row in pair]
        problems, truths = zip(*rows, strict=True)
        yield (
            Problem(*map(np.array, zip(*problems, strict=True))),
            Truth(*map(np.array, zip(*truths, strict=True))),
        )
