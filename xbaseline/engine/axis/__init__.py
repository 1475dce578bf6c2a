"""The spectral axis, and the labels that go with spectra. `Axis` is the axis as fits see it."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from xarray.indexes import PandasIndex

from ...kernels.compiler import Floats
from ...statistics.integrals import gaps_in, integral_weights
from ...vocabulary import AXES, UNITS, UNKNOWN_AXIS, plain
from ..arrays import Grid
from ..checks import TooShortError, warn, warnings_as_notes
from .finding import find_axis
from .numerals import numbers_in
from .ranges import as_pairs, as_places

_COUNTERS = (*AXES["pixel"], UNKNOWN_AXIS.name)  # names of coordinates that may only number the points


@dataclass(frozen=True)
class Axis:
    dim: Hashable
    name: Hashable
    x: Floats  # ascending; times are in seconds from `origin`
    order: slice | np.ndarray  # indexes the array's points into ascending order
    origin: Any = None
    units: str = ""
    is_counted: bool = False  # `x` only numbers the points
    is_recalibrated: bool = False  # known to be, though after a crop it may look the same or merely cut

    @classmethod
    def of(cls, da: xr.DataArray, dim: Hashable | None, uses_coordinate: bool = True) -> "Axis":
        dim, name = find_axis(da, dim)
        labels = da.coords.variables.get(name) if uses_coordinate else None
        origin, may_count = None, True
        if labels is None or labels.dtype.kind == "b" or not labels.size:
            x = np.arange(float(da.sizes[dim]))
        elif labels.dtype.kind in "UST" or (
            labels.dtype.kind == "O" and isinstance(labels.values[0], str | bytes)
        ):
            x = numbers_in(name, labels.values)
        elif labels.dtype.kind in "iuf":
            # An index gives its values much sooner than its variable does.
            index = da.xindexes.get(name)
            x = np.asarray((index.index if type(index) is PandasIndex else labels).values, dtype=float)
            may_count = plain(name) in _COUNTERS and not labels.attrs.get("units")
        else:
            # The variable's own values would be in UTC.
            origin, x = _seconds(labels.to_index() if hasattr(labels.dtype, "tz") else labels.values)
            may_count = origin is None
        if not np.isfinite(x).all():
            raise ValueError(
                f"the coordinate {name!r} has missing or infinite values: drop those points first"
            )
        steps = x[1:] - x[:-1]
        if (steps >= 0).all():
            order: slice | np.ndarray = slice(None)
        else:
            order = slice(None, None, -1) if (steps <= 0).all() else np.argsort(x, kind="stable")
        x = x[order]
        is_counted = may_count and len(x) > 0 and x[0] in (0, 1) and bool((np.diff(x) == 1).all())
        units = "" if labels is None else str(labels.attrs.get("units", ""))
        return cls(dim, name, x, order, origin, units, is_counted)

    @property
    def own_order(self) -> slice | np.ndarray:
        """Indexes ascending points back into the array's order."""
        return self.order if isinstance(self.order, slice) else np.argsort(self.order)

    def with_coordinate(self, da: xr.DataArray) -> "Axis":
        """For an axis that was made without it; unless that coordinate is of no use."""
        with warnings_as_notes(), suppress(ValueError):
            return Axis.of(da, self.name)
        return self

    def has_other_units(self, units: str) -> bool:
        """As far as both are known."""
        ours, theirs = (UNITS.get(plain(each)) for each in (self.units, units))
        return bool(ours and theirs and ours.units != theirs.units)

    def band(self, keyword: str, ends: Any) -> tuple[float, float]:
        """The limits of an area, within the axis."""
        ((low, high),) = self.ranges(keyword, [ends])
        inside = self.x[(self.x >= low) & (self.x <= high)]
        if len(inside) < 2 or not integral_weights(self.x, low, high).any() or inside[0] == inside[-1]:
            raise (ValueError if len(self.x) > 1 else TooShortError)(
                f"{keyword}: the range ({ends[0]}, {ends[1]}) holds fewer than two points of the axis "
                f"{self.name!r}, so it has no area"
            )
        overhang = max(self.x[0] - low if low > -np.inf else 0, high - self.x[-1] if high < np.inf else 0)
        if overhang > np.ptp(self.x) / len(self.x):
            warn(
                f"the band ({ends[0]}, {ends[1]}) reaches beyond the axis {self.name!r}, so only part of its "
                "area counts"
            )
        return float(max(low, self.x[0])), float(min(high, self.x[-1]))

    def ranges(self, keyword: str, ranges: Any) -> tuple[tuple[float, float], ...]:
        """Ranges in the units of `x`, low end first. Each must meet the axis."""
        result = []
        for ends in as_pairs(keyword, ranges):
            low, high = sorted(
                if_open if end is None else self.number(keyword, end)
                for end, if_open in zip(ends, (-np.inf, np.inf), strict=True)
            )
            if high < self.x[0] or low > self.x[-1]:
                raise ValueError(
                    f"{keyword}: the range ({ends[0]}, {ends[1]}) lies outside the axis {self.name!r}, "
                    f"which runs from {self.label(self.x[0])} to {self.label(self.x[-1])}"
                )
            result.append((low, high))
        return tuple(result)

    def places(self, keyword: str, places: Any) -> tuple[float, ...]:
        """Places in the units of `x`, ascending. Each must lie on the axis, or within a step of an end."""
        result = []
        steps = np.diff(self.x)[[0, -1]] if len(self.x) > 1 else (0, 0)
        for each in as_places(keyword, places):
            if not self.x[0] - steps[0] <= (number := self.number(keyword, each)) <= self.x[-1] + steps[1]:
                raise ValueError(
                    f"{keyword}: {each} lies outside the axis {self.name!r}, "
                    f"which runs from {self.label(self.x[0])} to {self.label(self.x[-1])}"
                )
            result.append(number)
        return tuple(sorted(set(result)))

    def label(self, value: float) -> Any:
        """The coordinate value at a place on `x`."""
        return float(value) if self.origin is None else self.origin + pd.Timedelta(seconds=value)

    def number(self, keyword: str, end: Any) -> float:
        """The place on `x` of a coordinate value."""
        try:
            if self.origin is None:
                number = float(end)
            elif isinstance(end, Real) and not isinstance(end, np.timedelta64):
                number = np.nan  # a bare number says nothing on an axis of times
            else:
                number = (as_time(end, self.origin) - self.origin) / pd.Timedelta(seconds=1)
        except (TypeError, ValueError):
            number = np.nan
        if np.isnan(number):
            zone = ", which has no time zone" if self.origin is not None and _has_zone(end) else ""
            raise ValueError(f"{keyword}: {end!r} is not a value on the axis {self.name!r}{zone}")
        return number

    def grid(self, spacing: str | None) -> Grid:
        if spacing != "coordinate":
            return Grid(self.x)
        steps = np.diff(self.x)
        if not steps.any():
            raise ValueError(f"spacing='coordinate' needs different values on the axis {self.name!r}")
        step = np.median(steps[steps > 0])
        is_even = np.abs(steps / step - 1).max() < 1e-9
        return Grid(self.x, None if is_even else (self.x - self.x[0]) / step)

    def gap(self, breaks: tuple[int, ...] = ()) -> tuple[Any, Any] | None:
        """The ends of the widest step that is far wider than those around it, and is no break."""
        gaps = [start for start in np.flatnonzero(gaps_in(self.x)) if start + 1 not in breaks]
        if not gaps:
            return None
        widest = max(gaps, key=lambda start: self.x[start + 1] - self.x[start])
        return self.label(self.x[widest]), self.label(self.x[widest + 1])


def _has_zone(value: Any) -> bool:
    with suppress(TypeError, ValueError):
        return pd.Timestamp(value).tz is not None
    return False


def as_time(value: Any, like: Any) -> Any:
    """As in xarray's `sel`, a time without a zone is in that of the axis.

    NumPy's own times are in UTC, and xarray gives those for single values of such an axis.
    """
    value = value.values[()] if isinstance(value, xr.DataArray) else value
    if isinstance(like, pd.Timestamp):
        time = pd.Timestamp(value)
        zone = "UTC" if like.tz and isinstance(value, np.datetime64) else like.tz
        return time.tz_localize(zone) if time.tz is None else time
    return pd.Timedelta(value) if isinstance(like, pd.Timedelta) else value


def _seconds(labels: Any) -> tuple[Any, Floats]:
    """An origin and the times since it. Objects that are neither times nor numbers just count the points."""
    if isinstance(labels[0], Real) and labels.dtype == object:
        return None, labels.astype(float)
    try:
        index = pd.Index(labels)
        origin = index.min()
        return origin, np.asarray(pd.to_timedelta(index - origin) / pd.Timedelta(seconds=1), dtype=float)
    except (TypeError, ValueError, NotImplementedError):
        return None, np.arange(float(len(labels)))
