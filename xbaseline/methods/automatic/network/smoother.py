"""The network's rounds, from binned spectra to their baselines. Each depends on its own spectrum alone."""

from typing import NamedTuple

import numpy as np

from ....kernels import interrupts
from ....kernels.compiler import Floats
from ....kernels.varying import smoothed
from . import outputs
from .binning import BINS, Binned
from .context import Context, scoring_rows
from .inputs import blurred, first_round, problem_of, view_of
from .layers import predict

_BELIEVED = (0.3, 0.7)  # probabilities
_AT_ONCE = 16  # spectra; their layers then stay in the processor's cache


class Prediction(NamedTuple):
    """On the bins, in the spectra's units."""

    baseline: Floats
    uncertainty: Floats
    log_weights: Floats  # of the last smoother
    log_lam: Floats
    artefacts: Floats  # [spectrum, kind, bin]: the probability of each of `outputs.KINDS`


def _nearest_mixtures(curves: Floats, components: Floats, rows: Floats) -> Floats:
    """Without matrix products, whose rounding would depend on the number of spectra."""
    mixtures = np.zeros((len(curves), len(rows), BINS))
    for index, component in enumerate(components):
        mixtures += (curves[:, None] * rows[:, index]).sum(axis=2, keepdims=True) * component
    return mixtures


def _evened(values: Floats) -> Floats:
    """Without the pattern that the network's stride leaves."""
    return blurred(values, 1, 2)


def _rounds(spectra: Binned, context: Context, rows: Floats, is_two_sided: bool) -> Prediction:
    interrupts.check()
    problem = problem_of(spectra, context.envelopes, is_two_sided)
    fit = first_round(problem)
    out = np.zeros((outputs.MEMORY.stop, *problem.y.shape), np.float32)
    for number in range(outputs.ROUNDS):
        curves = (fit.smooth + fit.ripple) * problem.span + problem.low
        view = view_of(problem, fit, _nearest_mixtures(curves, context.components, rows), number)
        channels = np.concatenate([view.channels, out[outputs.MEMORY].swapaxes(0, 1)], axis=1)
        out = np.ascontiguousarray(predict(channels.swapaxes(1, 2)).transpose(2, 0, 1), float)
        fit = outputs.next_round(out, problem, view, smoothed, np)
    return Prediction(
        baseline=(fit.smooth + fit.ripple) * problem.span + problem.low,
        uncertainty=_evened(outputs.half_width(out, problem, view, np)) * problem.span,
        log_weights=np.log(_evened(np.exp(fit.log_weights))),
        log_lam=-np.log(_evened(np.exp(-fit.log_lam))),
        artefacts=outputs.sigmoid(outputs.artefact_logits(out, np), np),
    )


def _in_turns(spectra: Binned, context: Context, is_two_sided: bool) -> Prediction:
    rows = scoring_rows(context.components)
    parts = [
        _rounds(Binned(*(each[start : start + _AT_ONCE] for each in spectra)), context, rows, is_two_sided)
        for start in range(0, len(spectra.values), _AT_ONCE)
    ]
    return Prediction(*map(np.concatenate, zip(*parts, strict=True)))


def _either_way_up(spectra: Binned, context: Context) -> Prediction:
    """With bands of both signs, turning the spectra over must only turn the baselines over."""
    found = _in_turns(spectra, context, True)
    turned = context._replace(envelopes=-context.envelopes[::-1])
    other = _in_turns(spectra._replace(values=-spectra.values), turned, True)
    pairs = zip(found, other._replace(baseline=-other.baseline), strict=True)
    return Prediction(*((one + two) / 2 for one, two in pairs))


def belief(found: Prediction, *kinds: str) -> Floats:
    """From zero to one, gradually, as the network grows sure of any of these artefacts."""
    chances = found.artefacts[:, [outputs.KINDS.index(kind) for kind in kinds]].max(axis=1)
    return np.interp(np.nan_to_num(chances), _BELIEVED, (0, 1))


def spoilt_share(found: Prediction) -> Floats:
    """How far each bin is lost to a dip or to noise, with a margin."""
    return np.minimum(5 * blurred(belief(found, "dip", "noisy"), 2), 1)


def _is_held_down(spectra: Binned, found: Prediction) -> np.ndarray:
    """Where the baseline itself runs into a ceiling, and so says nothing of its own course."""
    top = spectra.values.max(axis=1, keepdims=True)
    is_at_top = blurred(top - spectra.values, 1) <= 1e-9 * np.ptp(spectra.values, axis=1, keepdims=True)
    return is_at_top & (
        top - found.baseline < (spectra.values - found.baseline).max(axis=1, keepdims=True) / 4
    )


def predicted(spectra: Binned, context: Context, is_two_sided: bool) -> Prediction:
    """A spectrum with a dip, a very noisy range or a ceiling is fitted again without it."""

    def run(binned: Binned) -> Prediction:
        return _either_way_up(binned, context) if is_two_sided else _in_turns(binned, context, False)

    found = run(spectra)
    spoilt = np.minimum(spoilt_share(found) + 3 * blurred(_is_held_down(spectra, found), 1), 1)
    if len(rows := np.flatnonzero(spoilt.max(axis=1) > 1e-6)):
        values = spectra.values + spoilt * (found.baseline - spectra.values)
        rest = Binned(values, spectra.valid * (1 - spoilt), spectra.scatter * (1 - spoilt), spectra.points)
        again = run(Binned(*(each[rows] for each in rest)))
        for whole, part in zip(found[:-1], again, strict=False):  # the artefacts stay as they were found
            whole[rows] = part
    return found
