"""Keywords, read from annotations: a signature is the one home of their types, defaults and rules."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias, TypedDict, Union, get_args, get_origin

import xarray as xr

from ..axis.known import known_spectra
from ..axis.ranges import as_pairs, as_places
from .rules import FLAG, Number, OneOf, Rule, Whole, spectra_array

PerPixel: TypeAlias = float | xr.DataArray
Ranges: TypeAlias = Annotated[Sequence[tuple[Any, Any]] | tuple[Any, Any] | None, as_pairs]
Places: TypeAlias = Annotated[Sequence[Any] | float | None, as_places]
Known: TypeAlias = Annotated[xr.DataArray | Sequence[xr.DataArray] | None, known_spectra]
Peaks: TypeAlias = Literal["up", "down"] | None
Spacing: TypeAlias = Literal["index", "coordinate"] | None
Precision: TypeAlias = Literal["double"] | None
Workers: TypeAlias = Annotated[int | None, Whole(1)]


class _Unset:
    def __repr__(self) -> str:
        return "<unset>"


UNSET: Any = _Unset()  # None and False are values that an outside function may be given


class StepKeywords(TypedDict, total=False):
    """The engine acts on the keywords of these classes itself. Each defaults to None."""

    dim: Hashable | None
    workers: Workers


class FittingKeywords(StepKeywords, total=False):
    where: xr.DataArray | None
    exclude: Ranges
    breaks: Places
    precision: Precision


class MethodKeywords(FittingKeywords, total=False):
    peaks: Peaks


class SmootherKeywords(MethodKeywords, total=False):
    spacing: Spacing


class WeightedKeywords(MethodKeywords, total=False):
    sigma: Annotated[xr.DataArray | None, spectra_array]


class WeightedSmootherKeywords(SmootherKeywords, WeightedKeywords, total=False):
    pass


SHARED = tuple(WeightedSmootherKeywords.__annotations__)


def bare(annotation: Any) -> Any:
    """The type, without its rule."""
    return get_args(annotation)[0] if get_origin(annotation) is Annotated else annotation


class Keyword(NamedTuple):
    default: Any
    rule: Rule | None
    exempt: tuple[str | None, ...]  # values that the rule does not see, such as "auto"

    @classmethod
    def of(cls, annotation: Any, default: Any) -> "Keyword":
        """`Annotated[type, rule]` gives a rule. A bool or a Literal needs none, and None is left alone."""
        kind = bare(annotation)
        members = get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)
        words = tuple(word for each in members if get_origin(each) is Literal for word in get_args(each))
        unset = (None,) if NoneType in members else ()
        if kind is not annotation:
            rule = get_args(annotation)[1]
            if isinstance(rule, Number) and xr.DataArray in members:
                rule = replace(rule, per_pixel=True)
            return cls(default, rule, (*words, *unset))
        if kind is bool:
            return cls(default, FLAG, unset)
        return cls(default, OneOf(words) if words else None, unset)

    @property
    def per_pixel(self) -> bool:
        return isinstance(self.rule, Number) and self.rule.per_pixel

    @property
    def is_required(self) -> bool:
        return self.default is None and None not in self.exempt

    def checked(self, name: str, value: Any) -> Any:
        """The value as a plain Python type, or an error with the name, the value and what is allowed."""
        if self.rule is None or (isinstance(value, str | NoneType) and value in self.exempt):
            return value
        return self.rule(name, value)
