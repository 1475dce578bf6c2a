"""Files that hold several named things: which one is meant, or whether they make one array."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from .arrange import Column, arrange, labelled
from .errors import FormatError
from .notes import NOTES, left_out, listed, noted

_MOST_LISTED = 30


def _choices(names: Sequence[str], things: str) -> FormatError:
    choices = ", ".join(f"{index} {name[:80]!r}" for index, name in enumerate(names[:_MOST_LISTED]))
    more = ", …" if len(names) > _MOST_LISTED else ""
    return FormatError(
        f"pick one of its {len(names)} {things} with variable=, by name or number: {choices}{more}"
    )


def pick(names: Sequence[str], variable: str | int | None, things: str) -> int:
    """By its name, or else by its number from zero."""
    found = [index for index, name in enumerate(names) if variable in (None, name)]
    if len(found) == 1:
        return found[0]
    if not found and str(variable).isdecimal() and int(str(variable)) < len(names):
        return int(str(variable))
    raise _choices(names, things)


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


def _are_alike(one: xr.DataArray, other: xr.DataArray) -> bool:
    return one.ndim == other.ndim == 1 and quantities(one) == quantities(other) and have_same_axis(one, other)


def _stacked(arrays: Sequence[xr.DataArray], names: Sequence[str]) -> xr.DataArray:
    first = arrays[0]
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


def with_positions(arrays: Sequence[xr.DataArray], names: Sequence[str]) -> xr.DataArray:
    """Stacked with the coordinates that they all have. Those that make a grid of x and y become an image."""
    da = _stacked(arrays, names)
    axis = da.dims[-1]
    varying = []
    for name, own in arrays[0].coords.variables.items():
        found = [each.coords.variables[name] for each in arrays if name in each.coords]
        if name == axis or len(found) < len(arrays):
            continue
        if all(map(own.equals, found)):
            da.coords[name] = own
        elif not own.ndim:
            values = np.array([each.values for each in found])
            varying.append(Column(str(name), values, own.attrs.get("units")))
    if len(arrange(len(arrays), varying).dims) == 2:
        image = labelled(da.values, Column(str(axis), axis_of(da)), varying, str(da.name), **da.attrs)
        return image.assign_coords(da.isel(spectrum=0, drop=True).coords)
    return da.assign_coords({each.name: each.on("spectrum") for each in varying})


def one_or_all(
    names: Sequence[str],
    read: Callable[[int], xr.DataArray],
    variable: str | int | None,
    things: str,
    stack: Callable[[Sequence[xr.DataArray], Sequence[str]], xr.DataArray] = _stacked,
) -> xr.DataArray:
    """Single spectra of one kind on one axis are stacked: all of them, or all that have the name."""
    taken = [index for index, name in enumerate(names) if variable in (None, name)]
    taken = taken if len(taken) > 1 else [pick(names, variable, things)]
    arrays = [da := read(taken[0])]
    for index in taken[1:]:
        arrays.append(read(index))
        if not _are_alike(arrays[-1], da):
            raise _choices(names, things)
    if len(taken) > 1:
        da = noted(stack(arrays, [names[index] for index in taken]), *da.encoding.get(NOTES, ()))
    if len(names) == 1:
        return da
    labels = [name or index for index, name in enumerate(names)]
    others = sorted(set(range(len(names))) - set(taken))
    return noted(
        da,
        f"taken, of its {things}: {listed(labels[index] for index in taken)}",
        left_out(f"other {things}", (labels[index] for index in others)),
    )
