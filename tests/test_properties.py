"""Seeded property tests, over random shapes, chunks, masks and scales."""

import numpy as np
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from tests.spectra import assert_close, image

methods = st.sampled_from(["asls", "airpls", "arpls", "modpoly", "rubberband"])
images = st.builds(image, st.integers(1, 5), st.integers(1, 6), st.integers(20, 150))


@given(
    methods,
    images,
    st.permutations(["y", "x", "wavenumber"]),
    st.tuples(*[st.integers(1, 4)] * 2, st.integers(9, 200)),
)
def test_order_and_chunks_change_nothing(method, da, dims, chunks):
    moved = da.transpose(*dims).chunk(dict(zip(da.dims, chunks, strict=True)))
    xr.testing.assert_identical(moved.baseline.correct(method), da.baseline.correct(method).transpose(*dims))


@given(methods, images, st.integers(0, 1000), st.floats(0, 1), st.floats())
def test_masked_values_change_nothing(method, da, seed, share, junk):
    mask = da.copy(data=np.random.default_rng(seed).random(da.shape) > share)
    masked = da.where(mask, junk).baseline.fit(method, where=mask.transpose())
    expected = da.where(mask).baseline.fit(method)
    xr.testing.assert_equal(masked.drop_vars("corrected"), expected.drop_vars("corrected"))


@given(methods, images, st.floats(-12, 12))
def test_scale_carries_through(method, da, exponent):
    scaled = (da * 10**exponent).baseline.fit(method).baseline
    assert_close(scaled / 10**exponent, da.baseline.fit(method).baseline, da)
