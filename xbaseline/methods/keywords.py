"""Keywords that several methods take. Where pybaselines has the same method, they mean what they do there."""

from typing import Annotated, Literal, TypeAlias

from ..engine.arrays import Parameters
from ..engine.declaring.keywords import PerPixel
from ..engine.declaring.rules import Number, Whole

Lam: TypeAlias = Annotated[PerPixel | Literal["auto"], Number(0)]
FixedLam: TypeAlias = Annotated[PerPixel, Number(0)]
Multiplier: TypeAlias = Annotated[PerPixel, Number(0, includes_low=True)]  # of a further term
Asymmetry: TypeAlias = Annotated[PerPixel, Number(0, 1)]
DiffOrder: TypeAlias = Annotated[int, Whole(1, 3)]
PolyOrder: TypeAlias = Annotated[int, Whole(0, 100)]
HalfWindow: TypeAlias = Annotated[int | None, Whole(1)]
MaxIter: TypeAlias = Annotated[int, Whole(0)]  # refits after the first solve
Tolerance: TypeAlias = Annotated[float, Number(0, includes_low=True)]


def above_diff_order(parameters: Parameters) -> int:
    return parameters["diff_order"] + 1


def above_poly_order(parameters: Parameters) -> int:
    return parameters["poly_order"] + 1
