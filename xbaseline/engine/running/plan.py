"""A call that has been checked, with its automatic choices made, ready to run."""

import functools
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from ...kernels.compiler import Floats, frozen
from ...kernels.status import CONSTANT
from ...statistics.sampling import draws, most_spectra, spread, wide_draws
from .. import checks, history
from ..arrays import Fit, Parameters
from ..axis import Axis, breaks, known
from ..axis.direction import direction_of
from ..axis.labels import is_description, to_json
from ..axis.pitfalls import warn_of_ignored_coordinates, warn_of_overlap
from ..axis.quantities import without_units
from ..axis.ranges import as_pairs, as_places
from ..checks import warn
from ..declaring.keywords import SHARED
from ..declaring.operation import Choice, Method, NewAxis, Operation, Record, Sample, Step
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
        raise checks.TooShortError(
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
        resolved["where"] = checks.checked_where(da, axis.dim, shared["where"])
    if shared.get("sigma") is not None:
        resolved["sigma"] = checks.checked_sigma(da, axis.dim, shared["sigma"])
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
    new_axis: NewAxis | None = None

    @classmethod
    def make(
        cls,
        da: xr.DataArray,
        operation: Operation,
        keywords: Mapping[str, Any],
        reader: Reader | None = None,
        is_recalibrated: bool = False,
    ) -> "Plan":
        checks.check_spectra(da)
        da = without_units(da)
        own = operation.checked({name: without_units(value) for name, value in keywords.items()})
        axis = Axis.of(da, own["dim"], operation.uses_axis)
        if is_recalibrated:
            axis = replace(axis, is_recalibrated=True)
        if operation.needs_coordinate and axis.is_counted:
            raise ValueError(
                f"{operation.name} needs the real values of the axis, but {axis.name!r} only numbers its "
                "points: give it a coordinate"
            )
        if operation.uses_axis and da.ndim > 1:
            warn_of_ignored_coordinates(da, axis)
        if isinstance(operation, Method):
            warn_of_overlap(axis)
        own.update(operation.settle(own, da, axis))
        shared = {name: own.pop(name) for name in SHARED if name in operation.keywords}
        follows_labels = (
            isinstance(operation, Method)
            and operation.follows_labels
            and (not operation.choice or operation.must_choose(own))
        )
        firsts = () if shared.get("breaks") is None else breaks.first_points(axis, shared["breaks"])
        resolved = _resolved(shared, da, axis, firsts, follows_labels)

        parameters: Parameters = {}
        per_point: dict[str, xr.DataArray] = {
            name: resolved[name] for name in ("where", "sigma") if name in resolved
        }
        per_pixel = {}
        for name, value in own.items():
            keyword = operation.keywords.get(name)
            if keyword is None or value is None:
                parameters[name] = value
            elif keyword.rule is spectra_array:
                per_point[name] = checks.checked_per_point(name, da, axis.dim, value)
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
        if isinstance(operation, Step) and operation.new_axis:
            return plan._onto(operation.new_axis(own, da, axis))
        if operation.choice and operation.must_choose(own):
            return plan._with_choices(operation.choice, settings)
        return plan

    def _onto(self, new: NewAxis) -> "Plan":
        along = self.axis.dim, new.template.sizes[self.axis.dim]
        output = self.job.declared["spectra"]._replace(per_point=False, along=along)
        return replace(self, job=self.job._replace(own_outputs=(output,), picks=new.picks), new_axis=new)

    def _with_choices(self, choice: Choice, settings: Parameters) -> "Plan":
        operation = self.job.operation
        pixels, spectra = self.wide_sample() if choice.needs_variety else self.sample(_SAMPLE_SIZE)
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
    def attributes(self) -> Mapping[str, str | None]:
        return self.job.operation.attributes(self.record)

    @functools.cached_property
    def _entry(self) -> history.Entry:
        operation, record = self.job.operation, self.record
        axis = self.axis if operation.uses_axis else self.axis.with_coordinate(self.da)
        entry = history.Entry({"step": record.name, "axis": history.axis_summary(axis)}, {})
        if self.new_axis:
            entry.fields["new_axis"] = history.axis_summary(Axis.of(self.new_axis.template, axis.name))
        if record.noise_factor:
            entry.fields["noise_factor"] = record.noise_factor
        settings = entry.fields["settings"] = {}
        for name, value in (record.settings if record.repeating is None else record.repeating).items():
            keyword = operation.keywords.get(name)
            if name == "dim" or not (keyword or operation.passed_on):
                continue
            if name in self.per_point and self.per_point[name].dims == (axis.dim,):
                settings[name] = history.along_axis(self.per_point[name].data[axis.order], axis, entry.lazy)
            elif keyword and keyword.rule is known.known_spectra and value and not known.is_recorded(value):
                settings[name] = history.along_axis(self.job.parameters[name], axis, entry.lazy)
            else:
                settings[name] = history.encoded(value)
        return entry

    def attributes_of(self, output: str) -> Mapping[str, str | None]:
        """With the record of all that has led to that output."""
        if not self.attributes:
            kept = self.da.attrs.get(history.ATTRIBUTE)
            return {} if kept is None else {history.ATTRIBUTE: kept}
        return {**self.attributes, history.ATTRIBUTE: history.appended(self.da, self._entry, output)}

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
        arrays = {
            name: np.broadcast_to(read_pixels(each.variable, sizes, dim, pixels), data.shape)
            for name, each in self.per_point.items()
        }
        screened = self.job.standardise(data, arrays, self.job.arithmetic_type(data.dtype))
        return frozen(screened.spectra), screened.outcome

    def _drawn(self, draws: Iterable[np.ndarray], enough: int, wanted: int) -> tuple[np.ndarray, Floats]:
        """Pixel numbers and spectra, from the first draw with enough usable ones, or else the last."""
        if not self.da.size:
            return np.empty(0, int), np.empty((0, len(self.axis.x)))
        choice = self.job.operation.choice
        for pixels in draws:
            spectra, outcome = self.read(pixels)
            usable = np.flatnonzero(
                (outcome == 0) | (outcome == CONSTANT) & bool(choice and choice.takes_constant)
            )
            if len(usable) >= enough:
                break
        rows = usable[spread(len(usable), wanted)]
        return pixels[rows], spectra[rows]

    def sample(self, wanted: int) -> tuple[np.ndarray, Floats]:
        """Flat pixel numbers of some usable spectra, and those spectra."""
        points = len(self.axis.x)
        return self._drawn(draws(self.da.size // points, points), _ENOUGH_USABLE, wanted)

    def wide_sample(self) -> tuple[np.ndarray, Floats]:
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
