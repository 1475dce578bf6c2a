"""Files that hold several named things: which one is meant, or whether they make one array."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from .errors import FormatError

_MOST_LISTED = 30


def pick(names: Sequence[str], variable: str | int | None, things: str) -> int:
    """By its name, or else by its number from zero."""
    found = [index for index, name in enumerate(names) if variable in (None, name)]
    if len(found) == 1:
        return found[0]
    if not found and str(variable).isdecimal() and int(str(variable)) < len(names):
        return int(str(variable))
    choices = ", ".join(f"{index} {name[:80]!r}" for index, name in enumerate(names[:_MOST_LISTED]))
    more = ", …" if len(names) > _MOST_LISTED else ""
    raise FormatError(
        f"pick one of its {len(names)} {things} with variable=, by name or number: {choices}{more}"
    )


def axis_of(da: xr.DataArray) -> np.ndarray:
    return da[da.dims[-1]].values


def have_same_axis(one: xr.DataArray, other: xr.DataArray) -> bool:
    """To a thousandth of a step, which allows for rounding in a header or an export."""
    x, other_x = axis_of(one), axis_of(other)
    if x.shape != other_x.shape or x.dtype.kind not in "iuf" or other_x.dtype.kind not in "iuf":
        return np.array_equal(x, other_x)
    with np.errstate(all="ignore"):
        return bool((np.abs(x.astype(float) - other_x) <= 1e-3 * np.ptp(x.astype(float)) / len(x)).all())


def quantities(da: xr.DataArray) -> tuple[Any, ...]:
    """What is measured against what."""
    return da.name, da.attrs.get("units"), da.dims[-1], da[da.dims[-1]].attrs.get("units")


def _are_equal(one: Any, other: Any) -> bool:
    is_array = isinstance(one, np.ndarray) or isinstance(other, np.ndarray)
    return np.array_equal(one, other) if is_array else bool(one == other)


def shared_attributes(attributes: Sequence[Mapping[Any, Any]]) -> dict[Any, Any]:
    return {
        key: value
        for key, value in attributes[0].items()
        if all(key in each and _are_equal(each[key], value) for each in attributes)
    }


def times_acquired(arrays: Sequence[xr.DataArray]) -> np.ndarray | None:
    """NaT for those that do not say."""
    try:
        times = np.array([each.attrs.get("acquired", "NaT") for each in arrays], "datetime64[us]")
    except (ValueError, TypeError):  # a netCDF file may use the name for anything
        return None
    return None if np.isnat(times).all() else times


def one_or_all(
    names: Sequence[str], read: Callable[[int], xr.DataArray], variable: str | int | None, things: str
) -> xr.DataArray:
    """Unless one is picked, single spectra of one kind on one axis are stacked."""
    if variable is not None or len(names) == 1:
        return read(pick(names, variable, things))
    arrays = [first := read(0)]
    for index in range(1, len(names)):
        each = read(index)
        if not (
            each.ndim == first.ndim == 1
            and quantities(each) == quantities(first)
            and have_same_axis(each, first)
        ):
            return read(pick(names, None, things))
        arrays.append(each)
    axis = first.dims[0]
    coords: dict[Any, Any] = {axis: first[axis].variable}
    if any(names):
        coords["spectrum"] = np.array(names, dtype=object)
    if axis != "time" and (times := times_acquired(arrays)) is not None:
        coords["time"] = "spectrum", times
    values = np.stack([each.values for each in arrays])
    return xr.DataArray(
        values, coords, ("spectrum", axis), first.name, shared_attributes([each.attrs for each in arrays])
    )
