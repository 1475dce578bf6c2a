"""What the network sees in each round. None of it depends on the spectrum's units."""

from typing import NamedTuple

import numpy as np

from ....kernels.compiler import Floats
from ....kernels.windows import running_mean
from .binning import BINS, Binned
from .context import size_of
from .first_fit import FIRST_LAM, rough_baseline


def compressed(values: Floats) -> Floats:
    """Linear near zero and logarithmic beyond, so that one channel shows noise and tall bands alike."""
    values = values.astype(np.float32)
    return np.copysign(np.log(1 + np.abs(values)), values)


class Problem(NamedTuple):
    """Spectra on the bins, scaled from zero to one, with all that stays the same from round to round."""

    y: Floats
    valid: Floats
    noise: Floats
    low: Floats  # these two undo the scaling
    span: Floats
    is_two_sided: np.ndarray
    has_context: np.ndarray
    rough: Floats
    rough_weights: Floats
    envelope: Floats  # the set's lower envelope, on the rough baseline
    channels: Floats


class Round(NamedTuple):
    """A fit so far. The baseline is the sum of its first two parts."""

    smooth: Floats
    ripple: Floats
    log_weights: Floats
    log_lam: Floats


class View(NamedTuple):
    """The network's channels, and the curves that its outputs multiply."""

    channels: Floats
    residual: Floats
    tallest: Floats
    prior: Floats  # what a point's height alone says against its weight
    broad_prior: Floats  # likewise, without the noise
    depth: Floats  # the unit in which the baseline may go below the valleys
    offers: Floats  # [spectrum, offer, bin]: what the set suggests adding to the smooth part


def _stacked(channels: list[Floats], count: int) -> Floats:
    out = np.empty((count, len(channels), BINS), np.float32)
    for index, channel in enumerate(channels):
        out[:, index] = channel
    return out


def problem_of(spectra: Binned, noise: Floats, envelopes: Floats, is_two_sided: bool) -> Problem:
    low = spectra.values.min(axis=1, keepdims=True)
    span = np.ptp(spectra.values, axis=1, keepdims=True) + noise
    y, noise = (spectra.values - low) / span, noise / span
    rough, weights = rough_baseline(y, spectra.valid, noise, is_two_sided)
    size = size_of(y + low / span, rough + low / span) + noise
    lower, upper = size * envelopes[0], size * envelopes[1]
    fine, coarse = running_mean(y, 1, 1), running_mean(y, 6, 6)
    in_noise = (y - fine, fine - coarse, spectra.scatter / span, lower, upper - lower)
    channels = [
        *(compressed(each / noise) / 2 for each in in_noise),
        2 * y - 1,
        1 - spectra.valid,
        np.linspace(-1, 1, BINS),
        (np.log(noise) + 5) / 3,
        np.clip(np.log(spectra.points / BINS), -2.5, 2) / 2,
        np.array(is_two_sided),
        np.array(envelopes.any()),
    ]
    sides, has_context = np.full((len(y), 1), is_two_sided), np.full((len(y), 1), envelopes.any())
    envelope = rough + lower
    return Problem(
        y,
        spectra.valid,
        noise,
        low,
        span,
        sides,
        has_context,
        rough,
        weights,
        envelope,
        _stacked(channels, len(y)),
    )


def first_round(problem: Problem) -> Round:
    zeros = np.zeros(problem.y.shape)
    return Round(problem.rough, zeros, np.log(problem.rough_weights), zeros + np.log(FIRST_LAM))


def view_of(problem: Problem, fit: Round, mixtures: Floats, number: int) -> View:
    """`mixtures` are those of the set's components that are nearest to the fit, in the spectra's units."""
    y, noise = problem.y, problem.noise
    baseline = fit.smooth + fit.ripple
    residual = (y - baseline) * problem.valid
    tallest = np.abs(running_mean(residual, 1)).max(axis=1, keepdims=True) + noise
    mixtures = (mixtures - problem.low[:, None]) / problem.span[:, None]
    offers = np.concatenate([mixtures, problem.envelope[:, None]], axis=1) - fit.smooth[:, None]
    offers = np.clip(offers, -2 * tallest[:, None], 2 * tallest[:, None]) * problem.has_context[:, None]
    unit = noise + 0.002 * tallest
    in_unit = (fit.ripple, *offers.swapaxes(0, 1), *((y - fit.smooth)[:, None] - offers).swapaxes(0, 1))
    channels = [
        compressed(residual / noise) / 2.5,
        compressed(2 * running_mean(residual, 4) / noise) / 2.5,
        3 * residual / tallest,
        compressed(30 * residual / tallest) / 1.5,
        compressed(60 * np.gradient(fit.smooth, axis=1) / tallest) / 1.5,
        2 * baseline - 1,
        np.log(tallest) / 2 + 1,
        fit.log_weights / 4,
        fit.log_lam / 5 - 2,
        np.array(number - 1),
        *(compressed(each / unit) / 2 for each in in_unit),
    ]
    heights = np.where(problem.is_two_sided, np.abs(residual), np.maximum(residual, 0))
    prior = 1.5 * compressed(1.5 * heights / (noise + 0.02 * tallest))
    return View(
        channels=np.concatenate([problem.channels, _stacked(channels, len(y))], axis=1),
        residual=y - baseline,
        tallest=tallest,
        prior=prior,
        broad_prior=running_mean(prior, 2),
        depth=running_mean(np.abs(residual), 10, 10),
        offers=offers,
    )
