"""Fit the network that weighs candidate baselines, on simulated sets alone.

It needs PyTorch, and takes about 25 minutes on two cores: python -m tests.benchmarks.fit_judge
"""

from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import torch
from threadpoolctl import threadpool_limits
from torch import nn

from tests.benchmarks.scoring import noise as measured_noise
from tests.laboratory import TUNING, tuning_set
from xbaseline.engine.arrays import Grid
from xbaseline.methods.automatic import evidence, judge
from xbaseline.methods.automatic.below import Detector
from xbaseline.methods.automatic.noise import noise_levels, noise_profile

NETWORKS = 3
UNITS = 48
EPOCHS = 10
BATCH = 128
PLACES = 21
EATING = 1.5  # further weight on the square of what a fit cuts from the bands
STEADINESS = 3.0  # weight on how far the blend moves when half a noise is added


def examine(spectra, hints):
    profile = noise_profile(spectra)
    noise = noise_levels(spectra, profile)[:, None]
    detector = Detector(Grid(np.arange(float(spectra.shape[1]))), profile)
    fits = evidence.candidate_fits(spectra / noise, detector)
    return evidence.measures(spectra / noise, fits, detector, hints), fits * noise


def example(seed):
    """The measures and the candidates at a few points, both plain and with more noise; the mean products of
    the candidates' errors; and how far each cuts into bands. Errors are over that of the best candidate."""
    spectra, truth, hints = tuning_set(seed)
    noise = measured_noise(spectra)
    inputs, fits = examine(spectra, hints)
    shaken, shaken_fits = examine(
        spectra + 0.5 * noise * np.random.default_rng(seed).standard_normal(spectra.shape), hints
    )
    misses = ((fits - truth) * ~np.isnan(spectra)).reshape(-1, spectra.size)
    best = np.sqrt(np.mean(misses**2, axis=1)).min()
    misses /= best * np.sqrt(spectra.size)
    jump = np.maximum(2 * noise, 0.05 * np.nanmax(spectra - truth, axis=1, keepdims=True))
    valid = np.flatnonzero(~np.isnan(spectra[0]))
    places = valid[np.linspace(0, len(valid) - 1, PLACES).astype(int)]
    curves = [
        ((each - truth) / jump)[:, :, [0, -1]][..., places].reshape(len(misses), 2, PLACES)
        for each in (fits, shaken_fits)
    ]
    products = misses @ misses.T
    eaten = np.linalg.norm(np.maximum(misses, 0), axis=1)
    return [*(np.asarray(each, "f4") for each in (inputs, shaken, curves, eaten)), products]


class Network(nn.Module):
    """As `judge.preferences`, for a batch."""

    def __init__(self, inputs):
        super().__init__()
        hidden = [nn.Linear(6 * UNITS, UNITS) for _ in range(judge.HIDDEN_LAYERS)]
        self.layers = nn.ModuleList([nn.Linear(inputs, UNITS), *hidden, nn.Linear(UNITS, 1)])

    def forward(self, inputs):
        rungs = torch.arange(len(evidence.REACHES))
        values = nn.functional.silu(self.layers[0](inputs))
        for layer in self.layers[1:-1]:
            neighbours = [
                values[:, :, (rungs + shift).clamp(0, len(rungs) - 1)] for shift in judge.NEIGHBOURS
            ]
            mean = values.mean((1, 2), keepdim=True).expand_as(values)
            values = values + nn.functional.silu(
                layer(torch.cat([values, *neighbours, values.flip(1), mean], -1))
            )
        return self.layers[-1](values).flatten(1)


def shares(liked):
    kept = (liked.softmax(1) - judge.LEAST_SHARE).clamp(min=0) + 1e-12
    return kept / kept.sum(1, keepdim=True)


def squared_error(weights, products):
    return torch.einsum("bi,bij,bj->b", weights.double(), products, weights.double()).clamp(min=1e-6)


def loss(liked, shaken, curves, eaten, products):
    weights = shares(liked)
    error = 0.5 * (squared_error(weights, products) + EATING * (weights * eaten).sum(1) ** 2).log()
    # In units of what counts as a jump, for two of the spectra.
    moved = torch.einsum("bvc,bvcsp->bsp", torch.stack([weights, -shares(shaken)], 1), curves).abs().amax(2)
    # Candidates whose share is cut to zero get no gradient but from this.
    alone = products.diagonal(dim1=1, dim2=2) + EATING * eaten**2
    guide = -((-3 * alone.log()).softmax(1) * liked.log_softmax(1)).sum(1)
    return (
        error + 0.25 * error.clamp(0, 3) ** 2 + STEADINESS * (moved**2).log1p().mean(1) + 0.15 * guide
    ).mean()


def trained(seed, inputs, shaken, *rest):
    torch.manual_seed(seed)
    network = Network(inputs.shape[-1])
    steps = EPOCHS * len(inputs) // BATCH
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.1)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 4e-3, total_steps=steps)
    for _ in range(steps):
        batch = torch.randint(len(inputs), (BATCH,))
        blur = 0.05 * torch.randn_like(inputs[batch])
        optimiser.zero_grad()
        loss(
            network(inputs[batch] + blur), network(shaken[batch] + blur), *(each[batch] for each in rest)
        ).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()
        schedule.step()
    return network


def fit(examples):
    inputs, shaken, *rest = (torch.tensor(np.array(each)) for each in zip(*examples, strict=True))
    centre = inputs.mean((0, 1, 2))
    scale = inputs.std((0, 1, 2)) + 1e-6
    inputs, shaken = (((each - centre) / scale).clamp(-6, 6) for each in (inputs, shaken))
    networks = [trained(seed, inputs, shaken, *rest) for seed in range(NETWORKS)]
    stored = {"centre": centre.numpy(), "scale": scale.numpy()}
    for number, layers in enumerate(zip(*(each.layers for each in networks), strict=True)):
        stored[f"weights_{number}"] = np.array([each.weight.detach().numpy().T for each in layers], "f2")
        stored[f"offsets_{number}"] = np.array([each.bias.detach().numpy() for each in layers], "f2")
    return stored


def examples():
    with threadpool_limits(1), ProcessPoolExecutor() as pool:
        return list(pool.map(example, TUNING, chunksize=50))


if __name__ == "__main__":
    np.savez_compressed(Path(judge.__file__).with_name("judge.npz"), **fit(examples()))
