"""What training asks of the network, in the order of the policy: erase no band, do not jump, be close."""

import torch
from torch.nn import functional

from tests.training.examples import BATCH, SHAKEN
from tests.training.network import Whittaker, as_tensors, run
from tests.training.sets import DOWNWARD, EDGE, NOISY
from xbaseline.methods.automatic.network.outputs import shared_fit, shared_target

COVERAGE = 0.96  # for 90% on other spectra, which surprise the network more often


def _rms(values):
    return (values.square().mean(1, keepdim=True) + 1e-18).sqrt()


def _by_neighbour(problem, baseline, widths, log_weights, log_lam):
    """Each spectrum's baseline by the smoother that another spectrum of its set proposes."""
    other = torch.arange(BATCH) ^ problem.has_context[:, 0].long()
    margin = widths.detach() + problem.noise
    target = shared_target(problem.y, problem.valid, baseline.detach(), margin, problem.is_two_sided, torch)
    return shared_fit(target, log_weights, log_weights[other], log_lam[other], Whittaker.apply, torch)


def losses(network, problem, truth, dtype):
    baselines, widths, logits, smoother = run(network, problem, truth.components, truth.scoring_rows, dtype)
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
    floor = 0.06 * truth.noise + 0.0008 * truth.tallest + 1e-6
    heights = problem.y - truth.baselines
    heights = torch.where(problem.is_two_sided, heights, heights.relu())
    band_signs = heights.sign() * (heights.abs() > 2 * truth.noise + 0.03 * truth.tallest)

    def error(baseline, floor=floor):
        """On a logarithmic scale, so that easy spectra count as much as hard ones."""
        misses = (baseline - truth.baselines) * counted
        return (1 + (_rms(misses) + misses.abs().mean(1, keepdim=True)) / 2 / floor).log().mean()

    def gross(baseline):
        """The logarithm alone would have the network bet all on one reading of a broad feature."""
        misses = (baseline - truth.baselines) * counted
        sizes = _rms(torch.where(band_signs * misses > 0, 1.9 * misses, misses))
        sizes = sizes / (truth.tallest + 4 * truth.noise)
        return 2 * (1 + (3 * sizes).square()).log().mean() + 1.5 * (1 + sizes).log().mean()

    def jumps(baseline):
        misses = (baseline - truth.baselines) * counted
        moved = misses[:SHAKEN] - (misses * problem.span)[-SHAKEN:] / problem.span[:SHAKEN]
        moved = moved / torch.maximum(2 * truth.noise, 0.05 * truth.tallest)[:SHAKEN]
        return (1 + 16 * (moved.double().pow(8).mean(1) + 1e-20) ** 0.25).sqrt().log().mean()

    shared = _by_neighbour(problem, baselines[-1], widths, *smoother) - truth.valleys
    # The quantile loss, of logarithms so that every point counts alike.
    beyond = ((baselines[-1].detach() - truth.baselines).abs() + 0.02 * floor).log() - widths.log()
    return {
        "error": error(baselines[-1]),
        "earlier": 0.2 * sum(map(error, baselines[:-1])),
        "gross": gross(baselines[-1]),
        "jumps": jumps(baselines[-1]),
        "shared": 0.4 * error(shared, floor + 0.01 * truth.tallest) + 0.6 * gross(shared),
        "shared jumps": 1.2 * jumps(shared),
        "interval": 1.5
        * (torch.maximum(COVERAGE * beyond, (COVERAGE - 1) * beyond) * is_right_way_up).mean(),
        "artefacts": 8
        * functional.binary_cross_entropy_with_logits(
            logits, truth.artefacts.clamp(0, 1), torch.tensor([[1], [1], [1], [2], [0.1]])
        ),
    }
