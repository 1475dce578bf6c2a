"""Each estimator against NumPy or SciPy, or against the noise that was put in."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage, stats

from tests.spectra import fluorescent
from xbaseline.kernels.compiler import jit
from xbaseline.kernels.simd.planes import plane, planes_of
from xbaseline.statistics import low_rank, noise, robust, sampling
from xbaseline.statistics.noise import residual_noise
from xbaseline.statistics.robust import short_median
from xbaseline.statistics.unmixing import project


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def with_holes(values, rng):
    return np.where(rng.random(values.shape) < 0.1, np.nan, values)


@jit
def kernel_noise(work):
    return residual_noise(plane(work, 0))


@jit
def kernel_median(values, count):
    return short_median(values, count)


@pytest.mark.parametrize("points", [1, 6, 301])
@pytest.mark.parametrize("share", [0, 0.3, 0.5, 0.98, 1])
def test_quantiles(rng, points, share):
    values = rng.normal(size=(9, points))
    assert_allclose(robust.row_quantile(values, share), np.quantile(values, share, axis=1), atol=1e-14)
    values[:, 1:] = with_holes(values[:, 1:], rng)
    assert_allclose(robust.row_quantile(values, share), np.nanquantile(values, share, axis=1), atol=1e-14)


def test_medians(rng):
    values = with_holes(rng.normal(size=(20, 14)), rng)
    assert_allclose(robust.row_median(values), np.nanmedian(values, axis=1))
    assert_allclose([kernel_median(row.copy(), 11) for row in values], np.nanmedian(values[:, :11], axis=1))
    assert np.isnan(robust.row_median(np.full((1, 3), np.nan))) and np.isnan(
        kernel_median(np.full(3, np.nan), 3)
    )


def test_winsorised_mean(rng):
    values = rng.lognormal(size=(5, 101))
    expected = [stats.mstats.winsorize(row, (0, 0.1)).mean() for row in values]
    assert_allclose(robust.winsorised_mean(np.c_[values, np.full(5, np.nan)], 0.9), expected)


def test_the_upper_quartile_is_never_the_highest(rng):
    values = rng.normal(size=(5, 41))
    assert_array_equal(robust.upper_quartile(values), np.quantile(values, 0.75, axis=1))
    assert robust.upper_quartile(np.array([1.0, 900.0])) == 1


@pytest.mark.parametrize("order", [2, 4])
def test_median_noise_is_the_scaled_median_absolute_difference(rng, order):
    spectra = with_holes(rng.normal(0, 3, (6, 4000)), rng)
    deviation = stats.median_abs_deviation(
        np.diff(spectra, order), axis=1, center=lambda values, **_: 0.0, scale="normal", nan_policy="omit"
    )
    assert_allclose(noise.median_noise(spectra, order), deviation / np.sqrt({2: 6, 4: 70}[order]), rtol=1e-3)


@pytest.mark.parametrize(("share", "lag"), [(0.1, 1), (0.3, 3), (0.5, 1), (0.9, 7)])
def test_any_quantile_of_the_differences_gives_the_noise(rng, share, lag):
    sizes = noise.differences(rng.normal(np.arange(200_000.0), 3)[None], lag=lag)
    assert_allclose(noise.noise_from(sizes, share), 3, rtol=0.02)


def test_noise_between_bands(rng):
    assert_allclose(noise.noise_between_bands(rng.normal(0, 5, (50, 1024))).mean(), 5, rtol=0.02)
    # Twelve tall bands cover a quarter of the axis, and so push the quantile up by at most a third.
    assert 5 < noise.noise_between_bands(fluorescent(50).values).mean() < 5 * 4 / 3


def test_noise_among_few_counts(rng):
    counts = 7.0 * rng.poisson(0.05, (20, 2000))
    with np.errstate(invalid="ignore"):  # as the engine has it
        assert_allclose(noise.noise_between_bands(counts), counts.std(axis=1), rtol=0.05)
    assert_array_equal(noise.count_size(np.r_[with_holes(counts, rng), np.ones((1, 2000))]), [7] * 20 + [0])


def test_noise_profile(rng):
    true = np.linspace(1, 3, 600)
    profile = noise.noise_profile(rng.normal(0, true, (2000, 600)))
    assert_allclose(profile[150:-20], (true / np.median(true))[150:-20], rtol=0.06)


@pytest.mark.parametrize("count", [10, 1000])
def test_residual_profile(rng, count):
    true = np.repeat([1.0, 1, 3], 400)
    profile = noise.residual_profile(rng.normal(0, true, (count, 1200)), 0.97, 200)
    assert_allclose(profile[850:].mean() / profile[:750].mean(), 3, rtol=0.05)


def test_noise_in_stretches(rng):
    spectra = rng.normal(0, np.repeat([1.0, 4.0], 20_000), (2, 40_000))
    found = noise.noise_in_stretches(spectra, np.array([0, 20_000, 40_000]), np.array([[1, 1], [0, 1]], bool))
    assert_allclose(found, [[1, 4], [np.nan, 4]], rtol=0.03)


def test_the_kernels_noise_is_blind_to_spikes(rng):
    residual = rng.normal(0, 3, (1, 40_000))
    clean = kernel_noise(planes_of(residual, 1))
    residual[0, ::400] += 1e4
    assert_allclose([clean, kernel_noise(planes_of(residual, 1))], 3, rtol=0.03)


def mixtures(rng, count=300, points=200, rank=4):
    return 20 * rng.normal(size=(count, rank)) @ rng.normal(size=(rank, points)) + rng.normal(
        size=(count, points)
    )


@pytest.mark.parametrize("is_rough", [False, True])
@pytest.mark.parametrize("count", [3, 300])
def test_truncated_svd(rng, count, is_rough):
    values = mixtures(rng, count)
    u, sizes, v = np.linalg.svd(values, full_matrices=False)
    found = low_rank.truncated_svd(values, 4, is_rough)
    assert_allclose(found.singular_values, sizes[:4], rtol=1e-7)
    assert_allclose(found.scores @ found.components, u[:, :4] * sizes[:4] @ v[:4], atol=1e-4)
    assert_allclose(found.leverages, np.square(u[:, :4]).sum(axis=1), atol=1e-6)
    assert (found.components.sum(axis=1) >= 0).all()


@pytest.mark.parametrize("rank", [0, 1, 7, 40])
@pytest.mark.parametrize("noise", [0, 1])
def test_a_large_truncated_svd_finds_all_that_stands_above_the_noise(rng, rank, noise):
    shape = 600, 500
    least = low_rank.denoising_threshold(shape)
    left, right = (np.linalg.qr(rng.normal(size=(size, rank)))[0] for size in shape)
    values = left * least * np.geomspace(1, 1e4, rank) @ right.T + noise * rng.normal(size=shape)
    u, sizes, v = np.linalg.svd(values, full_matrices=False)
    found, count = low_rank.truncated_svd(values, 24).above(0.9 * least), min(rank, 24)
    assert_allclose(found.singular_values, sizes[:count], rtol=1e-6)
    assert_allclose(found.scores @ found.components, u[:, :count] * sizes[:count] @ v[:count], atol=1e-4)


@pytest.mark.parametrize("shape", [(1, 1), (3, 5), (40, 700)])
def test_the_running_median_is_scipys(rng, shape):
    values = rng.integers(0, 50, shape).astype(float)
    expected = ndimage.median_filter(values, (1, 7), mode="nearest")
    assert_array_equal(robust.running_median_of_seven(values), expected)


def test_thresholds_part_components_from_noise(rng):
    assert_allclose(
        low_rank.noise_edge((900, 400)), np.linalg.norm(rng.normal(size=(900, 400)), 2), rtol=0.02
    )
    # Gavish and Donoho's title gives the threshold for a square matrix.
    assert_allclose(low_rank.denoising_threshold((100, 100)), 10 * 4 / np.sqrt(3))
    found = low_rank.truncated_svd(values := mixtures(rng), 20)
    assert len(found.above(low_rank.denoising_threshold(values.shape)).components) == 4


def test_a_spectrum_with_a_component_of_its_own_is_left_out(rng):
    values = mixtures(rng)
    values[17, 50] += 1000
    rows, found = low_rank.without_outliers(
        values, lambda rows: low_rank.truncated_svd(rows, 8).above(60), 0.5, 6
    )
    assert list(rows) == [row for row in range(300) if row != 17] and len(found.components) == 4


def test_projection_is_least_squares_without_the_spikes_and_holes(rng):
    components = rng.normal(size=(3, 400))
    spectra = with_holes(30 * rng.normal(size=(5, 3)) @ components + rng.normal(size=(5, 400)), rng)
    spectra[:, 99] = np.nan
    expected = [np.linalg.lstsq(components.T[~np.isnan(y)], y[~np.isnan(y)])[0] @ components for y in spectra]
    spectra[:, 99] = 500
    assert_allclose(project(spectra, np.ones(400), components, components)[0], expected, atol=1e-8)


@pytest.mark.parametrize(("count", "wanted"), [(1000, 10), (1001, 1000), (37, 5)])
def test_samples_take_one_from_each_equal_part(count, wanted):
    edges = np.arange(wanted + 1) * count // wanted
    assert_array_equal(np.histogram(sampling.spread(count, wanted), edges - 0.5)[0], 1)
    middles = np.linspace(0, count, 2 * wanted + 1)[1::2]
    assert_allclose(sampling.thinned(np.arange(count), wanted) + 0.5, middles, atol=0.5 + 1e-9)
    assert_array_equal(sampling.spread(wanted, count), np.arange(wanted))


def test_a_sample_is_out_of_step_with_the_rows_of_an_image():
    assert stats.kstest(sampling.spread(100 * 100, 100) % 100 / 100, "uniform").pvalue > 0.5
