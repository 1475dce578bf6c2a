"""Rules for keywords. Each takes a name and a value, and returns the value as a plain type or refuses it."""

import difflib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

Rule: TypeAlias = Callable[[str, Any], Any]


def suggestion(word: object, known: Iterable[str]) -> str:
    """The end of an error message about a misspelt name."""
    known = list(known)
    close = difflib.get_close_matches(str(word).lower(), known, n=1, cutoff=0.55)
    return (f"Did you mean {close[0]!r}? " if close else "") + f"Choose from: {', '.join(known)}."


@dataclass(frozen=True)
class Number:
    low: float
    high: float = np.inf
    includes_low: bool = False
    includes_high: bool = False
    per_pixel: bool = False  # set from the type, if that allows a DataArray

    def allows(self, value: Any) -> Any:
        above = value >= self.low if self.includes_low else value > self.low
        return above & (value <= self.high if self.includes_high else value < self.high)

    def __str__(self) -> str:
        lower = f"a finite number {'>=' if self.includes_low else '>'} {self.low:g}"
        return lower + (
            f" and {'<=' if self.includes_high else '<'} {self.high:g}" if self.high < np.inf else ""
        )

    def __call__(self, name: str, value: Any) -> Any:
        if isinstance(value, np.ndarray) and not value.ndim:
            value = value.item()
        if isinstance(value, xr.DataArray) and self.per_pixel and value.dtype.kind in "iuf":
            if value.chunks is None and not (allowed := self.allows(value.values)).all():
                raise ValueError(f"{name} must be {self} everywhere, but holds {value.values[~allowed][0]}")
            return value
        if isinstance(value, bool) or not isinstance(value, Real):
            several = ", or a DataArray of them" if self.per_pixel else ""
            shown = type(value).__name__ if hasattr(value, "dims") or hasattr(value, "shape") else repr(value)
            raise TypeError(f"{name} must be {self}{several}, not {shown}")
        if not self.allows(float(value)):
            raise ValueError(f"{name} must be {self}, not {value}")
        return float(value)


@dataclass(frozen=True)
class Whole:
    low: int
    high: int = 10**9

    def __call__(self, name: str, value: Any) -> int:
        allowed = (
            f"an integer from {self.low} to {self.high}" if self.high < 10**9 else f"an integer >= {self.low}"
        )
        if isinstance(value, bool) or not isinstance(value, Real):
            raise TypeError(f"{name} must be {allowed}, not {value!r}")
        if (
            not (isinstance(value, Integral) or float(value).is_integer())
            or not self.low <= float(value) <= self.high
        ):
            raise ValueError(f"{name} must be {allowed}, not {value}")
        return int(float(value))


@dataclass(frozen=True)
class OneOf:
    choices: tuple[Any, ...]

    def __call__(self, name: str, value: Any) -> Any:
        if not isinstance(value, str | Real | np.bool_) or value not in self.choices:
            raise ValueError(f"{name} must be {' or '.join(map(repr, self.choices))}, not {value!r}")
        return self.choices[self.choices.index(value)]


FLAG = OneOf((False, True))


@dataclass(frozen=True)
class FlagOr:
    otherwise: Rule

    def __call__(self, name: str, value: Any) -> Any:
        return bool(value) if isinstance(value, bool | np.bool_) else self.otherwise(name, value)


def spectra_array(name: str, value: Any) -> xr.DataArray:
    """Further spectra on the same axis, such as a reference. They reach `run` row for row."""
    if not isinstance(value, xr.DataArray):
        raise TypeError(f"{name} must be a DataArray along the spectral axis, not {type(value).__name__}")
    return value
