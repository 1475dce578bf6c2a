"""Fit the network that judges candidate baselines, on the tuning sets alone. It takes about 15 minutes.

python -m tests.benchmarks.fit_judge
"""

import warnings
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from sklearn.neural_network import MLPRegressor

from tests.suite import TUNING, tuning_set
from xbaseline.methods.automatic import evidence
from xbaseline.methods.base import Grid

NETWORKS = 4


def example(seed):
    """Each candidate's inputs, and its error over the best one's, compressed so that near misses matter."""
    spectra, truth, _ = tuning_set(seed)
    points = spectra.shape[1]
    fits = evidence.candidate_fits(spectra, Grid(np.arange(float(points))))
    errors = np.sqrt(np.mean(((fits - truth) * ~np.isnan(spectra)) ** 2, axis=(2, 3))).ravel()
    inputs = evidence.in_context(evidence.measures(spectra, fits), points).reshape(len(errors), -1)
    return inputs.astype("f4"), np.log1p(2 * np.log(errors / errors.min())).astype("f4")


def network(inputs, targets, seed):
    model = MLPRegressor(
        hidden_layer_sizes=(48, 24), alpha=0.03, batch_size=512, max_iter=14, random_state=seed
    )
    with warnings.catch_warnings(action="ignore"):  # it is stopped early on purpose
        return model.fit(inputs, targets)


if __name__ == "__main__":
    with Parallel(n_jobs=-1) as parallel:
        inputs, targets = map(np.concatenate, zip(*parallel(map(delayed(example), TUNING)), strict=True))
        centre, scale = (
            inputs.mean(axis=0, dtype=float).astype("f4"),
            (inputs.std(axis=0, dtype=float) + 1e-6).astype("f4"),
        )
        inputs = np.clip((inputs - centre) / scale, -6, 6)
        models = parallel(delayed(network)(inputs, targets, seed) for seed in range(NETWORKS))
    layers = {}
    for layer in range(3):
        layers[f"weights_{layer}"] = np.array([model.coefs_[layer] for model in models], "f2")
        layers[f"offsets_{layer}"] = np.array([model.intercepts_[layer][None] for model in models], "f2")
    np.savez_compressed(Path(evidence.__file__).with_name("judge.npz"), centre=centre, scale=scale, **layers)
