"""The network's rounds, from binned spectra to their baselines. Each depends on its own spectrum alone."""

from typing import NamedTuple

import numpy as np

from ....kernels import interrupts
from ....kernels.compiler import Floats
from ....kernels.varying import smoothed
from ....kernels.windows import running_mean
from . import outputs
from .binning import BINS, Binned
from .context import Context, scoring_rows
from .first_fit import noise_between_lines
from .inputs import first_round, problem_of, view_of
from .layers import predict

BELIEVED = (0.3, 0.7)  # the probabilities at which an artefact is possible, and sure
_AT_ONCE = 16  # spectra; their layers then stay in the processor's cache


class Prediction(NamedTuple):
    """On the bins, in the spectra's units."""

    baseline: Floats
    uncertainty: Floats
    log_weights: Floats  # these two are of the smoother that it proposes for its set
    log_lam: Floats
    artefacts: Floats  # [spectrum, kind, bin]: the probability of each of `outputs.KINDS`


def _nearest_mixtures(curves: Floats, components: Floats, rows: Floats) -> Floats:
    """Without matrix products, whose rounding would depend on the number of spectra."""
    mixtures = np.zeros((len(curves), len(rows), BINS))
    for index, component in enumerate(components):
        mixtures += (curves[:, None] * rows[:, index]).sum(axis=2, keepdims=True) * component
    return mixtures


def _rounds(spectra: Binned, context: Context, rows: Floats, is_two_sided: bool) -> Prediction:
    interrupts.check()
    problem = problem_of(spectra, noise_between_lines(spectra), context.envelopes, is_two_sided)
    fit = first_round(problem)
    memory = np.zeros((outputs.MEMORY, *problem.y.shape), np.float32)
    for number in range(outputs.ROUNDS):
        curves = (fit.smooth + fit.ripple) * problem.span + problem.low
        view = view_of(problem, fit, _nearest_mixtures(curves, context.components, rows), number)
        channels = np.concatenate([view.channels, memory.swapaxes(0, 1)], axis=1)
        found = predict(channels.swapaxes(1, 2)).transpose(2, 0, 1)
        out, memory = outputs.Outputs(*np.ascontiguousarray(found, float)), found[-outputs.MEMORY :]
        fit = outputs.next_round(out, problem, view, smoothed, np)
    log_weights, log_lam = outputs.smoother_for_others(out, view, np)
    return Prediction(
        baseline=(fit.smooth + fit.ripple) * problem.span + problem.low,
        # Without the pattern that the network's stride leaves.
        uncertainty=running_mean(outputs.half_width(out, problem, view, np), 1, 2) * problem.span,
        log_weights=log_weights,
        log_lam=log_lam,
        artefacts=outputs.sigmoid(outputs.artefact_logits(out, np), np),
    )


def _in_turns(spectra: Binned, context: Context, is_two_sided: bool, threads: int) -> Prediction:
    rows = scoring_rows(context.components)
    starts = range(0, len(spectra.values), _AT_ONCE)

    @np.errstate(all="ignore")  # each thread has its own setting
    def run(start: int) -> Prediction:
        return _rounds(spectra.of_rows(slice(start, start + _AT_ONCE)), context, rows, is_two_sided)

    parts = interrupts.mapped(run, starts, threads)
    return Prediction(*map(np.concatenate, zip(*parts, strict=True)))


def _either_way_up(spectra: Binned, context: Context, threads: int) -> Prediction:
    """With bands of both signs, turning the spectra over must only turn the baselines over."""
    found = _in_turns(spectra, context, True, threads)
    turned = context._replace(envelopes=-context.envelopes[::-1])
    other = _in_turns(spectra._replace(values=-spectra.values), turned, True, threads)
    pairs = zip(found, other._replace(baseline=-other.baseline), strict=True)
    return Prediction(*((one + two) / 2 for one, two in pairs))


def belief(found: Prediction, *kinds: str) -> Floats:
    """From zero to one, gradually, as the network grows sure of any of these artefacts."""
    chances = found.artefacts[:, [outputs.KINDS.index(kind) for kind in kinds]].max(axis=1)
    return np.interp(np.nan_to_num(chances), BELIEVED, (0, 1))


def is_inverted(chances: Floats) -> np.ndarray:
    """Whether the bands surely point the other way, from probabilities as [..., kind, place]."""
    return chances[..., outputs.KINDS.index("downward"), :].mean(axis=-1) > BELIEVED[1]


def artefact_share(found: Prediction) -> Floats:
    """How far each bin is lost to a dip or to noise, with a margin."""
    return np.minimum(5 * running_mean(belief(found, "dip", "noisy"), 2), 1)


def is_at_ceiling(spectra: Binned) -> np.ndarray:
    depths = spectra.values.max(axis=1, keepdims=True) - spectra.values
    return running_mean(depths, 1) <= 1e-9 * depths.max(axis=1, keepdims=True)


def _is_held_down(spectra: Binned, found: Prediction) -> np.ndarray:
    """Where the baseline itself runs into a ceiling, and so says nothing of its own course."""
    heights = spectra.values - found.baseline
    return is_at_ceiling(spectra) & (heights < heights.max(axis=1, keepdims=True) / 4)


def predicted(spectra: Binned, context: Context, is_two_sided: bool, threads: int) -> Prediction:
    """A spectrum with a dip, a very noisy range or a ceiling is fitted again without it."""

    def run(binned: Binned) -> Prediction:
        if is_two_sided:
            return _either_way_up(binned, context, threads)
        return _in_turns(binned, context, False, threads)

    found = run(spectra)
    ignored = np.minimum(artefact_share(found) + 3 * running_mean(_is_held_down(spectra, found), 1), 1)
    if len(rows := np.flatnonzero(ignored.max(axis=1) > 1e-6)):
        values = spectra.values + ignored * (found.baseline - spectra.values)
        rest = Binned(values, spectra.valid * (1 - ignored), spectra.scatter * (1 - ignored), spectra.points)
        again = run(rest.of_rows(rows))
        for whole, part in zip(found[:-1], again, strict=False):  # the artefacts stay as they were found
            whole[rows] = part
    return found
