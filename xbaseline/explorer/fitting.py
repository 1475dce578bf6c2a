"""Runs the engine for a page. Settings are chosen from the whole array, as the code on the page would."""

import functools
import math
import threading
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import dask.system
import numpy as np
import xarray as xr

from ..engine import checks
from ..engine.axis import Axis, labels
from ..engine.axis.quantities import without_units
from ..engine.declaring.operation import OPERATIONS, Method
from ..engine.declaring.rules import suggestion
from ..engine.running import mapping
from ..engine.running.measuring import has_uncertainty
from ..engine.running.pixels import Reader, reader_of
from ..engine.running.plan import Plan
from ..recipes import Recipe
from ..steps.spikes.despike import SPIKES
from .thinning import thinning_steps

Pixel = dict[Hashable, int]  # among the spectra that are shown

_BLOCK = 1024  # spectra, between which a fit can be given up
_KEPT_PLANS = 16
_KEPT_SAMPLES = 4


class FromRecipe(NamedTuple):
    name: str  # of its file
    recipe: Recipe
    is_recalibrated: bool
    notes: tuple[str, ...]


class Choices(NamedTuple):
    method: str
    keywords: Mapping[str, Any]
    despiking: Mapping[str, Any] | None = None  # that step's keywords, if it runs
    recipe: FromRecipe | None = None  # if they are more than a call can spell

    @property
    def is_recalibrated(self) -> bool:
        return bool(self.recipe and self.recipe.is_recalibrated)

    @property
    def key(self) -> str:
        """Arrays among the keywords are the same objects for as long as the explorer lives."""
        if self.recipe:
            return f"recipe {id(self.recipe)}"
        keywords = {
            name: id(value) if isinstance(value, xr.DataArray | xr.Dataset) else repr(value)
            for name, value in self.keywords.items()
        }
        return repr((self.method, sorted(keywords.items()), self.despiking))


class Planned(NamedTuple):
    choices: Choices
    plan: Plan  # on the spectra that are shown, in memory
    notes: list[str]
    spikes: xr.Variable | None  # how many were removed from each


class WholeFit(NamedTuple):
    """Of all the spectra that are shown."""

    planned: Planned
    corrected: xr.Variable
    outcomes: np.ndarray
    doubts: np.ndarray
    warning: str  # about the set


