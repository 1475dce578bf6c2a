"""What each keyword may be. A keyword means the same in every method that takes it."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
import xarray as xr

from .methods.goldindec import COSTS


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
    per_pixel: bool = False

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


def _cost_function(name: str, value: Any) -> str:
    """Takes pybaselines' spellings: 'a_' and 's_' for the symmetry, or none for asymmetric."""
    prefix, _, cost = str(value).lower().partition("_")
    symmetry = {"a": "asymmetric", "s": "symmetric"}.get(prefix, prefix)
    spelt = f"asymmetric_{value}" if str(value) in COSTS else f"{symmetry}_{cost}"
    choices = tuple(f"{side}_{cost}" for side in ("asymmetric", "symmetric") for cost in COSTS)
    return OneOf(choices)(name, spelt if spelt in choices else value)


def _denoise(name: str, value: Any) -> bool | float:
    return (
        bool(value) if isinstance(value, bool | np.bool_) else Number(0, 1000, includes_low=True)(name, value)
    )


_FLAG, _TOLERANCE = OneOf((False, True)), Number(0, includes_low=True)
RULES: dict[str, Any] = {
    "lam": Number(0, per_pixel=True),
    "lam_1": Number(0, includes_low=True, per_pixel=True),
    "lam_2": Number(0, includes_low=True, per_pixel=True),
    "p": Number(0, 1, per_pixel=True),
    "peak_ratio": Number(0, 1, per_pixel=True),
    "threshold": Number(0, per_pixel=True),
    "asymmetric_coef": Number(0),
    "alpha_factor": Number(0, 1, includes_high=True),
    "num_std": Number(0, includes_low=True),
    "scale": Number(1, 10_000, includes_low=True, includes_high=True),
    "tol": _TOLERANCE,
    "tol_2": _TOLERANCE,
    "tol_3": _TOLERANCE,
    "diff_order": Whole(1, 3),
    "poly_order": Whole(0, 100),
    "max_iter": Whole(0),
    "max_iter_2": Whole(1),
    "max_passes": Whole(1),
    "flank": Whole(1),
    "half_window": Whole(1),
    "max_half_window": Whole(1),
    "smooth_half_window": Whole(0),
    "workers": Whole(1),
    "filter_order": OneOf((2, 4, 6, 8)),
    "curve": OneOf(("ipf", "poly", "whittaker")),
    "peaks": OneOf(("up", "down")),
    "spacing": OneOf(("index", "coordinate")),
    "cost_function": _cost_function,
    "denoise": _denoise,
    **dict.fromkeys(
        ("alternate_weighting", "use_original", "mask_initial_peaks", "lls", "decreasing"), _FLAG
    ),
}
_OPTIONAL = {
    "threshold",
    "scale",
    "half_window",
    "max_half_window",
    "smooth_half_window",
    "workers",
    "spacing",
    "peaks",
}
_EXCEPTIONS: dict[tuple[str, str], Any] = {
    ("auto", "diff_order"): Whole(2, 3),
    ("mpls", "p"): Number(0, 1, includes_low=True, per_pixel=True),
    ("iasls", "diff_order"): Whole(2, 3),
    ("jasls", "diff_order"): Whole(2, 3),
    ("cwt_br", "max_iter"): Whole(1, 10_000),
    ("iterative_average", "max_iter"): Whole(1),
}


def rule_for(method: str, name: str) -> Any:
    return _EXCEPTIONS.get((method, name), RULES.get(name))


def checked(method: str, name: str, value: Any) -> Any:
    """The value as a plain Python type, or an error with the name, the value and what is allowed."""
    rule = rule_for(method, name)
    is_left_open = value is None and (name in _OPTIONAL or (method, name) == ("auto", "diff_order"))
    return value if rule is None or is_left_open else rule(name, value)
