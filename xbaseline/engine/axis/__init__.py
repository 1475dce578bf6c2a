"""The spectral axis, and the labels that go with spectra. `Axis` is the axis as fits see it."""

from collections.abc import Hashable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from xarray.indexes import PandasIndex

from ...kernels.compiler import Floats
from ..arrays import Grid
from .finding import find_axis
from .numerals import numbers_in
from .ranges import as_pairs, as_places

GAP = 5  # times the steps around it


@dataclass(frozen=True)
class Axis:
    dim: Hashable
    name: Hashable
    x: Floats  # ascending; times are in seconds from `origin`
    order: slice | np.ndarray  # indexes the array's points into ascending order
    origin: Any = None

    @classmethod
    def of(cls, da: xr.DataArray, dim: Hashable | None, uses_coordinate: bool = True) -> "Axis":
        dim, name = find_axis(da, dim)
        labels = da.coords.variables.get(name) if uses_coordinate else None
        origin = None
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
        else:
            origin, x = _seconds(labels.values)
        if not np.isfinite(x).all():
            raise ValueError(
                f"the coordinate {name!r} has missing or infinite values: drop those points first"
            )
        steps = x[1:] - x[:-1]
        if (steps >= 0).all():
            order: slice | np.ndarray = slice(None)
        else:
            order = slice(None, None, -1) if (steps <= 0).all() else np.argsort(x, kind="stable")
        return cls(dim, name, x[order], order, origin)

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
                is_pandas = isinstance(self.origin, pd.Timestamp | pd.Timedelta)
                number = ((type(self.origin)(end) if is_pandas else end) - self.origin) / pd.Timedelta(
                    seconds=1
                )
        except (TypeError, ValueError):
            number = np.nan
        if np.isnan(number):
            raise ValueError(f"{keyword}: {end!r} is not a value on the axis {self.name!r}")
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
        steps = self.x[1:] - self.x[:-1]
        if len(steps) < 3 or steps.max() <= GAP * steps.min():
            return None
        starts = np.flatnonzero(steps)
        steps = steps[starts]
        around = np.lib.stride_tricks.sliding_window_view(np.pad(steps, 4, "reflect"), 9)
        gaps = np.where(steps > GAP * np.median(around, axis=1), steps, 0)
        gaps[np.isin(starts + 1, breaks)] = 0
        widest = starts[gaps.argmax()]
        return (self.label(self.x[widest]), self.label(self.x[widest + 1])) if gaps.any() else None


def _seconds(labels: np.ndarray) -> tuple[Any, Floats]:
    """An origin and the times since it. Objects that are neither times nor numbers just count the points."""
    if isinstance(labels[0], Real) and labels.dtype == object:
        return None, labels.astype(float)
    try:
        index = pd.Index(labels)
        origin = index.min()
        return origin, np.asarray(pd.to_timedelta(index - origin) / pd.Timedelta(seconds=1), dtype=float)
    except (TypeError, ValueError, NotImplementedError):
        return None, np.arange(float(len(labels)))
