"""Trains the network of `auto` and writes its weights. A run that was stopped goes on from its checkpoint."""

import argparse
import functools
import itertools
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import torch
from threadpoolctl import threadpool_limits
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from tests.training.examples import BATCHES, Truth, batches
from tests.training.losses import losses
from tests.training.network import Network
from xbaseline.methods.automatic.network.inputs import Problem
from xbaseline.methods.automatic.network.layers import WEIGHTS

LEARNING_RATE = 1.5e-3
_ECHO = 2  # groups


def _group(seed):
    """As tensors, which pass between processes in shared memory."""
    parts = zip(*batches(seed), strict=True)
    return [[torch.from_numpy(np.stack(field)) for field in zip(*part, strict=True)] for part in parts]


def batches_from(seed, step):
    """Another process simulates. Each group of batches serves twice, some hundred steps apart."""
    with ProcessPoolExecutor(1) as pool:
        submitted = functools.lru_cache(6)(lambda group: pool.submit(_group, (seed, group + _ECHO)))
        for turn in itertools.count(step // BATCHES):
            submitted(turn // 2 + 1)
            problems, truths = submitted(turn // 2 - _ECHO * (turn % 2)).result()
            for index in range(BATCHES):
                yield (
                    Problem(*(each[index].numpy() for each in problems)),
                    Truth(*(each[index].numpy() for each in truths)),
                )


def optimisers_for(network):
    inner = [each for name, each in network.named_parameters() if each.ndim == 2 and "leave" not in name]
    others = [each for each in network.parameters() if not any(each is other for other in inner)]
    return [
        torch.optim.Muon(inner, weight_decay=0.08, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, betas=(0.9, 0.99), weight_decay=0.0),
    ]


def train(steps, seed, checkpoint, dtype):
    torch.manual_seed(seed)
    network, done = Network(), 0
    optimisers = optimisers_for(network)
    # The running mean of the weights is steadier on real spectra than the last of them.
    mean = AveragedModel(network, multi_avg_fn=get_ema_multi_avg_fn(1 - 20 / max(steps, 20)))
    parts = [mean, network, *optimisers]
    if checkpoint.exists():
        done, *states = torch.load(checkpoint)
        for each, state in zip(parts, states, strict=True):
            each.load_state_dict(state)
    history, start = [], time.monotonic()
    for step, batch in zip(range(done + 1, steps + 1), batches_from(seed, done), strict=False):
        found = losses(network, *batch, dtype)
        network.zero_grad()
        sum(found.values()).backward()
        if torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0).isfinite():
            for optimiser in optimisers:
                optimiser.param_groups[0]["lr"] = LEARNING_RATE * min(step / 100, 1 - 0.95 * step / steps)
                optimiser.step()
            mean.update_parameters(network)
        history.append([each.item() for each in found.values()])
        if step % (25 * BATCHES) == 0:
            means = ", ".join(
                f"{name} {mean:.3f}" for name, mean in zip(found, np.mean(history, 0), strict=True)
            )
            print(f"step {step}, {time.monotonic() - start:.0f} s: {means}", flush=True)
            history = []
            torch.save([step, *(each.state_dict() for each in parts)], checkpoint.with_suffix(".new"))
            checkpoint.with_suffix(".new").replace(checkpoint)
    return mean.module


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.training", description=__doc__)
    parser.add_argument("checkpoint", type=Path)
    parser.add_argument("--steps", type=int, default=38_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=WEIGHTS)
    parser.add_argument("--float32", action="store_true", help="for processors that are slow in bfloat16")
    given = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    with threadpool_limits(1):
        network = train(
            given.steps, given.seed, given.checkpoint, torch.float32 if given.float32 else torch.bfloat16
        )
    np.savez(given.out, **{name: each.half().numpy() for name, each in network.state_dict().items()})


if __name__ == "__main__":
    main()
