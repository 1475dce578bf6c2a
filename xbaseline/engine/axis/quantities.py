"""Arrays that carry pint's units. They are fitted as plain numbers, and the results get their units back."""

import sys
from collections.abc import Hashable
from typing import Any, TypeVar

import xarray as xr

Result = TypeVar("Result", xr.DataArray, xr.Dataset)


def _is_quantity(variable: xr.Variable) -> bool:
    # The public `data` would load a lazy variable, and slow a call on one spectrum by a tenth.
    return isinstance(variable._data, sys.modules["pint"].Quantity)


def _plain(variable: xr.Variable) -> xr.Variable:
    quantity: Any = variable.data
    return xr.Variable(variable.dims, quantity.magnitude, {**variable.attrs, "units": f"{quantity.units:~}"})


def without_units(value: Any) -> Any:
    """A DataArray with its units, and those of its coordinates, as attributes. Anything else as it is."""
    if "pint" not in sys.modules or not isinstance(value, xr.DataArray):
        return value
    if coords := {name: _plain(each) for name, each in value.coords.variables.items() if _is_quantity(each)}:
        value = value.drop_vars(list(coords)).assign_coords(coords)
    return (
        xr.DataArray(_plain(value.variable), value.coords, name=value.name)
        if _is_quantity(value.variable)
        else value
    )


def with_units_of(da: xr.DataArray, result: Result, changed: Hashable | None = None) -> Result:
    """Coordinates along a dimension that has `changed` keep their units as an attribute."""
    if "pint" not in sys.modules:
        return result
    if any(map(_is_quantity, da.coords.variables.values())):
        gone = [name for name, each in da.coords.items() if name not in result.coords or changed in each.dims]
        result = result.assign_coords(da.coords.to_dataset().drop_vars(gone).coords)
    if _is_quantity(da.variable):
        quantity: Any = da.data
        for each in [result] if isinstance(result, xr.DataArray) else result.data_vars.values():
            if each.attrs.pop("units", None) is not None:
                each.data = type(quantity)(each.data, quantity.units)
    return result
