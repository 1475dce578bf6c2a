"""The network of `auto`: its bins, its weights, and its twin in training."""

import subprocess
import sys

import numpy as np
import pytest

from tests.spectra import spectrum_array
from tests.training.examples import batches
from xbaseline.engine.arrays import Grid
from xbaseline.methods.automatic.network import layers
from xbaseline.methods.automatic.network.binning import BINS, Bins


@pytest.mark.parametrize("points", [4, 100, 512, 5000])
@pytest.mark.parametrize("is_even", [True, False])
def test_bins_hold_means_and_give_a_line_back(points, is_even):
    rng = np.random.default_rng(0)
    x = np.arange(points) if is_even else np.cumsum(rng.choice([0.2, 1, 2], points))
    bins, y = Bins(Grid(x, None if is_even else x - x[0])), rng.normal(size=points)
    fine = x[0] + (np.arange(BINS * 2000) + 0.5) * (x[-1] - x[0]) / BINS / 2000
    expected = np.interp(fine, x, y).reshape(BINS, -1).mean(axis=1)
    np.testing.assert_allclose(bins.means(y[None])[0], expected, atol=1e-3)
    np.testing.assert_allclose(bins.at_points(bins.means(3.0 * x[None] + 1))[0], 3 * x + 1)


def test_the_weights_are_small():
    assert layers.WEIGHTS.stat().st_size <= 1_000_000


@pytest.mark.parametrize("points", [100, 1000, pytest.param(100_000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("count", [1, 30])
def test_any_length_of_axis(points, count):
    rng, t = np.random.default_rng(0), np.linspace(0, 1, points)
    truth = rng.uniform(200, 400, (count, 1)) * np.exp(-t)
    bands = np.exp(-(((t - np.c_[[0.2, 0.5, 0.75]]) / 0.015) ** 2))
    da = spectrum_array(rng.normal(truth + rng.uniform(50, 100, (count, 3)) @ bands))
    assert np.sqrt(np.square(da.baseline.auto() - truth).mean()) < 0.6


def test_an_axis_with_a_gap_and_uneven_steps():
    rng = np.random.default_rng(0)
    x = np.r_[np.linspace(400, 1000, 600), np.linspace(1500, 2400, 200)]
    truth = 900 * np.exp(-x / 1200)
    bands = 80 * np.exp(-(((x - np.c_[[600, 850, 1900]]) / 15) ** 2)).sum(axis=0)
    baseline = spectrum_array(rng.normal(truth + bands), x).baseline.auto(spacing="coordinate")
    assert np.sqrt(np.square(baseline - truth).mean()) < 0.6


@pytest.mark.slow
def test_pytorch_is_not_imported():
    code = "import sys, xbaseline; xbaseline.synthetic.raman_image(2, 2).intensity.baseline.auto()"
    assert (
        subprocess.check_output([sys.executable, "-c", code + "; print('torch' in sys.modules)"]).strip()
        == b"False"
    )


@pytest.mark.slow
def test_training_examples_are_seeded_and_finite():
    for first, second in zip(batches(1), batches(1), strict=True):
        for one, other in zip([*first[0], *first[1]], [*second[0], *second[1]], strict=True):
            assert np.array_equal(one, other) and np.isfinite(one).all()


@pytest.mark.slow
def test_agrees_with_its_twin_in_training():
    torch = pytest.importorskip("torch", reason="only training needs PyTorch")
    from tests.training.network import Network

    network = Network()
    with np.load(layers.WEIGHTS) as stored:
        network.load_state_dict({name: torch.tensor(each).float() for name, each in stored.items()})
    channels = np.random.default_rng(0).normal(0, 0.5, (2, BINS, 32)).astype("f4")
    np.testing.assert_allclose(layers.predict(channels), network(torch.tensor(channels)).detach(), atol=1e-3)
