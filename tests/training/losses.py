"""What training asks of the network, in the order of the policy: erase no band, do not jump, be close."""

import torch
from torch.nn import functional

from tests.training.examples import PAIRS
from tests.training.network import as_tensors, run
from tests.training.sets import DOWNWARD, EDGE, NOISY

COVERAGE = 0.9


def _rms(values):
    return (values.square().mean(1, keepdim=True) + 1e-18).sqrt()


def losses(network, problem, truth, dtype):
    baselines, widths, logits = run(network, problem, truth.components, truth.scoring_rows, dtype)
    problem, truth = (
        as_tensors(problem),
        as_tensors(truth._replace(components=truth.noise, scoring_rows=truth.noise)),
    )
    is_right_way_up = truth.artefacts[:, DOWNWARD, :1] < 0.5
    counted = (
        (0.15 + 0.85 * problem.valid)
        * (1 - 0.8 * truth.artefacts[:, [EDGE, NOISY]].amax(1))
        * is_right_way_up
    )
    floor = 0.1 * truth.noise + 0.001 * truth.tallest + 1e-6
    heights = problem.y - truth.baselines
    heights = torch.where(problem.is_two_sided, heights, heights.relu())
    band_signs = heights.sign() * (heights.abs() > 2 * truth.noise + 0.03 * truth.tallest)

    def error(baseline):
        """On a logarithmic scale, so that easy spectra count as much as hard ones."""
        misses = (baseline - truth.baselines) * counted
        return (1 + (_rms(misses) + misses.abs().mean(1, keepdim=True)) / 2 / floor).log().mean()

    # The logarithm alone would have the network bet all on one reading of a broad feature, and so jump.
    misses = (baselines[-1] - truth.baselines) * counted
    gross = _rms(torch.where(band_signs * misses > 0, 1.9 * misses, misses)) / (
        truth.tallest + 4 * truth.noise
    )
    moved = misses[:PAIRS] - (misses * problem.span)[-PAIRS:] / problem.span[:PAIRS]
    moved = moved / torch.maximum(2 * truth.noise, 0.05 * truth.tallest)[:PAIRS]
    # The quantile loss, of logarithms so that every point counts alike.
    beyond = ((baselines[-1].detach() - truth.baselines).abs() + 0.02 * floor).log() - widths.log()
    return {
        "error": error(baselines[-1]),
        "earlier": 0.2 * sum(map(error, baselines[:-1])),
        "gross": 2 * (1 + (3 * gross).square()).log().mean() + 1.5 * (1 + gross).log().mean(),
        "jumps": 1.2 * ((1 + 16 * (moved.double().pow(8).mean(1) + 1e-20) ** 0.25).sqrt().log()).mean(),
        "interval": (torch.maximum(COVERAGE * beyond, (COVERAGE - 1) * beyond) * is_right_way_up).mean(),
        "artefacts": 8
        * functional.binary_cross_entropy_with_logits(
            logits, truth.artefacts.clamp(0, 1), torch.tensor([[1], [1], [1], [2], [0.1]])
        ),
    }
