"""A page's fits. The spectrum and the maps have a thread each, so slow maps never hold the spectrum up."""

import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

import xarray as xr

from ..kernels.compiler import telling_of_compilation
from .fitting import Choices, Fitter, Pixel, Planned, fit_all, fit_one
from .threads import Courier, Latest, Task

_PATIENCE = 0.5  # seconds, after which maps are given up for newer settings


class Request(NamedTuple):
    choices: Choices | ValueError  # or why the controls cannot be read
    pixel: Pixel | None


class Display(Protocol):
    """These are called on the page's own thread."""

    def draw_raw(self, pixel: Pixel) -> None: ...
    def draw_spectrum(self, planned: Planned, pixel: Pixel, fit: xr.Dataset, is_as_asked: bool) -> None: ...
    def draw_maps(self, fit: xr.Dataset) -> None: ...
    def show_problem(self, message: str) -> None: ...
    def show_busy(self, is_compiling: bool = False) -> None: ...


class Work:
    def __init__(self, fitter: Fitter, display: Display, later: Courier) -> None:
        self._fitter = fitter
        self._display = display
        self._later = later
        self._spectra, self._maps = (Latest(lambda: later(display.show_busy)) for _ in range(2))
        self._last_good: Planned | None = None
        self._mapped: Planned | None = None

    @property
    def is_busy(self) -> bool:
        return self._spectra.is_busy or self._maps.is_busy

    def ask(self, request: Request) -> None:
        self._start(self._spectra, lambda: self._fit_spectrum(request))

    def _start(self, worker: Latest, task: Task) -> None:
        task() if self._later.is_direct else worker.submit(task)

    def _went_well(self, task: Task) -> bool:
        """If it did not, the page keeps its picture and shows why."""
        show_compiling = partial(self._display.show_busy, is_compiling=True)
        try:
            with telling_of_compilation(lambda: self._later(show_compiling)):
                task()
        except Exception as error:
            message = str(error) or type(error).__name__
            self._later(lambda: self._display.show_problem(message))
            return False
        return True

    def _fit_spectrum(self, request: Request) -> None:
        fitter = self._fitter
        pixel: Pixel = {}

        def read() -> None:
            pixel.update(fitter.first_pixel() if request.pixel is None else request.pixel)
            if self._last_good is None:
                self._later(lambda: self._display.draw_raw(pixel))

        def as_asked() -> Planned:
            if isinstance(request.choices, ValueError):
                raise request.choices
            return fitter.planned(request.choices)

        def draw(plan: Callable[[], Planned]) -> None:
            fit = fit_one((planned := plan()).plan, pixel)
            self._last_good = planned
            self._later(lambda: self._display.draw_spectrum(planned, pixel, fit, plan is as_asked))

        if not self._went_well(read):
            return
        if not self._went_well(lambda: draw(as_asked)) and (last := self._last_good):
            self._went_well(lambda: draw(lambda: last))
        if self._last_good and fitter.shown.size > len(fitter.axis.x):
            self._start(self._maps, lambda: self._went_well(self._fit_maps))

    def _fit_maps(self) -> None:
        planned = self._last_good
        if planned is None or planned is self._mapped:
            return
        start = time.monotonic()
        fit = fit_all(
            planned.plan, lambda: self._last_good is not planned and time.monotonic() - start > _PATIENCE
        )
        if fit is not None:
            self._mapped = planned
            self._later(lambda: self._display.draw_maps(fit))
