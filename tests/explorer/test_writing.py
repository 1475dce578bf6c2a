"""The button that runs a whole file, without a browser."""

import html
import shlex
import threading

import numpy as np
import panel as pn
import pytest
import xarray as xr

from tests.spectra import image
from xbaseline.cli import main
from xbaseline.explorer import Choices, server
from xbaseline.explorer.watching import Watch
from xbaseline.explorer.writing import Writing, WritingView

FIRST, SECOND = Choices("arpls", {"lam": 1e4}), Choices("arpls", {"lam": 1e6})


def press(view):
    (button,) = view.select(lambda each: getattr(each, "label", "") == "Correct the whole file")
    button.clicks += 1


def texts(view):
    return " ".join(each.object for each in view.select(pn.pane.HTML))


@pytest.fixture
def started(monkeypatch):
    """The runs that are started, and stay unfinished."""
    runs, parked = [], threading.Event()
    monkeypatch.setattr(Writing, "_run", lambda self, run: parked.wait())
    start = Writing.start
    monkeypatch.setattr(Writing, "start", lambda self, *given: (runs.append(given), start(self, *given)))
    yield runs
    parked.set()


def test_a_press_waits_for_the_settings_in_the_controls(started, tmp_path):
    writing = Writing(str(tmp_path / "out.nc"), None)
    watch = Watch([])
    button, in_other_tab = (WritingView(writing, lambda change: change(), watch) for _ in range(2))
    button.offer(FIRST)
    button.expect()
    press(button.view)
    button.refuse()
    assert "Nothing was written" in texts(button.view)
    button.expect()
    press(button.view)
    assert not started
    button.offer(SECOND)
    assert started == [(SECOND, False, watch)]

    in_other_tab.offer(FIRST)
    assert "Starting\nThat is with other settings" in texts(in_other_tab.view)
    press(in_other_tab.view)
    assert len(started) == 1


def test_stopping_prints_the_command_of_the_unfinished_run(started, tmp_path, monkeypatch, capsys):
    def replace_then_change_lam(page, *_):
        view = page()
        for box in view.select(pn.widgets.CheckBoxGroup):
            box.value = [each for each in box.options if each == "Replace it"]
        press(view)
        view.select(lambda each: getattr(each, "label", "") == "lam")[0].value = "1e7"

    monkeypatch.setattr(server, "serve", replace_then_change_lam)
    monkeypatch.chdir(tmp_path)
    image().to_netcdf("a  map.nc")
    (tmp_path / "out.nc").write_text("old")
    assert main(["explore", "a  map.nc", "--method", "arpls", "--lam", "1e4", "--output", "out.nc"]) == 0
    assert main(shlex.split(capsys.readouterr().err.splitlines()[-1])[1:]) == 0
    xr.testing.assert_equal(xr.load_dataset("out.nc").corrected, image().baseline.correct("arpls", lam=1e4))


def test_a_background_that_changes_is_read_again(tmp_path, monkeypatch):
    def change_then_reload(page, *_):
        page()
        (image()[0, 0] ** 1.2).to_netcdf("slide.nc")
        exec(
            html.unescape(
                (view := page()).select(lambda each: "xbaseline-python" in each.css_classes)[0].object
            ),
            names := {},
        )
        curves = next(
            filter(None, (each.object.select_one({"name": "curves"}) for each in view.select(pn.pane.Bokeh)))
        )
        np.testing.assert_array_equal(curves.data["corrected"], names["spectrum"])

    monkeypatch.setattr(server, "serve", change_then_reload)
    monkeypatch.chdir(tmp_path)
    image().to_netcdf("map.nc")
    image()[0, 0].to_netcdf("slide.nc")
    assert main(["explore", "map.nc", "--method", "poly", "--background", "slide.nc"]) == 0
