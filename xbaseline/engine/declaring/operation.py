"""The record of a method or a step: all that the engine knows of it."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...kernels.compiler import Floats
from ..arrays import Fit, Grid, Parameters
from ..axis import Axis
from ..axis.labels import to_json
from ..outputs import DIVIDED, OF_EVERY_METHOD, OWN_DOUBT, UNCERTAINTY, Output
from .keywords import Keyword
from .limits import SingleLimits
from .rules import suggestion

OPERATIONS: dict[str, "Operation"] = {}  # filled by `decorators`


class Sample(NamedTuple):
    """Usable spectra from across an array, and how they are to be treated."""

    spectra: Floats
    positions: np.ndarray  # [spectrum, dimension]: the indices of each in the array
    grid: Grid
    settings: Parameters  # the call's, with the shared keywords
    fit: Callable[..., Fit]  # the method on other spectra; keywords give a setting for each
    threads: int


class Choice(NamedTuple):
    """Settings that are chosen once for a whole array."""

    is_open: Callable[[Parameters], bool]
    make: Callable[[Sample], Parameters]
    needs_variety: bool = False  # a large sample, rather than a few typical spectra
    takes_constant: bool = False  # whether a constant spectrum is of use


class Record(NamedTuple):
    """What a result says of how it was made."""

    name: str
    settings: Parameters
    title: str  # of a plot
    artefacts: Mapping[str, list[list[Any]]] = {}  # ranges on the axis, by kind
    note: str = ""  # what a reader of the settings must know
    repeating: Parameters | None = None  # the keywords that repeat the call, if `settings` are not those
    attrs: Mapping[str, str | None] = {}  # further attributes of a step's result; None removes one
    noise_factor: float | None = None  # by which it hides noise from differences between points


class NewAxis(NamedTuple):
    """Of a step that gives spectra on other points."""

    template: xr.DataArray  # with the result's dimensions and coordinates
    picks: slice | np.ndarray | None = None  # if they are some of the old points, and there is nothing to run


def title_of(name: str, settings: Parameters, shown: tuple[str, ...]) -> str:
    numbers = [key for key in shown if isinstance(settings[key], int | float)]
    return ", ".join([name, *(f"{key} = {settings[key]:.3g}" for key in numbers)])


def _named(name: str) -> "Operation":
    return OPERATIONS[name]


@dataclass(frozen=True, kw_only=True, eq=False)
class Operation(ABC):
    # `decorators` reads these five from the declaration.
    name: str
    doc: str
    keywords: Mapping[str, Keyword]
    passed_on: str | None  # the parameter that collects unknown keywords, if they are allowed
    titled: tuple[str, ...]  # keywords to show in a plot's title; by default the first that is positional

    run: Callable[..., Any]  # see `arrays`
    further_outputs: tuple[Output, ...] = ()
    takes_out: bool = False  # so quick that a copy would show: `run` may get an array `out` to write into
    fewest_points: Callable[[Parameters], int] = lambda parameters: 1
    uses_axis: bool = True  # otherwise the points stay in their order, and the coordinate is not read
    needs_coordinate: bool = False  # on the numbers of the points it would be wrong
    # In this order: fill in or change settings; refuse what is wrong only on this axis; choose from a sample.
    settle: Callable[[Parameters, xr.DataArray, Axis], Parameters] = lambda parameters, da, axis: {}
    check: Callable[[Grid, Parameters], None] = lambda grid, parameters: None
    choice: Choice | None = None
    describe: Callable[[Parameters, Axis], Record] | None = None  # if name and settings are not the record

    def __reduce__(self) -> tuple[Any, ...]:
        """By name: a Numba function would recompile on each worker, and give Dask unstable keys."""
        return _named, (self.name,)

    def __dask_tokenize__(self) -> str:
        return self.name

    @property
    @abstractmethod
    def outputs(self) -> dict[str, Output]:
        """All that can be asked for."""

    @property
    @abstractmethod
    def takes_single(self) -> bool: ...

    @abstractmethod
    def attributes(self, record: Record) -> Mapping[str, str | None]: ...

    def checked_as_given(self, given: Mapping[str, Any]) -> Parameters:
        """Only those keywords, even if others are needed."""
        unknown = {name: value for name, value in given.items() if name not in self.keywords}
        if unknown and not self.passed_on:
            name = next(iter(unknown))
            raise TypeError(f"{self.name} has no keyword {name!r}. {suggestion(name, self.keywords)}")
        checked = {
            name: each.checked(name, given[name]) for name, each in self.keywords.items() if name in given
        }
        return {**checked, self.passed_on: unknown} if self.passed_on else checked

    def checked(self, given: Mapping[str, Any]) -> Parameters:
        """Every keyword, with its default if it is not given."""
        checked = self.checked_as_given(given)
        if lacking := [
            name for name, each in self.keywords.items() if each.is_required and name not in given
        ]:
            raise TypeError(f"{self.name} needs {lacking[0]}=")
        return {name: each.default for name, each in self.keywords.items()} | checked

    def name_of(self, output: str, da: xr.DataArray) -> Hashable:
        """Of a result that is one array."""
        return da.name if output in ("corrected", "divided", "spectra") else output

    def must_choose(self, parameters: Parameters) -> bool:
        return self.choice is not None and self.choice.is_open(parameters)

    def record(self, settings: Parameters, axis: Axis) -> Record:
        if self.describe:
            return self.describe(settings, axis)
        return Record(self.name, settings, title_of(self.name, settings, self.titled))


@dataclass(frozen=True, kw_only=True, eq=False)
class Method(Operation):
    """Gives a baseline."""

    run: Callable[..., Fit]
    single: SingleLimits | None = None  # without them, `run` always gets float64
    # Unless its choice is made, labels such as "transmittance" set the direction.
    follows_labels: bool = False
    spans_breaks: Callable[[Parameters], bool] = lambda parameters: False  # otherwise `run` gets each side
    # Called with the error, the grid, the parameters, and the numbers of spectra in the chunk and the array.
    on_total_failure: Callable[[Exception, Grid, Parameters, int, int], None] = lambda *arguments: None

    # Raises if these settings give none. Otherwise `run` may get `with_uncertainty=True`.
    check_uncertainty: Callable[[Parameters], None] | None = None
    # What to warn of, if anything; given the method's own doubts where the spectra are already fitted.
    warning: Callable[[Parameters, Axis, np.ndarray | None, Sample | None], str | None] | None = None

    is_recorded: bool = True  # otherwise it leaves the spectra as they are

    @functools.cached_property
    def outputs(self) -> dict[str, Output]:
        on_request = (DIVIDED, UNCERTAINTY, OWN_DOUBT)
        return {each.name: each for each in (*OF_EVERY_METHOD, *self.further_outputs, *on_request)}

    @property
    def takes_single(self) -> bool:
        return self.single is not None

    @property
    def fit_outputs(self) -> tuple[str, ...]:
        return tuple(each.name for each in (*OF_EVERY_METHOD, *self.further_outputs))

    def attributes(self, record: Record) -> Mapping[str, str | None]:
        if not self.is_recorded:
            return {}
        attrs = {"baseline_method": record.name, "baseline_parameters": to_json(record.settings)}
        if record.artefacts:
            attrs["baseline_artefacts"] = to_json(record.artefacts)
        if record.note:
            attrs["baseline_note"] = record.note
        return attrs


@dataclass(frozen=True, kw_only=True, eq=False)
class Step(Operation):
    """Gives spectra."""

    # With further outputs, it is told which `outputs` are wanted, and returns those by name.
    run: Callable[..., Floats | dict[str, np.ndarray]]
    # The result's attribute that gets the step's name. With "_parameters", another gets its settings.
    attribute: str
    keeps_units: bool = True
    is_exact: bool = False  # `run` gives the same from float32 spectra, so they need not be converted
    wanted: Callable[[Mapping[str, Any]], str] = lambda given: "spectra"  # the output that a call asks for
    result_name: str | None = None  # if it gives another quantity
    new_axis: Callable[[Parameters, xr.DataArray, Axis], NewAxis] | None = None

    @functools.cached_property
    def outputs(self) -> dict[str, Output]:
        outputs = Output.spectra("spectra", self.keeps_units), *self.further_outputs
        return {each.name: each for each in outputs}

    @property
    def takes_single(self) -> bool:
        return self.is_exact

    def name_of(self, output: str, da: xr.DataArray) -> Hashable:
        return self.result_name or super().name_of(output, da)

    def attributes(self, record: Record) -> Mapping[str, str | None]:
        settings = to_json(record.settings)
        return {self.attribute: record.name, f"{self.attribute}_parameters": settings, **record.attrs}
