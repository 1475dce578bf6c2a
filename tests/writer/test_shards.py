"""Sharded Zarr, as a source and as a target."""

from collections import Counter

import numpy as np
import pytest
import xarray as xr
import zarr

from tests.spectra import image
from xbaseline import correct_file, open_spectra
from xbaseline.engine.running import chunking

IMAGE = image(10, 11, 64)


@pytest.fixture
def requests(monkeypatch):
    """For each of the source's shards."""
    get, counts = zarr.storage.LocalStore.get, Counter()

    async def counted(store, key, *arguments, **keywords):
        counts.update([key] if key.startswith("intensity/c/") else [])
        return await get(store, key, *arguments, **keywords)

    monkeypatch.setattr(zarr.storage.LocalStore, "get", counted)
    return counts


@pytest.mark.parametrize(
    ("chunks", "shards", "crop"),
    [
        ((1, 1, 64), (4, 4, 64), None),
        ((2, 1, 8), (4, 8, 64), (700, 1400)),
        ((2, 2, 8), (8, 8, 32), None),
    ],
)
def test_a_source_is_read_in_a_few_requests_a_shard(tmp_path, requests, chunks, shards, crop):
    """Shards that overhang the array's edge too, which Zarr reads chunk by chunk."""
    IMAGE.to_zarr(tmp_path / "in.zarr", encoding={"intensity": {"chunks": chunks, "shards": shards}})
    requests.clear()
    correct_file(tmp_path / "in.zarr", tmp_path / "out.zarr", "poly", crop=crop)
    assert 0 < max(requests.values()) <= 2
    expected = IMAGE.sel(wavenumber=slice(*crop or (None,))).baseline.correct("poly")
    np.testing.assert_array_equal(open_spectra(tmp_path / "out.zarr"), expected)


def test_a_large_shard_is_read_in_parts_and_absent_chunks_are_missing(tmp_path, requests, monkeypatch):
    monkeypatch.setattr(chunking, "MOST_VALUES", 16 * 64)
    da = IMAGE.where(IMAGE.y != IMAGE.y[3])
    da.to_zarr(tmp_path / "in.zarr", encoding={"intensity": {"chunks": (1, 1, 64), "shards": (16, 16, 64)}})
    requests.clear()
    opened = open_spectra(tmp_path / "in.zarr")
    np.testing.assert_array_equal(opened, da)
    assert opened.data.npartitions > 1 and requests.total() <= 2 * opened.data.npartitions


@pytest.mark.parametrize(("shards", "files"), [(None, 10), (True, 2), (3, 4), (1000, 1)])
def test_a_target_has_fewer_files_and_the_same_contents(tmp_path, monkeypatch, shards, files):
    monkeypatch.setattr(chunking, "MOST_VALUES", 11 * 64)
    IMAGE.chunk(y=1).to_zarr(tmp_path / "in.zarr")
    correct_file(tmp_path / "in.zarr", target := tmp_path / "out.zarr", "poly", baseline=True, shards=shards)
    stored = xr.open_zarr(target)
    xr.testing.assert_equal(stored, IMAGE.baseline.fit("poly").drop_vars("iterations"))
    assert stored.corrected.encoding["chunks"] == (1, 11, 64)
    for name in stored.data_vars:
        assert sum(each.is_file() for each in (target / name / "c").rglob("*")) == files


def test_one_spectrum_in_a_shard(tmp_path):
    IMAGE[0, 0].to_netcdf(tmp_path / "in.nc")
    correct_file(tmp_path / "in.nc", tmp_path / "out.zarr", "poly", shards=True)
    np.testing.assert_array_equal(open_spectra(tmp_path / "out.zarr"), IMAGE[0, 0].baseline.correct("poly"))


@pytest.mark.parametrize(
    ("name", "shards", "message"),
    [("out.nc", True, "only Zarr has shards"), ("out.zarr", 0, "shards"), ("out.zarr", "many", "shards")],
)
def test_bad_shards(tmp_path, name, shards, message):
    with pytest.raises((ValueError, TypeError), match=message):
        correct_file(tmp_path / "in.nc", tmp_path / name, shards=shards)
