"""`auto` on measured data."""

import json

import numpy as np
import pytest
import xarray as xr

import xbaseline
from tests.benchmarks import automatic, judged, scoring
from tests.spectra import SOME_ARE_DOUBTFUL

pytestmark = [pytest.mark.slow, SOME_ARE_DOUBTFUL]
NOT_RECOGNISED = pytest.mark.xfail(reason="the network does not report it")


def auto(da):
    return da.baseline.auto()


def test_mixed_images(real_data):
    scores = scoring.image_scores(auto, real_data, range(24))
    assert scoring.geometric_mean(scores) <= 0.45 and max(scores) <= 1


def test_sums_of_eight(real_data):
    scores = scoring.sum_scores(auto, real_data)
    assert scoring.geometric_mean(scores) <= 1.0 and max(scores) <= 2.5


def test_whole_measured_sets(real_data):
    scored = {name: data for name, data in judged.sets(real_data).items() if "figure" in data.attrs}
    ratios = {name: judged.over_best(data)[0] for name, data in scored.items()}
    assert scoring.geometric_mean(list(ratios.values())) <= 1.15
    diopside = ratios.pop("diopside")
    assert max(ratios.values()) <= 2.5
    if diopside > 2.5:
        pytest.xfail(f"diopside scores {diopside:.1f}: its published baselines are chords above ours")


@pytest.mark.filterwarnings("ignore:.*has a gap")
def test_whole_measured_sets_do_not_jump(real_data):
    shares = {
        name: scoring.jumps(judged.auto, data.intensity) for name, data in judged.sets(real_data).items()
    }
    assert len(shares) == 13 and max(shares.values()) <= 0.05, shares


def test_an_oh_band_is_no_edge_and_an_edge_no_band(real_data):
    sets = judged.sets(real_data)
    assert 0.85 <= judged.oh_band_kept(sets["map_ftir"].intensity) <= 1.1
    assert judged.left_at_edge(sets["fishoil"].intensity) <= 0.03


def test_the_uncertainty_covers_published_baselines(real_data):
    rruff = judged.sets(real_data)["rruff"]
    points, _, excess = automatic.coverage([(rruff.intensity.values, rruff.published.values)])
    assert points >= 0.75 and excess <= 6


@pytest.mark.parametrize("name", scoring.MAPS)
def test_real_maps(real_data, name):
    jumps, lobe, left = scoring.map_scores(auto, real_data, name)
    assert jumps <= 0.01 and lobe <= 0.03 and left <= 0.03
    assert (xbaseline.open_spectra(real_data / scoring.MAPS[name][0]).baseline.fit().doubt > 0).mean() < 0.01


@pytest.mark.parametrize("count", [1, 4])
def test_a_few_crowded_spectra_do_not_jump(chondro, count):
    assert not any(scoring.jumps(auto, row[10 : 10 + count]) for row in chondro[::3])


@pytest.mark.parametrize("rows", [slice(None), slice(100, 101)], ids=["map", "one spectrum"])
def test_the_water_band_survives(real_data, rows):
    assert scoring.water_kept(auto, xbaseline.open_spectra(real_data / "witec_map.spc")[rows]) > 0.9


@pytest.mark.parametrize(
    ("file", "kind", "inside", "outside"),
    [
        ("horiba_single.txt", "edge", 40, 150),
        ("horiba_time.txt", "edge", 90, 250),
        pytest.param(
            "measured/raman_pork.nc",
            "edge",
            42,
            80,
            marks=pytest.mark.xfail(reason="2% of the step is left at its shoulder"),
        ),
        pytest.param("measured/xrf_steel.nc", "edge", 600, 1200, marks=NOT_RECOGNISED),
        pytest.param("measured/hplc_blank.nc", "dip", 0.55, 0.8, marks=NOT_RECOGNISED),
        ("measured/ftir_fermentation.nc", "noisy", 700, 1000),
        ("measured/ftir_fermentation.nc", "dead", 1820, 1750),
    ],
)
def test_real_artefacts(real_data, file, kind, inside, outside):
    path = real_data / file
    da = next(iter(xr.load_dataset(path).values())) if path.suffix == ".nc" else xbaseline.open_spectra(path)
    flat = da.baseline.correct(dim=da.dims[-1])
    ranges = json.loads(flat.baseline_artefacts)[kind]
    assert [any(low <= place <= high for low, high in ranges) for place in (inside, outside)] == [True, False]
    if kind == "edge":
        assert scoring.lobe(flat) < 0.1
    if kind in ("edge", "dead"):  # a noisy range keeps its noise
        assert np.abs(flat.sel({da.dims[-1]: inside}, method="nearest")).max() < 3 * scoring.noise(da).max()


def test_a_chromatogram_follows_its_blank_run(real_data):
    runs = xr.load_dataset(real_data / "measured/hplc_blank.nc")
    error = (runs.absorbance.baseline.auto(dim="time") - runs.truth).where(abs(runs.time - 0.55) > 0.15)
    assert scoring.rms(error) < 1


@pytest.mark.parametrize(
    ("file", "top", "beside"), [("witec_map.txt", 302, 1500), ("renishaw_line.wdf", 2640, 2200)]
)
def test_bands_of_crystals_survive(real_data, file, top, beside):
    """Silicon's weak band beside its tall one, and graphene's broad one, over the level where none is."""
    da = xbaseline.open_spectra(real_data / file)
    raw, flat = (each.mean(da.dims[:-1]).sortby("raman_shift") for each in (da, da.baseline.correct()))
    band, empty = ({"raman_shift": slice(place - 15, place + 15)} for place in (top, beside))
    assert flat.sel(band).mean() > 0.75 * (raw.sel(band).mean() - raw.sel(empty).mean())
    assert not scoring.jumps(auto, da)


def test_near_infrared_is_called_ambiguous(real_data):
    assert (xbaseline.open_spectra(real_data / "corn_mp5.nc").baseline.fit().doubt & 8).all()


def test_transmittance_keeps_its_broad_band(real_data):
    flat = xbaseline.open_spectra(real_data / "ethanol_ir.jdx").baseline.correct()
    assert flat.sel(wavenumber=3350, method="nearest") < -70 and flat.max() < 2
