"""A call that has been checked, with its automatic choices made, ready to run."""

import functools
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from ...kernels.compiler import Floats, frozen
from ...statistics.sampling import draws, most_spectra, spread, wide_draws
from .. import checks
from ..arrays import Fit, Parameters
from ..axis import Axis, breaks, known
from ..axis.direction import direction_of
from ..axis.labels import is_description, to_json
from ..axis.pitfalls import warn_of_ignored_coordinates, warn_of_overlap
from ..axis.quantities import without_units
from ..axis.ranges import as_pairs, as_places
from ..checks import warn
from ..declaring.keywords import SHARED
from ..declaring.operation import Choice, Method, Operation, Record, Sample
from ..declaring.rules import spectra_array
from .blocks import fit_block
from .job import Job
from .pixels import Reader, pixel_sizes, read_pixels, reader_of
from .threads import spare_cores

_SAMPLE_SIZE = 32
_ENOUGH_USABLE = 12


def _excluded(axis: Axis, exclude: Any, name: str, fewest: int) -> np.ndarray | None:
    """The points in `exclude`. The others must be enough for the operation."""
    if len(axis.x) < fewest:
        raise ValueError(
            f"{name} needs at least {fewest} points; {axis.dim!r} is too short, with {len(axis.x)}"
        )
    if exclude is None:
        return None
    excluded = np.zeros(len(axis.x), bool)
    for low, high in axis.ranges("exclude", exclude):
        excluded |= (axis.x >= low) & (axis.x <= high)
    if (left := (~excluded).sum()) < fewest:
        raise ValueError(f"{name} needs at least {fewest} points, but exclude leaves {left}")
    return excluded


def _check_sides(job: Job, axis: Axis, fewest: int) -> None:
    for side in breaks.sides(job.grid.breaks, len(axis.x)):
        x = axis.x[side] if job.excluded is None else axis.x[side][~job.excluded[side]]
        if len(x) < fewest:
            raise ValueError(
                f"{job.operation.name} needs at least {fewest} points on each side of a break, but has "
                f"{len(x)} from {axis.label(axis.x[side][0])} to {axis.label(axis.x[side][-1])}"
            )


def _spacing(axis: Axis, given: str | None, firsts: tuple[int, ...]) -> str:
    if given is None and (gap := axis.gap(firsts)):
        warn(
            f"the axis {axis.name!r} has a gap from {gap[0]} to {gap[1]}, and the fit treats "
            "its two sides as neighbours. Pass spacing='coordinate' to allow for the gap, or "
            "spacing='index' to keep this."
        )
    return given or "index"


def _resolved(
    shared: Parameters, da: xr.DataArray, axis: Axis, firsts: tuple[int, ...], follows_labels: bool
) -> Parameters:
    """The shared keywords that shape the result, with what was left open decided."""
    resolved: Parameters = {"dim": str(axis.name)}
    if "peaks" in shared:
        resolved["peaks"] = shared["peaks"] or direction_of(da, follows_labels)
    if shared.get("exclude") is not None:
        resolved["exclude"] = shared["exclude"]
    if firsts:
        resolved["breaks"] = shared["breaks"]
    if is_description(shared.get("where")):
        warn("a record only describes its mask, so none is applied: pass where= again, or None")
    elif shared.get("where") is not None:
        checks.check_where(da, shared["where"])
        resolved["where"] = shared["where"]
    if shared.get("precision"):
        resolved["precision"] = shared["precision"]
    if "spacing" in shared:
        resolved["spacing"] = _spacing(axis, shared["spacing"], firsts)
    return resolved


