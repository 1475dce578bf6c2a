"""What the network's outputs mean. Training runs this same code, with PyTorch for `xp`."""

from collections.abc import Callable
from typing import Any

from .first_fit import LEAST_WEIGHT
from .inputs import Problem, Round, View

ROUNDS = 2
KINDS = ("edge", "noisy", "dip", "join", "downward")
# The channels that come out.
SMOOTHER = slice(0, 7)
ERROR = 7
ARTEFACTS = slice(8, 13)
MEMORY = slice(13, 16)  # goes back in, in the next round


def sigmoid(values: Any, xp: Any) -> Any:
    return 0.5 + 0.5 * xp.tanh(0.5 * values)


def next_round(out: Any, problem: Problem, view: View, smoothed: Callable[..., Any], xp: Any) -> Round:
    """Smooths the spectrum less its ripple. Under bands the target may stay at the last fit, or go lower.

    `out` is [channel, spectrum, bin].
    """
    weight, stiffness, keep, dig, *gates = out[SMOOTHER]
    log_weights = xp.log(sigmoid(3 * weight + 1 - view.prior, xp) + 2e-6)
    log_lam = 8 + 12 * xp.tanh(stiffness / 3 + 0.15)
    ripple: Any = sum(sigmoid(2 * gate - 3, xp) * view.offers[:, k] for k, gate in enumerate(gates))
    target = problem.y - ripple - sigmoid(2 * keep - 3, xp) * view.residual - dig * view.depth
    weights = xp.exp(log_weights) * problem.valid + LEAST_WEIGHT
    return Round(smoothed(target, weights, xp.exp(log_lam)), ripple, log_weights, log_lam)


def half_width(out: Any, problem: Problem, view: View, xp: Any) -> Any:
    """Of the interval that holds the true baseline nine times in ten."""
    return (0.02 * view.tallest + 0.5 * problem.noise) * xp.exp(7 * xp.tanh(out[ERROR] / 3.5))


def artefact_logits(out: Any, xp: Any) -> Any:
    """[spectrum, kind, bin]"""
    return 4 * xp.stack(list(out[ARTEFACTS]), 1) - 5