class Fitter:
    """It may be shared by several pages, and called from any thread."""

    def __init__(self, da: xr.DataArray, methods: Mapping[str, Method], first: Choices) -> None:
        checks.check_spectra(da)
        self.methods = {name: each for name, each in methods.items() if not each.passed_on}
        if not isinstance(first.method, str) or first.method not in self.methods:
            hint = suggestion(first.method, self.methods)
            raise ValueError(f"the explorer has no method {first.method!r}. {hint}")
        self.methods[first.method].checked_as_given(first.keywords)
        if not da.size:
            raise ValueError("there are no spectra to explore")
        self.da = without_units(da)
        self.dim = first.keywords.get("dim")
        self.axis = Axis.of(self.da, self.dim)
        self.steps = thinning_steps(self.da, self.axis.dim)
        self._thinned = {dim: slice(None, None, step) for dim, step in self.steps.items()}
        self._lock = threading.RLock()
        self._shown: xr.DataArray | None = None
        self._despiked: dict[str, tuple[Reader, xr.DataArray, xr.Variable]] = {}
        self._plans: dict[str, Planned] = {}
        read = reader_of(self.da, self.axis.dim)
        self._read = functools.lru_cache(_KEPT_SAMPLES)(lambda pixels: read(np.array(pixels, int)))

    @property
    def shown(self) -> xr.DataArray:
        """The first use reads them."""
        if self._shown is None:
            with self._lock:
                if self._shown is None:
                    self._shown = self.da.isel(self._thinned).transpose(..., self.axis.dim).compute()
        return self._shown

    def _reader(self, pixels: np.ndarray) -> np.ndarray:
        return self._read(tuple(pixels.tolist()))

    def _on_shown(self, plan: Plan, spectra: xr.DataArray) -> Plan:
        part = plan.isel(self._thinned)
        per_point, per_pixel = (
            {name: each.compute() for name, each in arrays.items()}
            for arrays in (part.per_point, part.per_pixel)
        )
        # Left to itself, a fit outside the main thread would take one core.
        job = part.job._replace(workers=part.job.workers or dask.system.CPU_COUNT)
        return replace(part, da=spectra, job=job, per_point=per_point, per_pixel=per_pixel)

    def _prepared(self, choices: Choices) -> tuple[Reader, xr.DataArray, xr.Variable | None]:
        if choices.despiking is None:
            return self._reader, self.shown, None
        if (key := repr(choices.despiking)) not in self._despiked:
            keywords = {"dim": self.dim, **choices.despiking}
            step = Plan.make(self.da, OPERATIONS["despike"], keywords, self._reader, choices.is_recalibrated)
            on_shown = self._on_shown(step, self.shown)
            found = mapping.as_variables(on_shown, ("spectra", SPIKES))
            spectra = labels.like(self.shown, found["spectra"], self.da.name)
            self._despiked = {key: (mapping.reader_through(step), spectra, found[SPIKES])}
        return self._despiked[key]

    def planned(self, choices: Choices) -> Planned:
        with self._lock:
            if (planned := self._plans.pop(choices.key, None)) is None:
                with checks.warnings_as_notes() as notes:
                    reader, spectra, spikes = self._prepared(choices)
                    plan = Plan.make(
                        self.da,
                        self.methods[choices.method],
                        choices.keywords,
                        reader,
                        choices.is_recalibrated,
                    )
                if plan.is_sweep:
                    raise ValueError("the explorer shows one setting for each spectrum, not a sweep")
                planned = Planned(choices, self._on_shown(plan, spectra), list(dict.fromkeys(notes)), spikes)
            self._plans = dict([*self._plans.items(), (choices.key, planned)][-_KEPT_PLANS:])
        return planned

    def pixel_at(self, number: int | np.integer) -> Pixel:
        """Counting through all that are shown."""
        indices = np.unravel_index(number, self.shown.shape[:-1])
        return {dim: int(index) for dim, index in zip(self.shown.dims, indices, strict=False)}

    @property
    def is_a_set(self) -> bool:
        return self.da.size > len(self.axis.x)

    @property
    def is_thinned(self) -> bool:
        return any(step > 1 for step in self.steps.values())

    def if_shown(self, pixel: Pixel | None) -> Pixel | None:
        """A file that is opened again may have fewer spectra."""
        is_there = pixel is not None and set(pixel) == set(self.steps)
        return (
            pixel
            if pixel
            and is_there
            and all(at * self.steps[dim] < self.da.sizes[dim] for dim, at in pixel.items())
            else None
        )

    def first_pixel(self) -> Pixel:
        """The one nearest the middle that is neither empty nor constant."""
        values = self.shown.values
        is_live = np.fmax.reduce(values, axis=-1) > np.fmin.reduce(values, axis=-1)
        offsets = sum(abs(each - each.size // 2) for each in np.indices(is_live.shape, sparse=True))
        return self.pixel_at(np.where(is_live, offsets, np.inf).argmin())

    def in_whole(self, pixel: Pixel) -> Pixel:
        return {dim: index * self.steps[dim] for dim, index in pixel.items()}


def fit_one(plan: Plan, pixel: Pixel) -> xr.Dataset:
    part = plan.isel(pixel)
    outputs = ("baseline", "corrected", "status", "doubt") + ("uncertainty",) * has_uncertainty(plan)
    return mapping.as_dataset(part, outputs).assign(fitted=part.da.variable)


def fit_all(planned: Planned, is_thinned: bool, is_unwanted: Callable[[], bool]) -> WholeFit | None:
    """None if it is given up."""
    plan, outputs = planned.plan, ("corrected", "status", "doubt", "own_doubt")
    if plan.da.ndim == 1:
        found = mapping.as_variables(plan, outputs)
    else:
        dim = max(plan.da.dims[:-1], key=plan.da.sizes.__getitem__)
        size = plan.da.sizes[dim]
        length = max(_BLOCK * size // math.prod(plan.da.shape[:-1]), 1)
        parts = []
        for start in range(0, size, length):
            if is_unwanted():
                return None
            parts.append(mapping.as_variables(plan.isel({dim: slice(start, start + length)}), outputs))
        found = {name: xr.Variable.concat([each[name] for each in parts], dim) for name in outputs}
    outcomes = found["status"].values
    with checks.warnings_as_notes() as warnings:
        plan.warn_of_doubts(None if is_thinned else found["own_doubt"].values[outcomes == 0])
    return WholeFit(planned, found["corrected"], outcomes, found["doubt"].values, "\n".join(warnings))