@dataclass(frozen=True)
class Plan:
    da: xr.DataArray
    axis: Axis
    job: Job
    per_point: dict[str, xr.DataArray]
    per_pixel: dict[str, xr.DataArray]
    record: Record
    reader: Reader | None = None  # of samples, if they are not to be read from `da` as they are
    chosen_from: Sample | None = None  # if settings were left to a choice

    @classmethod
    def make(
        cls,
        da: xr.DataArray,
        operation: Operation,
        keywords: Mapping[str, Any],
        reader: Reader | None = None,
    ) -> "Plan":
        checks.check_spectra(da)
        da = without_units(da)
        own = operation.checked({name: without_units(value) for name, value in keywords.items()})
        axis = Axis.of(da, own["dim"], operation.uses_axis)
        if operation.uses_axis and da.ndim > 1:
            warn_of_ignored_coordinates(da, axis)
        if isinstance(operation, Method):
            warn_of_overlap(axis)
        own.update(operation.settle(own, da, axis))
        shared = {name: own.pop(name) for name in SHARED if name in operation.keywords}
        follows_labels = (
            isinstance(operation, Method) and operation.follows_labels and operation.must_choose(own)
        )
        firsts = () if shared.get("breaks") is None else breaks.first_points(axis, shared["breaks"])
        resolved = _resolved(shared, da, axis, firsts, follows_labels)

        parameters: Parameters = {}
        per_point = {"where": resolved["where"]} if "where" in resolved else {}
        per_pixel = {}
        for name, value in own.items():
            keyword = operation.keywords.get(name)
            if keyword is None or value is None:
                parameters[name] = value
            elif keyword.rule is spectra_array:
                checks.check_per_point(name, da, axis.dim, value)
                per_point[name] = value
            elif keyword.rule is known.known_spectra:
                parameters[name] = known.on_axis(name, value, da, axis)
            elif keyword.rule is as_places:
                parameters[name] = axis.places(name, value)
            elif keyword.per_pixel and isinstance(value, xr.DataArray):
                per_pixel[name] = value
            else:
                parameters[name] = axis.ranges(name, value) if keyword.rule is as_pairs else value
        checks.check_per_pixel(da, axis.dim, per_pixel)

        job = Job(
            operation=operation,
            parameters=parameters,
            excluded=_excluded(axis, resolved.get("exclude"), operation.name, operation.fewest_points(own)),
            grid=axis.grid(resolved.get("spacing"))._replace(breaks=firsts),
            order=axis.order,
            peaks=resolved.get("peaks", "up"),
            is_double="precision" in resolved,
            per_point=tuple(per_point),
            per_pixel=tuple(per_pixel),
            workers=shared["workers"],
        )
        if firsts:
            _check_sides(job, axis, operation.fewest_points(own))
        for side in job.sides():
            operation.check(side.grid, side.parameters)
        settings = {**own, **resolved}
        plan = cls(da, axis, job, per_point, per_pixel, operation.record(settings, axis), reader)
        if operation.choice and operation.must_choose(own):
            return plan._with_choices(operation.choice, settings)
        return plan

    def _with_choices(self, choice: Choice, settings: Parameters) -> "Plan":
        operation = self.job.operation
        pixels, spectra = self._wide_sample() if choice.needs_variety else self.sample(_SAMPLE_SIZE)
        shape = 1, *pixel_sizes(self.da, self.axis.dim).values()
        positions = np.transpose(np.unravel_index(pixels, shape))
        # One setting is chosen for all pixels, so others that vary by pixel count with their middle value.
        typical = {name: float(np.nanmedian(value.values)) for name, value in self.per_pixel.items()}

        def fit(rows: Floats, **changes: Floats) -> Fit:
            assert isinstance(operation, Method)
            as_sampled = self.job._replace(order=slice(None), excluded=None, peaks="up", is_double=True)
            parameters = {**self.job.parameters, **typical}
            job = as_sampled._replace(parameters=parameters, per_point=(), per_pixel=tuple(changes))
            return fit_block(job, operation, rows, changes)

        threads = self.job.workers or spare_cores()
        sample = Sample(spectra, positions, self.job.grid, {**settings, **self.job.parameters}, fit, threads)
        with np.errstate(all="ignore"):
            choices = choice.make(sample)
        if not len(spectra) and self.da.size:
            shown = {name: value for name, value in choices.items() if isinstance(value, int | float)}
            warn(f"no usable spectrum was found in a sample, so {operation.name} takes {to_json(shown)}")
        job = self.job._replace(parameters={**self.job.parameters, **choices})
        record = operation.record({**settings, **choices}, self.axis)
        return replace(self, job=job, record=record, chosen_from=sample)

    @functools.cached_property
    def attributes(self) -> dict[str, str]:
        return self.job.operation.attributes(self.record)

    def check_uncertainty(self) -> None:
        operation = self.job.operation
        assert isinstance(operation, Method) and operation.check_uncertainty
        operation.check_uncertainty(self.job.parameters)

    def warn_of_doubts(self, doubts: np.ndarray | None = None) -> None:
        """`doubts` are the method's own, if the spectra are already fitted."""
        warning = self.job.operation.warning if isinstance(self.job.operation, Method) else None
        with np.errstate(all="ignore"):
            message = warning and warning(self.job.parameters, self.axis, doubts, self.chosen_from)
        if message:
            warn(message, checks.DoubtWarning)

    @property
    def is_sweep(self) -> bool:
        return any(set(each.dims) - set(self.da.dims) for each in self.per_pixel.values())

    def read(self, pixels: np.ndarray) -> tuple[Floats, np.ndarray]:
        """The spectra at flat pixel numbers as methods take them, and a status that is zero if usable."""
        dim = self.axis.dim
        sizes = pixel_sizes(self.da, dim)
        data = (self.reader or reader_of(self.da, dim))(pixels)
        where = None
        if "where" in self.per_point:
            where = read_pixels(self.per_point["where"].variable, sizes, dim, pixels)
            where = np.broadcast_to(where, data.shape)
        screened = self.job.standardise(data, where, self.job.arithmetic_type(data.dtype))
        return frozen(screened.spectra), screened.outcome

    def _drawn(self, draws: Iterable[np.ndarray], enough: int, wanted: int) -> tuple[np.ndarray, Floats]:
        """Pixel numbers and spectra, from the first draw with enough usable ones, or else the last."""
        if not self.da.size:
            return np.empty(0, int), np.empty((0, len(self.axis.x)))
        for pixels in draws:
            spectra, outcome = self.read(pixels)
            usable = np.flatnonzero(outcome == 0)
            if len(usable) >= enough:
                break
        rows = usable[spread(len(usable), wanted)]
        return pixels[rows], spectra[rows]

    def sample(self, wanted: int) -> tuple[np.ndarray, Floats]:
        """Flat pixel numbers of some usable spectra, and those spectra."""
        points = len(self.axis.x)
        return self._drawn(draws(self.da.size // points, points), _ENOUGH_USABLE, wanted)

    def _wide_sample(self) -> tuple[np.ndarray, Floats]:
        points = len(self.axis.x)
        draws = wide_draws(pixel_sizes(self.da, self.axis.dim), points)
        most = most_spectra(points)
        return self._drawn(draws, most // 8, most)

    def isel(self, indexers: Mapping[Hashable, Any]) -> "Plan":
        """The same settings, on part of the array."""

        def part(array: xr.DataArray) -> xr.DataArray:
            return array.isel(indexers, missing_dims="ignore")

        return replace(
            self,
            da=part(self.da),
            reader=None,
            per_point={name: part(each) for name, each in self.per_point.items()},
            per_pixel={name: part(each) for name, each in self.per_pixel.items()},
        )
