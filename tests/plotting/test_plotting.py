import io
import json

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.artefacts import case
from tests.spectra import fluorescent, image


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def titles(figure):
    return [panel.get_title() for panel in figure.axes if panel.get_title()]


def test_shows_the_chosen_pixel_with_units_and_shading():
    da = image()[..., ::-1]
    upper, lower = da.baseline.plot(
        "arpls", lam=1e4, pixels={"x": 12.2, "y": 0.4}, exclude=[(900, 1000)]
    ).axes
    fit = da[1, 2, ::-1].baseline.fit("arpls", lam=1e4, exclude=[(900, 1000)])
    for line, expected in zip(
        [*upper.lines, lower.lines[1]], [da[1, 2, ::-1], fit.baseline, fit.corrected], strict=True
    ):
        np.testing.assert_array_equal(line.get_xydata().T, [expected.wavenumber, expected])
    assert (upper.get_ylabel(), lower.get_xlabel()) == ("intensity (counts)", "wavenumber (cm⁻¹)")
    assert "y = 0.5 um, x = 12" in upper.get_title()
    assert (upper.patches[0].get_x(), upper.patches[0].get_width()) == (900, 100)


def test_lists_are_compared():
    figure = image().baseline.plot(["arpls", "snip"], lam=[1e3, 1e7], max_half_window=9, pixels=1)
    assert [title.split("\n")[0] for title in titles(figure)] == [
        "arpls, lam = 1e+03",
        "arpls, lam = 1e+07",
        "snip, max_half_window = 9",
    ]
    with pytest.raises(TypeError, match="no keyword 'lamm'"):
        image().baseline.plot(["arpls", "snip"], lamm=3)


def test_only_a_sample_is_read_and_only_the_shown_spectra_are_fitted():
    read = set()
    fitted = []

    def spy(block, block_id):
        read.add(block_id)
        return block

    lazy = image(96, 16).chunk(y=1)
    lazy.data = lazy.data.map_blocks(spy, meta=lazy.data._meta)
    lazy.baseline.plot(lambda y: fitted.append(y) or y.min(), pixels=2)
    assert len(read) < 96 and len(fitted) == 2
    read.clear()
    lazy.baseline.plot("poly", pixels={"x": 12, "y": 3})
    assert len(read) == 1


def test_dead_pixels_are_not_picked():
    da = image()
    figure = da.where(da.x == 13, 0).baseline.plot("arpls")
    assert len(titles(figure)) == 3 and all("x = 13" in title for title in titles(figure))


def test_an_automatic_choice_is_that_of_the_whole_array():
    da = image()
    assert (
        f"lam = {da.baseline.select_lam():.3g}" in titles(da.baseline.plot("arpls", lam="auto", pixels=1))[0]
    )


def test_band_image():
    da = image()
    da[1, 1] = np.nan
    before, after, status = da.T[::-1].baseline.plot_band((1000, 900), "arpls").axes[:3]
    fit = da.baseline.fit("arpls")
    in_band = [each.sel(wavenumber=slice(900, 1000)).mean("wavenumber") for each in (da, fit.corrected)]
    for panel, expected in zip((before, after, status), [*in_band, fit.status], strict=True):
        np.testing.assert_allclose(
            np.ma.filled(panel.collections[0].get_array().astype(float), np.nan), expected
        )
    assert before.get_ylabel() == "y (um)"


def test_recognised_artefacts_are_shaded_and_named():
    da = case("filter edge").da
    upper, lower = da.baseline.plot(pixels=1).axes
    ((low, high),) = json.loads(da.baseline.auto().baseline_artefacts)["edge"]
    assert [(each.patches[0].get_x(), each.patches[0].get_width()) for each in (upper, lower)] == [
        (low, high - low)
    ] * 2
    assert "filter edge" in [text.get_text() for text in upper.get_legend().get_texts()]


def test_doubtful_pixels_are_found_noted_and_mapped():
    da = image()
    with pytest.raises(ValueError, match="none of the 21 spectra"):
        da.baseline.plot(pixels="doubtful")
    da[2, 4] = np.minimum(da[2, 4], da[2, 4].quantile(0.9).item())
    upper, lower = da.T.baseline.plot(pixels="doubtful").axes
    assert "x = 14, y = 1 um" in upper.get_title() and lower.get_title("left") == "doubtful: saturated"
    drawn = da.baseline.plot_band((900, 1000)).axes[2].collections[0].get_array()
    assert np.argwhere(drawn).tolist() == [[2, 4]]


def test_users_text_is_not_read_as_mathematics():
    da = fluorescent(3, 100).assign_coords(sample=["$\\a$", "$x^$", "_c"]).assign_attrs(units="$\\oops$")
    da.wavenumber.attrs["long_name"] = "$\\frac$"
    for figure in (da.baseline.plot("arpls"), da.baseline.plot_band((900, 1000), "arpls")):
        figure.savefig(io.BytesIO())
        assert any("$\\oops$" in panel.get_ylabel() for panel in figure.axes)


