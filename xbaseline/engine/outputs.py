"""The variables that a result can hold."""

import functools
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..kernels import status
from . import doubt


@functools.cache
def result_type(data_type: np.dtype) -> np.dtype:
    return np.result_type(data_type, np.float32)


class Output(NamedTuple):
    name: str
    attrs: Mapping[str, Any]
    dtype: type | None = float  # None for spectra, which take the input's type and attributes
    per_point: bool = False  # otherwise it has one value for each spectrum
    has_data_units: bool = False
    along: tuple[Hashable, int] | None = None  # a dimension of its own, and its length

    @classmethod
    def spectra(cls, name: str, has_data_units: bool = True) -> "Output":
        return cls(name, {}, dtype=None, per_point=True, has_data_units=has_data_units)

    def core_shape(self, points: int) -> tuple[int, ...]:
        """For each spectrum."""
        return (self.along[1],) if self.along else (points,) if self.per_point else ()

    def type_for(self, data_type: np.dtype) -> np.dtype:
        return result_type(data_type) if self.dtype is None else np.dtype(self.dtype)


_STATUS_FLAGS = {
    "long_name": "outcome of the baseline fit",
    "flag_values": np.arange(len(status.MEANINGS), dtype=np.int8),
    "flag_meanings": " ".join(status.MEANINGS),
}
_DOUBT_FLAGS = {
    "long_name": "reasons to doubt the baseline",
    "flag_masks": np.array(list(doubt.MEANINGS), dtype=np.int8),
    "flag_meanings": " ".join(doubt.MEANINGS.values()),
}
# On request only. The attribute tells it from spectra that had their baseline subtracted.
DIVIDED = Output("divided", {"baseline_removal": "divided"}, dtype=None, per_point=True)
UNCERTAINTY = Output(
    "uncertainty",
    {"long_name": "half the width of the baseline's 90% interval"},
    dtype=None,
    per_point=True,
    has_data_units=True,
)
# The doubts that cost nothing, as the method found them on its way. They never reach a result.
OWN_DOUBT = Output("own_doubt", {}, np.int8)
OF_EVERY_METHOD = (
    Output.spectra("baseline"),
    Output.spectra("corrected"),
    Output("iterations", {"long_name": "rounds of the baseline fit"}, np.int32),
    Output("status", _STATUS_FLAGS, np.int8),
    Output("doubt", _DOUBT_FLAGS, np.int8),
)
