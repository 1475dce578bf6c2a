"""From a plan and the names and limits of bands to a table of them, made in the same pass as the fit."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ...statistics.integrals import gaps_in
from .. import history
from ..axis import Axis
from ..axis.labels import inherited
from ..bands import Bands, ranges_on
from ..declaring.operation import Method
from ..declaring.rules import suggestion
from ..outputs import Output
from . import mapping
from .plan import Plan

BAND, PAIR = "band", "pair"
SOURCES = "error_sources"  # an attribute
_OVER_LINE = {"band_baseline": "the straight line between the ends of each band"}
_INTERVAL = "half the width of the {}'s 90% interval"


class Request(NamedTuple):
    limits: Mapping[str, tuple[Any, Any]]
    ratios: Mapping[str, tuple[str, str]]
    is_over_line: bool

    @classmethod
    def checked(cls, limits: Any, ratios: Any, is_over_line: bool) -> "Request":
        ratios = {} if ratios is None else ratios
        for keyword, given, example in (
            ("bands", limits, "'G': (1520, 1640)"),
            ("ratios", ratios, "'D/G': ('D', 'G')"),
        ):
            if not isinstance(given, Mapping) or not all(isinstance(name, str) and name for name in given):
                raise TypeError(
                    f"{keyword} must be a dict with names as keys, such as {{{example}}}, not {given!r}"
                )
        if not limits:
            raise ValueError("bands must name at least one band")
        for name, pair in ratios.items():
            if not isinstance(pair, tuple | list) or len(pair) != 2:
                raise TypeError(f"the ratio {name!r} must be a pair of bands' names, not {pair!r}")
            if unknown := [each for each in pair if each not in list(limits)]:
                raise ValueError(
                    f"the ratio {name!r} takes {unknown[0]!r}, which is no band. "
                    f"{suggestion(unknown[0], limits)}"
                )
        return cls(limits, ratios, is_over_line)

    def on(self, axis: Axis) -> list[tuple[float, float]]:
        return [axis.band(f"band {name!r}", ends) for name, ends in self.limits.items()]


def _outputs(plan: Plan, request: Request, sources: str) -> tuple[Output, ...]:
    axis = plan.axis
    of_data = str(plan.da.attrs.get("units") or "")
    of_axis = axis.units if axis.origin is None else "s"
    of_area = f"{of_data} {of_axis}" if of_data and of_axis else ""
    since = f" since {axis.origin}" * isinstance(axis.origin, pd.Timestamp)
    described = {
        "area": ("area", of_area),
        "area_error": (_INTERVAL.format("area"), of_area),
        "height": ("height", of_data),
        "position": (f"position{since}", of_axis),
        "width": ("full width at half height", of_axis),
        "ratio": ("ratio of areas", ""),
        "ratio_error": (_INTERVAL.format("ratio"), ""),
    }
    outputs = []
    for name, (long_name, units) in described.items():
        attrs = {"long_name": long_name, "units": units, SOURCES: sources * name.endswith("error")}
        along = (PAIR, len(request.ratios)) if name.startswith("ratio") else (BAND, len(request.limits))
        if along[1]:
            outputs.append(Output(name, {key: text for key, text in attrs.items() if text}, along=along))
    return tuple(outputs)


def has_uncertainty(plan: Plan) -> bool:
    method = plan.job.operation
    if isinstance(method, Method) and method.check_uncertainty:
        with suppress(ValueError):
            plan.check_uncertainty()
            return True
    return False


class Measuring(NamedTuple):
    plan: Plan
    coords: dict[str, Any]
    attrs: dict[str, str]

    @classmethod
    def of(cls, plan: Plan, request: Request) -> "Measuring":
        limits, names = request.on(plan.axis), list(request.limits)
        pairs = np.array([[names.index(each) for each in pair] for pair in request.ratios.values()], int)
        is_uncertain = has_uncertainty(plan)
        bands = Bands(
            plan.axis.x,
            gaps_in(plan.axis.x),
            history.noise_factor(plan.da),
            ranges_on(plan.axis.x, limits),
            pairs.reshape(-1, 2),
            request.is_over_line,
            is_uncertain,
        )
        sources = "noise and the baseline's uncertainty" if is_uncertain else "noise alone"
        units = inherited({"units": plan.axis.units} if plan.axis.units else {})
        coords: dict[str, Any] = {BAND: np.array(names, object)}
        for name, ends in zip(("band_low", "band_high"), np.transpose(limits), strict=True):
            coords[name] = BAND, np.array(ends), units
        if request.ratios:
            coords[PAIR] = np.array(list(request.ratios), object)
        others = (name for name, each in plan.da.coords.items() if plan.axis.dim not in each.dims)
        kept = {*plan.da.dims, *others} - {plan.axis.dim}
        if taken := [name for name in coords if name in kept]:
            raise ValueError(f"the result needs the names {taken}: rename those coordinates first")
        job = plan.job._replace(bands=bands, own_outputs=_outputs(plan, request, sources))
        return cls(
            replace(plan, job=job), coords, {SOURCES: sources} | (_OVER_LINE if request.is_over_line else {})
        )

    @property
    def outputs(self) -> tuple[str, ...]:
        return *(each.name for each in self.plan.job.own_outputs), "status", "doubt"

    def dataset(self) -> xr.Dataset:
        found = mapping.as_dataset(self.plan, self.outputs)
        return found.assign_coords(self.coords).assign_attrs(self.attrs)
