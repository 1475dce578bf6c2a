"""The explorer as a user meets it."""

import shlex

import numpy as np
import pytest
import xarray as xr

from tests.browser import CHROMIUM, Visit, chromium, served
from xbaseline.cli import main
from xbaseline.engine.declaring.spelling import spelt
from xbaseline.synthetic import raman_image

pytestmark = pytest.mark.skipif(
    not CHROMIUM,
    reason="Chromium is not on PATH: install it (apt install chromium), or set XBASELINE_TEST_CHROMIUM",
)
MARKUP = '<img src=x onerror="window.hit = true"><b>bold</b>'


@pytest.fixture
def visit(tmp_path, monkeypatch):
    """Each test serves a file of its own."""
    monkeypatch.chdir(tmp_path)
    da = raman_image(10, 12, 400).intensity
    da[2, 9, 300] += 9000
    da[7, 1] = np.minimum(da[7, 1], da[7, 1].quantile(0.9).item())
    da.x.attrs["units"] = MARKUP
    da.raman_shift.attrs = {"long_name": "$$x^2$$"}
    da.to_netcdf("a map.nc")
    with served("a map.nc", "--method", "arpls", "--output", "flat.nc") as address, chromium() as browser:
        visit = Visit(browser, address)
        visit.wait_for("doubts", "of 120")
        yield visit
        assert not visit.errors
        assert all(url.removeprefix("blob:").startswith((address, "data:")) for url in visit.fetched)


def assert_code_gives_the_picture(visit):
    exec(visit.text("python"), names := {})
    np.testing.assert_array_equal(visit.data("curves", "corrected"), names["spectrum"])
    np.testing.assert_allclose(visit.data("after", "image"), names["image"].values.ravel(), atol=1e-3)
    assert main([*shlex.split(visit.text("shell"))[1:], "--overwrite"]) == 0
    np.testing.assert_array_equal(xr.load_dataset("flat.nc").corrected, names["flat"])


def test_tuning(visit):
    visit.click("before map", 2.25, 0.5)
    visit.wait_for("python", "y=2, x=9")
    assert MARKUP in visit.text("place") and not visit.page.evaluate("window.hit")
    assert not visit.page.locator("mjx-container").count() and "mathjax" not in " ".join(visit.fetched)
    first = visit.data("curves", "baseline")

    lam = 10 ** (visit.slide("lam", 0.75) / 10)
    assert 3e8 < lam < 3e9
    visit.wait_for("python", f"lam={spelt(float(f'{lam:.2g}'))})")
    assert np.abs(visit.data("curves", "baseline") - first).max() > 10
    visit.drag(950, 1050)
    visit.wait_for("python", "slice(9")
    visit.press("exclude")
    visit.drag(1200, 1300, hesitation=500)
    visit.wait_for("python", "exclude=[(1")
    np.testing.assert_allclose(
        [visit.data("shades", end) for end in ("low", "high")], [[1200], [1300]], atol=8
    )
    assert visit.data("curves", "corrected").max() > 8000
    visit.field("Remove spikes").check()
    visit.wait_for("python", "despike")
    assert visit.data("curves", "corrected").max() < 2000 < np.nanmax(visit.data("curves", "spikes"))
    assert_code_gives_the_picture(visit)

    code, drawn = visit.text("python"), visit.data("curves", "corrected")
    visit.type("lam", "-4")
    visit.wait_for("problem", "lam must be a finite number > 0, not -4")
    assert visit.text("python") == code
    np.testing.assert_array_equal(visit.data("curves", "corrected"), drawn)

    visit.field("method").select_option("anchors")
    visit.wait_for("problem", "click on the spectrum")
    visit.click("spectrum", 500)
    visit.wait_for("python", "points=[")
    visit.click("spectrum", 1550)
    visit.click("spectrum", 1850)  # so soon that Bokeh takes the two for a double click
    visit.wait_for("python", ", 18")
    np.testing.assert_allclose(visit.data("places", "x"), [500, 1550, 1850], atol=8)
    assert_code_gives_the_picture(visit)

    code = visit.text("python").splitlines()[1]
    visit.page.reload()
    visit.wait_for("python", code)


def test_doubts_and_writing(visit, tmp_path):
    visit.wait_for("doubts", "1 of 120")
    visit.press("Next")
    visit.wait_for("place", "doubtful: saturated")
    assert "y=7, x=1" in visit.text("python")

    (tmp_path / "flat.nc").write_text("mine")
    visit.press("Correct the whole file")
    visit.wait_for("failure", "flat.nc exists")
    assert (tmp_path / "flat.nc").read_text() == "mine"
    visit.field("Replace it").check()
    visit.press("Correct the whole file")
    visit.wait_for("outcome", "1 doubtful (1 saturated)")
    exec(visit.text("python"), names := {})
    np.testing.assert_array_equal(xr.load_dataset("flat.nc").corrected, names["flat"])
    visit.field("lam").fill("1e4")  # without Enter, so the press also starts a fit
    visit.press("Correct the whole file")
    visit.wait_for("failure", "flat.nc exists")
    visit.wait_for("outcome", "other settings")
    visit.page.reload()
    visit.wait_for("outcome", "other settings")


@pytest.mark.slow
def test_compiling_shows_as_busy(tmp_path):
    raman_image(3, 4, 200).intensity.to_netcdf(tmp_path / "map.nc")
    cache = str(tmp_path / "cache")
    with (
        served(tmp_path / "map.nc", "--method", "asls", NUMBA_CACHE_DIR=cache) as address,
        chromium() as browser,
    ):
        visit = Visit(browser, address)
        visit.page.locator(".xbaseline-busy").filter(has_text="Compiling").wait_for()
        visit.wait_for("doubts", "of 12")
        assert not visit.text("busy")