def test_a_time_axis():
    da = (
        fluorescent(2, 60)
        .rename(wavenumber="time")
        .assign_coords(time=pd.date_range("2024-01-01", periods=60))
    )
    figure = da.baseline.plot("arpls", dim="time", exclude=[("2024-01-10", "2024-01-20")], pixels=1)
    figure.savefig(io.BytesIO())
    assert figure.axes[0].patches[0].get_width() == 10


@pytest.mark.parametrize(
    ("pixels", "message"), [({"x": 1}, "where on 'y'"), ({"q": 1}, "not coordinates"), (0, "pixels must")]
)
def test_unclear_pixels(pixels, message):
    with pytest.raises(ValueError, match=message):
        image().baseline.plot("arpls", pixels=pixels)


def test_elapsed_times():
    da = fluorescent(4, 60).rename(sample="time").assign_coords(time=pd.to_timedelta([0, 10, 20, 30], "s"))
    assert titles(da.baseline.plot("poly", pixels={"time": "19s"}))[0].endswith("time = 20 s")
    assert list(da.baseline.plot_band((900, 1000), "poly").axes[0].collections[0].get_offsets()[:, 0]) == [
        0,
        10,
        20,
        30,
    ]
    with pytest.raises(ValueError, match="20 is not a value of the coordinate 'time'"):
        da.baseline.plot("poly", pixels={"time": 20})


def test_draws_into_given_axes():
    da, (figure, (one, upper, lower)) = image(), plt.subplots(3)
    assert da.baseline.plot("arpls", ax=one) is figure and plt.get_fignums() == [figure.number]
    assert len(one.lines) == 6 and len(one.get_legend().get_texts()) == 3
    da.baseline.plot("arpls", ax=(upper, lower), pixels={"x": 12, "y": 0})
    np.testing.assert_array_equal(lower.lines[-1].get_ydata(), da.baseline.correct("arpls")[0, 2])
    assert len(upper.lines) == 2
    with pytest.raises(TypeError, match="ax must be one matplotlib Axes"):
        da.baseline.plot("arpls", ax=figure)


def test_the_mean_with_its_spread():
    da = image()
    da[0, 0] = np.nan
    upper, lower = da.baseline.plot("arpls", kind="mean").axes
    flat = da.baseline.correct("arpls")
    np.testing.assert_allclose(upper.lines[0].get_ydata(), da.mean(["y", "x"]))
    np.testing.assert_allclose(lower.lines[-1].get_ydata(), flat.mean(["y", "x"]))
    top = lower.collections[0].get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx((flat.mean(["y", "x"]) + flat.std(["y", "x"])).max())
    assert "mean of 20 of 21 spectra" in upper.get_title()


def test_a_waterfall():
    da = fluorescent(50, 100).rename(sample="time").assign_coords(time=np.arange(50) * 2.0)
    (panel,) = da.baseline.plot("arpls", kind="waterfall", pixels=8).axes
    offsets = [line.get_ydata() for line in panel.lines] - da.baseline.correct("arpls").values[::7]
    assert np.ptp(offsets, axis=1).max() < 1e-9 and (np.diff(offsets[:, 0]) > 0).all()
    assert [label.get_text() for label in panel.child_axes[0].get_yticklabels()][-1].startswith("98")
    with pytest.raises(ValueError, match="needs a series"):
        image().baseline.plot("arpls", kind="waterfall")


def test_picked_pixels_are_unlike():
    """Two small patches differ, one only in a weak band. Brightness varies, and one pixel has a spike."""
    rng, x = np.random.default_rng(0), np.linspace(400, 1800, 400)
    values = rng.uniform(0.8, 1.2, (20, 20, 1)) * (
        1000 * np.exp(-x / 2000) + 200 * np.exp(-(((x - 1000) / 12) ** 2))
    )
    values[3:5, 3:5] += 150 * np.exp(-(((x - 1500) / 12) ** 2))
    values[15:17, 8:10] += 900 * np.exp(-(((x - 700) / 300) ** 2))
    values[10, 10, 77] += 1e5
    da = xr.DataArray(values + rng.normal(0, 5, values.shape), {"wavenumber": x}, ("y", "x", "wavenumber"))
    rows = [int(title.split("y = ")[1].split(",")[0]) for title in titles(da.baseline.plot("arpls"))]
    assert sum(row in (3, 4) for row in rows) == sum(row in (15, 16) for row in rows) == 1


def test_empty_panels_are_left_out():
    assert titles(image().baseline.plot_band((900, 1000), "rubberband")) == ["before", "after rubberband"]


def test_a_function_keeps_its_kind():
    with pytest.warns(UserWarning, match="kind= goes to your function"):
        upper, _ = image().baseline.plot(lambda y, kind: kind, kind=5, pixels=1).axes
    assert (upper.lines[1].get_ydata() == 5).all()
