"""A call that has been checked, with its automatic choices made, ready to run."""

import inspect
import warnings
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from . import models, sampling
from .axis import Axis, as_pairs
from .blocks import Job
from .direction import downward_word
from .kernels.compiler import Floats
from .labels import to_json
from .methods import METHODS
from .methods.automatic.model import Model, to_text
from .methods.base import Parameters
from .parameters import checked

_SAMPLE_SIZE = 32
_ENOUGH_USABLE = 12


def warn(message: str) -> None:
    """Warn at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and Path(frame.f_code.co_filename).is_relative_to(Path(__file__).parent):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)


def check_spectra(da: xr.DataArray) -> None:
    if da.dtype.kind not in "biuf":
        name = "the array" if da.name is None else repr(da.name)
        kind = "complex" if da.dtype.kind == "c" else "text" if da.dtype.kind in "UST" else "not numbers"
        raise TypeError(f"spectra must be real numbers, but the values of {name} are {kind} ({da.dtype})")


def check_aligned(name: str, da: xr.DataArray, other: xr.DataArray) -> None:
    try:
        xr.align(da, other, join="exact", copy=False)
    except ValueError as error:
        raise ValueError(f"{name} must have the same sizes and coordinates as the spectra: {error}") from None


def _check_where(da: xr.DataArray, where: Any) -> None:
    if not isinstance(where, xr.DataArray) or where.dtype != bool:
        found = f"one of {where.dtype}" if isinstance(where, xr.DataArray) else type(where).__name__
        raise TypeError(f"where must be a boolean DataArray (True = fit here), not {found}")
    if foreign := [dim for dim in where.dims if dim not in da.dims]:
        raise ValueError(f"where has dimensions that the spectra lack: {foreign}")
    check_aligned("where", da, where)


def _settings_of_model(parameters: Parameters, axis: Axis) -> Parameters:
    """A `lam` beside a model is what to use where the model cannot be: that is how results record both."""
    model, lam = models.as_model(parameters["model"]), parameters["lam"]
    has_lam = not isinstance(lam, str)
    is_unchanged = parameters["diff_order"] in (None, model.diff_order) and (
        not has_lam or (isinstance(lam, float) and lam == model.lam)
    )
    if has_lam and not is_unchanged:
        warn("lam or diff_order is not what was recorded with the model, so the model is not used")
        return {"model": None}
    if not model.suits(axis.x):
        if not has_lam:
            raise ValueError(f"{models.other_axis(model, axis)}: interpolate onto its axis, or learn again")
        warn(f"{models.other_axis(model, axis)}, so the fit falls back on lam={lam:g}")
        return {"model": None}
    own = {name: getattr(model, name) for name in ("diff_order", "peaks", "spacing")}
    for name, value in own.items():
        if parameters[name] not in (None, value):
            raise ValueError(f"the model was learned with {name}={value!r}, not {parameters[name]!r}")
    return {"model": model, "lam": model.lam, **own}


def _default_peaks(da: xr.DataArray, is_learning: bool) -> str:
    if not (word := downward_word(da)):
        return "up"
    if is_learning:
        return "down"
    warn(
        f"the spectra are labelled {word!r}, in which bands point down, but the fit takes them to point up. "
        "Pass peaks='down', or peaks='up' to keep this."
    )
    return "up"


@dataclass(frozen=True)
class Plan:
    da: xr.DataArray
    axis: Axis
    job: Job
    where: xr.DataArray | None
    per_pixel: dict[str, xr.DataArray]
    options: Parameters  # as the user gave them, for the record

    @classmethod
    def make(cls, da: xr.DataArray, method_name: str, keywords: Mapping[str, Any]) -> "Plan":
        """`keywords` holds every keyword of the method's signature."""
        check_spectra(da)
        method = METHODS[method_name]
        parameters = {
            name: value
            if name == "lam" and method.needs_sample({name: value})
            else checked(method_name, name, value)
            for name, value in keywords.items()
        }
        axis = Axis.of(da, parameters.pop("dim"))
        if parameters.get("model") is not None:
            parameters.update(_settings_of_model(parameters, axis))
        where, exclude, peaks, workers = (
            parameters.pop(key) for key in ("where", "exclude", "peaks", "workers")
        )
        is_learning = "model" in parameters and method.needs_sample(parameters)
        peaks = peaks or _default_peaks(da, is_learning)
        options = {"dim": str(axis.name), "peaks": peaks}

        fewest = method.fewest_points(parameters)
        if len(axis.x) < fewest:
            raise ValueError(
                f"{method_name} needs at least {fewest} points; {axis.dim!r} is too short, with {len(axis.x)}"
            )
        excluded = None
        if exclude is not None:
            options["exclude"], excluded = as_pairs("exclude", exclude), np.zeros(len(axis.x), bool)
            for low, high in axis.ranges("exclude", options["exclude"]):
                excluded |= (axis.x >= low) & (axis.x <= high)
            if (left := (~excluded).sum()) < fewest:
                raise ValueError(f"{method_name} needs at least {fewest} points, but exclude leaves {left}")
        if where is not None:
            _check_where(da, where)
            options["where"] = where
        if parameters.get("regions") is not None:
            options["regions"] = as_pairs("regions", parameters["regions"])
            parameters["regions"] = axis.ranges("regions", options["regions"])
        if "spacing" in parameters:
            spacing = parameters.pop("spacing")
            options["spacing"] = spacing or "index"
            if spacing is None and (gap := axis.gap()):
                warn(
                    f"the axis {axis.name!r} has a gap from {gap[0]} to {gap[1]}, and the fit treats "
                    "its two sides as neighbours. Pass spacing='coordinate' to allow for the gap, or "
                    "spacing='index' to keep this."
                )

        per_pixel = {name: value for name, value in parameters.items() if isinstance(value, xr.DataArray)}
        for name, value in per_pixel.items():
            if axis.dim in value.dims:
                raise ValueError(
                    f"{name} takes one value for each spectrum, so it cannot vary along {axis.dim!r}"
                )
            for other in (da, *per_pixel.values()):
                check_aligned(name, other, value)
            del parameters[name]
        job = Job(
            method=method_name,
            parameters=parameters,
            grid=axis.grid(options.get("spacing")),
            order=axis.order,
            excluded=excluded,
            is_flipped=peaks == "down",
            has_where=where is not None,
            per_pixel=tuple(per_pixel),
            workers=workers,
        )
        method.check(job.grid, parameters)
        plan = cls(da, axis, job, where, per_pixel, options)
        return plan._with_choices() if method.needs_sample(parameters) else plan

    def _with_choices(self) -> "Plan":
        method = METHODS[self.job.method]
        spectra = self._wide_sample() if method.learns else self.sample(_SAMPLE_SIZE)[1]
        # One setting is chosen for all pixels, so others that vary by pixel stand in by their middle value.
        typical = {name: float(np.nanmedian(value.values)) for name, value in self.per_pixel.items()}
        with np.errstate(all="ignore"):
            choices = dict(method.choose(spectra, self.job.grid, {**self.job.parameters, **typical}))
        if not len(spectra) and self.da.size:
            shown = {name: value for name, value in choices.items() if name != "model"}
            warn(f"no usable spectrum was found in a sample, so {method.name} takes {to_json(shown)}")
        if "model" in choices:
            peaks, spacing = self.options["peaks"], self.options["spacing"]
            choices["model"] = choices["model"]._replace(peaks=peaks, spacing=spacing)
        return replace(self, job=replace(self.job, parameters={**self.job.parameters, **choices}))

    def read(self, pixels: np.ndarray) -> tuple[Floats, np.ndarray]:
        """The spectra at flat pixel numbers as methods take them, and a status that is zero if usable."""
        dim, where = self.axis.dim, None
        sizes = sampling.pixel_sizes(self.da, dim)
        data = sampling.read_pixels(self.da.variable, sizes, dim, pixels)
        if self.where is not None:
            where = np.broadcast_to(sampling.read_pixels(self.where.variable, sizes, dim, pixels), data.shape)
        return self.job.standardise(data, where)

    def sample(self, wanted: int) -> tuple[np.ndarray, Floats]:
        """Flat pixel numbers of some usable spectra, and those spectra."""
        points = len(self.axis.x)
        if not self.da.size:
            return np.empty(0, int), np.empty((0, points))
        for pixels in sampling.draws(self.da.size // points, points):
            spectra, outcome = self.read(pixels)
            usable = np.flatnonzero(outcome == 0)
            if len(usable) >= _ENOUGH_USABLE:
                break
        rows = usable[sampling.spread(len(usable), wanted)]
        return pixels[rows], spectra[rows]

    def _wide_sample(self) -> Floats:
        points = len(self.axis.x)
        if not self.da.size:
            return np.empty((0, points))
        draws = sampling.wide_draws(sampling.pixel_sizes(self.da, self.axis.dim), points)
        most = sampling.most_spectra(points)
        for pixels in draws:
            spectra, outcome = self.read(pixels)
            usable = np.flatnonzero(outcome == 0)
            if len(usable) >= most // 8:
                break
        return spectra[usable[sampling.spread(len(usable), most)]]

    @property
    def model(self) -> Model | None:
        return self.job.parameters.get("model")

    def artefacts(self) -> dict[str, list[list[Any]]]:
        return models.recognised(self.model, self.axis) if self.model else {}

    def isel(self, indexers: Mapping[Hashable, Any]) -> "Plan":
        """The same settings, on part of the array."""

        def part(array: xr.DataArray) -> xr.DataArray:
            return array.isel(indexers, missing_dims="ignore")

        per_pixel = {name: part(value) for name, value in self.per_pixel.items()}
        return replace(
            self,
            da=part(self.da),
            where=None if self.where is None else part(self.where),
            per_pixel=per_pixel,
        )

    def recorded(self) -> tuple[str, Parameters]:
        """The method's name and settings, as they are shown to the user."""
        method = METHODS[self.job.method]
        settings = {name: value for name, value in self.job.parameters.items() if name != "model"}
        name, settings = method.record(method.name, {**settings, **self.per_pixel})
        return name, {**settings, **self.options}

    def provenance(self) -> dict[str, str]:
        name, settings = self.recorded()
        if self.model:
            settings["model"] = to_text(self.model)
        record = {"baseline_method": name, "baseline_parameters": to_json(settings)}
        if found := self.artefacts():
            record["baseline_artefacts"] = to_json(found)
        return record
