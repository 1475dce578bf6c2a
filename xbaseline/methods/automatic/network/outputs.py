"""What the network's outputs mean. Training runs this same code, with PyTorch for `xp`.

The weights were trained with the scales and offsets here and in `inputs`, so none can change without them.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from .first_fit import LEAST_WEIGHT
from .inputs import Problem, Round, View

ROUNDS = 2
MEMORY = 3  # the last outputs, which go back in for the next round
_OWN_MARGIN = 8.0  # the most by which the set's weight at a point may exceed a spectrum's own
KINDS = ("edge", "noisy", "dip", "join", "downward")


class Outputs(NamedTuple):
    """Each is [spectrum, bin]."""

    weight: Any
    stiffness: Any
    keep: Any
    dig: Any
    mixture_gate: Any
    plain_mixture_gate: Any
    envelope_gate: Any
    error: Any
    edge: Any
    noisy: Any
    dip: Any
    join: Any
    downward: Any
    ripple_stiffness: Any
    shared_weight: Any
    shared_stiffness: Any


def sigmoid(values: Any, xp: Any) -> Any:
    return 0.5 + 0.5 * xp.tanh(0.5 * values)


def _smoother(weight: Any, stiffness: Any, prior: Any, xp: Any) -> tuple[Any, Any]:
    """The logarithms of the weights and of lam."""
    return xp.log(sigmoid(3 * weight + 1 - prior, xp) + 2e-6), 8 + 12 * xp.tanh(stiffness / 3 + 0.15)


def next_round(out: Outputs, problem: Problem, view: View, smoothed: Callable[..., Any], xp: Any) -> Round:
    """Smooths the spectrum less its ripple. Under bands the target may stay at the last fit, or go lower."""
    log_weights, log_lam = _smoother(out.weight, out.stiffness, view.prior, xp)
    gates = out.mixture_gate, out.plain_mixture_gate, out.envelope_gate
    taken: Any = sum(sigmoid(2 * gate - 3, xp) * view.offers[:, k] for k, gate in enumerate(gates))
    ripple = smoothed(taken, xp.ones_like(taken), xp.exp(7 * xp.tanh(out.ripple_stiffness / 2)))
    target = problem.y - ripple - sigmoid(2 * out.keep - 3, xp) * view.residual - out.dig * view.depth
    weights = xp.exp(log_weights) * problem.valid + LEAST_WEIGHT
    return Round(smoothed(target, weights, xp.exp(log_lam)), ripple, log_weights, log_lam)


def half_width(out: Outputs, problem: Problem, view: View, xp: Any) -> Any:
    """Of the interval that holds the true baseline of a measured spectrum about nine times in ten."""
    return (0.02 * view.tallest + 0.5 * problem.noise) * xp.exp(7 * xp.tanh(out.error / 3.5))


def artefact_logits(out: Outputs, xp: Any) -> Any:
    """[spectrum, kind, bin]"""
    return 4 * xp.stack([getattr(out, kind) for kind in KINDS], 1) - 5


def smoother_for_others(out: Outputs, view: View, xp: Any) -> tuple[Any, Any]:
    """Log weights and log lam, trained to suit another spectrum of the same set."""
    return _smoother(out.shared_weight, out.shared_stiffness, view.broad_prior, xp)


def shared_fit(
    target: Any, own_log_weights: Any, log_weights: Any, log_lam: Any, smoothed: Callable[..., Any], xp: Any
) -> Any:
    """By the set's smoother. A band or a spike that the other spectra lack keeps its own low weight."""
    weights = 1 / (xp.exp(-log_weights) + xp.exp(-own_log_weights) / _OWN_MARGIN)
    return smoothed(target, weights + LEAST_WEIGHT, xp.exp(log_lam))


def shared_target(y: Any, valid: Any, baseline: Any, margin: Any, is_two_sided: Any, xp: Any) -> Any:
    """The spectrum, with its own baseline for what is missing, and without dips far below that."""
    residual = y - baseline
    return baseline + valid * xp.where(is_two_sided | (residual > -3 * margin), residual, -3 * margin)
