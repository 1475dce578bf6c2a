"""How soon the explorer answers, in a headless Chromium on the same cores; and the memory that it needs."""

from functools import partial

import numpy as np

from tests.benchmarks.measured import data_folder
from tests.benchmarks.timing import heading, in_new_process, row
from tests.browser import Visit, chromium, served

_WATCH = """() => {
    for (const kind of ["pointerup", "keydown"])
        addEventListener(kind, () => window.asked = performance.now(), true)
    for (const name of ["curves", "after"]) {
        const source = Bokeh.documents.at(-1).get_model_by_name(name)
        // A timer that is set in a frame fires once that frame is painted.
        source.properties.data.change.connect(() => requestAnimationFrame(
            () => setTimeout(() => window[name] = (performance.now() - window.asked) / 1000)))
    }
}"""


def _timed(visit, act):
    """Seconds from the user's act until the spectrum is painted, and until the image is."""
    visit.page.evaluate("window.curves = window.after = NaN")
    act()
    visit.page.wait_for_function("window.curves > 0 || window.after > 0")
    visit.wait_for("python")
    visit.page.wait_for_timeout(400)
    return visit.page.evaluate("[window.curves, window.after]")


def _row(visit, name, acts):
    times = np.array([_timed(visit, act) for act in acts], float)[1:]  # the first may compile
    row(
        name,
        *("" if np.isnan(each).all() else f"{np.median(each):.2f} ({each.max():.2f})" for each in times.T),
    )


def latency():
    heading("chondro.nc: median (worst)", "Spectrum, s", "Image, s")
    with chromium() as browser, served(data_folder() / "chondro.nc") as address:
        visit = Visit(browser, address)
        visit.wait_for("doubts", "Doubtful")
        visit.page.evaluate(_WATCH)
        turns = range(8)

        def excluding(turn):
            visit.type("exclude", f"{1500 + 10 * turn} to 1600")

        _row(visit, "Click a pixel", [partial(visit.click, "after map", 2 * turn, 0) for turn in turns])
        _row(
            visit, "Drag the band", [partial(visit.drag, 800 + 50 * turn, 900 + 50 * turn) for turn in turns]
        )
        _row(visit, "`auto`: exclude a range", [partial(excluding, turn) for turn in turns])
        _row(visit, "`auto`: set `lam`", [partial(visit.type, "lam", f"{turn + 1}e7") for turn in turns])
        visit.field("method").select_option("arpls")
        visit.wait_for("python", "arpls")
        slider = visit.page.locator(".xbaseline-slider-lam .noUi-handle")
        _row(visit, "`arpls`: move `lam`", [partial(slider.press, "ArrowRight")] * 8)
        _row(visit, "`arpls`: exclude a range", [partial(excluding, turn) for turn in turns])
        _row(visit, "`arpls`: switch despiking", [visit.field("Remove spikes").click] * 8)


def opening():
    heading("A lazy cube, on two threads", "Spectra shown", "Seconds", "Peak MB")
    for side, chunk in [(500, 50), (1500, 50), (15_625, 50)]:
        shown, seconds, peak = in_new_process(f"""
import dask.array, xarray, xbaseline
tile = xbaseline.synthetic.raman_image({chunk}, {chunk}).intensity
cube = dask.array.random.default_rng(0).random(({side}, {side}, 1024), "f4", chunks=({chunk}, {chunk}, -1))
cube = cube.map_blocks(lambda block: block + tile.values[: len(block), : block.shape[1]], dtype="f4")
start = time.perf_counter()
explorer = xarray.DataArray(cube, {{"raman_shift": tile.raman_shift}}, tile.dims).baseline.explore()
image = explorer.__panel__().get_root().select_one({{"name": "after"}}).data["image"][0]
result = image.shape, time.perf_counter() - start, peak()
""")
        row(f"{side * side * 4096 / 1e9:,.0f} GB", "{} × {}".format(*shown), f"{seconds:.0f}", f"{peak:.0f}")
