"""Fit the network that judges candidate baselines, on the tuning sets alone. It takes about 10 minutes.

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
EATING = 2.5  # how much worse it is to cut into a band than to leave as much background


def example(seed):
    """Each candidate's inputs, and its mean square error from lying above the truth and from lying below."""
    spectra, truth, _ = tuning_set(seed)
    points = spectra.shape[1]
    fits = evidence.candidate_fits(spectra, Grid(np.arange(float(points))))
    misses = ((fits - truth) * ~np.isnan(spectra)).reshape(-1, spectra.size)
    inputs = evidence.in_context(evidence.measures(spectra, fits), points).reshape(len(misses), -1)
    return inputs.astype("f4"), *(np.mean(side(misses, 0) ** 2, axis=1) for side in (np.maximum, np.minimum))


def target(above, below):
    """The error over the best candidate's, compressed so that near misses matter."""
    errors = np.sqrt(EATING**2 * above + below)
    return np.log1p(2 * np.log(errors / errors.min(axis=1, keepdims=True))).ravel().astype("f4")


def network(inputs, targets, seed):
    model = MLPRegressor(
        hidden_layer_sizes=(48, 24), alpha=0.03, batch_size=512, max_iter=14, random_state=seed
    )
    with warnings.catch_warnings(action="ignore"):  # it is stopped early on purpose
        return model.fit(inputs, targets)


def fit(examples):
    inputs, above, below = map(np.array, zip(*examples, strict=True))
    inputs = inputs.reshape(above.size, -1)
    centre, scale = inputs.mean(axis=0, dtype=float), inputs.std(axis=0, dtype=float) + 1e-6
    judge = {"centre": centre.astype("f4"), "scale": scale.astype("f4")}
    inputs = np.clip((inputs - judge["centre"]) / judge["scale"], -6, 6)
    models = Parallel(-1)(delayed(network)(inputs, target(above, below), seed) for seed in range(NETWORKS))
    for layer in range(3):
        judge[f"weights_{layer}"] = np.array([model.coefs_[layer] for model in models], "f2")
        judge[f"offsets_{layer}"] = np.array([model.intercepts_[layer][None] for model in models], "f2")
    return judge


if __name__ == "__main__":
    fitted = fit(Parallel(-1)(map(delayed(example), TUNING)))
    np.savez_compressed(Path(evidence.__file__).with_name("judge.npz"), **fitted)
