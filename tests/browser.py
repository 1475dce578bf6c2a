"""The explorer in a headless browser, as a user drives it. The tests and the benchmarks both use this."""

import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from xbaseline.synthetic import raman_image

CHROMIUM = (
    os.environ.get("XBASELINE_TEST_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
)
FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")
LAPTOP = {"width": 1366, "height": 680}
PATIENCE = 90_000  # ms; a first fit compiles
# Tests that run as a shell's background job would hand down a Ctrl-C that is ignored.
_PROGRAM = """
import runpy, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
runpy.run_module("xbaseline", run_name="__main__")
"""
WITHOUT_USERS = "from xbaseline.explorer.server import access; access.user_of = lambda *ends: None"
MARKUP = '<img src=x onerror="window.hit = true"><b>bold</b>'
_MODEL = "name => Bokeh.documents.at(-1).get_model_by_name(name)"
_PLACE = f"""([name, x, y]) => {{
    const view = Bokeh.index.find_one(({_MODEL})(name)), box = view.el.getBoundingClientRect()
    const {{x_scale, y_scale, bbox}} = view.frame
    return [box.left + x_scale.compute(x), box.top + (y === null ? bbox.vcenter : y_scale.compute(y))]
}}"""


def sample_map():
    """With a spike, a saturated pixel, and labels that would be markup."""
    da = raman_image(10, 12, 400).intensity
    da[2, 9, 300] += 9000
    da[7, 1] = np.minimum(da[7, 1], da[7, 1].quantile(0.9).item())
    da.x.attrs["units"] = MARKUP
    da.raman_shift.attrs = {"long_name": "$$x^2$$"}
    return da


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=quiet)
        yield browser
        browser.close()


@contextmanager
def firefox():
    """The system's own, through WebDriver BiDi."""
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        saving = {"browser.download.dir": folder, "browser.download.folderList": 2}
        browser = playwright.firefox.launch(
            channel="moz-firefox", executable_path=FIREFOX, downloads_path=folder, firefox_user_prefs=saving
        )
        browser.downloads = Path(folder)  # it reports none to Playwright
        yield browser
        browser.close()


@contextmanager
def served(*arguments, cwd=None, prelude="", **environment):
    """Runs `xbaseline explore`, and yields the address that it prints."""
    command = [sys.executable, "-c", prelude + _PROGRAM, "explore", *map(str, arguments), "--no-browser"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, cwd=cwd, env=os.environ | environment
    ) as process:
        try:
            yield re.search(r"http\S+", process.stdout.readline())[0]
        finally:
            try:
                if sys.platform != "win32":  # which sends Ctrl-C only to a whole console
                    process.send_signal(signal.SIGINT)
                    assert process.wait(30) == 0
            finally:
                process.kill()


class Visit:
    def __init__(self, browser, address):
        self.page = page = browser.new_page(viewport=LAPTOP)
        self._downloads = getattr(browser, "downloads", None)
        self.address, self.errors, self.fetched = address, [], []
        page.set_default_timeout(PATIENCE)
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("request", lambda request: self.fetched.append(request.url))
        page.goto(address)

    def text(self, name):
        return self.page.locator(f".xbaseline-{name} div").first.inner_text()

    def wait_for(self, name, text=""):
        """Until that part of the page holds the text, and all is drawn."""
        self.page.locator(f".xbaseline-{name}").filter(has_text=text).wait_for()
        self.page.locator(".xbaseline-busy").filter(has_not_text="…").wait_for(state="attached")

    def data(self, source, column):
        values = self.page.evaluate(
            f"""([name, column]) => {{
                const values = ({_MODEL})(name).data[column]
                return Array.from(column == "image" ? values[0] : values)
            }}""",
            [source, column],
        )
        return np.array(values, float)

    def ask(self, figure, expression):
        """Of a plot's `view` in the browser."""
        return self.page.evaluate(
            f"name => (view => {expression})(Bokeh.index.find_one(({_MODEL})(name)))", figure
        )

    def place(self, figure, x, y=None):
        return self.page.evaluate(_PLACE, [figure, x, y])

    def click(self, figure, x, y=None):
        self.page.mouse.click(*self.place(figure, x, y))

    def hold_and_move(self, start, end, hesitation=0):
        mouse = self.page.mouse
        mouse.move(*start)
        mouse.down()
        self.page.wait_for_timeout(hesitation)
        mouse.move(*end, steps=4)

    def drag(self, low, high, hesitation=0):
        self.hold_and_move(self.place("spectrum", low), self.place("spectrum", high), hesitation)
        self.page.mouse.up()

    def reload(self):
        """From within, since Playwright's own command at times gets no answer from Firefox."""
        self.page.evaluate("document.body.id = 'old'; setTimeout(() => location.reload())")
        self.page.locator("body:not(#old)").wait_for(state="attached")

    def settle(self):
        """Long enough for the answer to an act that should have none."""
        self.page.wait_for_timeout(600)
        self.wait_for("python")

    def download(self, label):
        """Into the working folder. Returns its name."""
        if self._downloads:
            self.press(label)
            self.page.wait_for_timeout(4000)
            (path,) = self._downloads.iterdir()
            return Path(shutil.move(path, path.name)).name
        with self.page.expect_download() as started:
            self.press(label)
        started.value.save_as(started.value.suggested_filename)
        return started.value.suggested_filename

    def slide(self, name, share):
        """Returns the number of the stop that it reaches."""
        track = self.page.locator(f".xbaseline-slider-{name} .noUi-base").bounding_box()
        handle = self.page.locator(f".xbaseline-slider-{name} .noUi-handle")
        handle.hover()
        mouse = self.page.mouse
        mouse.down()
        mouse.move(track["x"] + share * track["width"], track["y"] + track["height"] / 2, steps=4)
        mouse.up()
        return round(float(handle.get_attribute("aria-valuenow")))

    def field(self, name):
        return self.page.get_by_label(re.compile(f"^{name}$"))

    def type(self, name, text):
        self.field(name).fill(text)
        self.field(name).press("Enter")

    def press(self, label):
        self.page.get_by_role("button", name=label, exact=True).click()
