"""Names, coordinates and attributes of results. Whatever leaves here can be written to netCDF and Zarr."""

import copy
import functools
import json
import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..outputs import Output

# True of the input's values or of how they were stored, and so false of a result.
_STALE = {
    *("valid_range", "valid_min", "valid_max", "data_min", "data_max"),
    *("actual_range", "actual_min", "actual_max"),
    *("scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned", "least_significant_digit"),
    *("flag_values", "flag_masks", "flag_meanings", "_ChunkSizes"),
}
_OF_AN_EARLIER_FIT = ("baseline_artefacts", "baseline_note", "baseline_removal")  # a new fit may lack these
_RESERVED = {
    *("CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "_ARRAY_DIMENSIONS", "_Codecs", "_Format"),
    *("_IsNetcdf4", "_NCProperties", "_Netcdf4Coordinates", "_Netcdf4Dimid", "_SuperblockVersion"),
}
_MOST_LISTED = 100  # values of an array parameter


def _describe(value: Any) -> Any:
    if isinstance(value, xr.DataArray):
        is_listed = value.chunks is None and value.size <= _MOST_LISTED
        detail = {"values": value.values.tolist()} if is_listed else {"shape": value.shape}
        return {"dims": [str(dim) for dim in value.dims], **detail}
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf":
        return value.tolist() if value.size <= _MOST_LISTED else {"shape": value.shape}
    if callable(value):
        return getattr(value, "__qualname__", type(value).__qualname__)
    return str(value)


def is_description(value: Any) -> bool:
    """Whether this is what a record holds in place of a DataArray."""
    return isinstance(value, dict) and set(value) in ({"dims", "values"}, {"dims", "shape"})


to_json = json.JSONEncoder(default=_describe, skipkeys=True, ensure_ascii=False).encode


def _is_storable(value: Any) -> bool:
    if isinstance(value, str):
        return True
    if isinstance(value, list | tuple):
        kinds = {np.asarray(item).dtype.kind if np.isscalar(item) else "O" for item in value}
        return kinds <= set("iuf") or kinds == {"U"}
    is_plain = isinstance(value, int | float | np.ndarray | np.generic)
    return is_plain and np.ndim(value) <= 1 and np.asarray(value).dtype.kind in "iufU"


@functools.lru_cache(1024)
def _storable_name(key: Any) -> str:
    name = re.sub(r"[/\x00-\x1f\x7f\ud800-\udfff]|\s$", "_", str(key))
    name = name.encode()[:250].decode(errors="ignore")
    is_allowed = re.match(r"[0-9A-Za-z_\x80-\U0010ffff]", name) and name not in _RESERVED
    return name if is_allowed else f"_{name}_"


def _storable(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    """For netCDF: other values become JSON text, and other names get underscores."""
    stored = {}
    for key, value in attrs.items():
        name = _storable_name(key)
        while name != key and (name in attrs or name in stored):
            name += "_"
        stored[name] = value if _is_storable(value) else to_json(value)
    return stored


def inherited(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    """The attributes that still hold."""
    return _storable({key: value for key, value in attrs.items() if key not in _STALE})


def without_earlier_fit(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    return {key: value for key, value in attrs.items() if key not in _OF_AN_EARLIER_FIT}


def like(
    da: xr.DataArray, values: xr.Variable, name: Hashable, swept: Mapping[Hashable, Any] | None = None
) -> xr.DataArray:
    """`values` on the coordinates of `da` and any further ones."""
    if values.dims == da.dims:
        # Checking the coordinates or copying their indexes would take as long as fitting one spectrum.
        coords = {key: each.copy(deep=False) for key, each in da.coords.variables.items()}
        result = xr.DataArray(values, coords, name=name, indexes=dict(da.xindexes), fastpath=True)
    else:
        kept = da.drop_vars(
            [key for key, each in da.coords.items() if set(each.dims) - set(values.dims)]
        ).coords
        result = xr.DataArray(values, kept.assign(swept or {}), name=name).copy(deep=False)
    forget_storage(result.coords)
    return result


def forget_storage(coords: xr.Coordinates) -> None:
    """Drop the old file's chunking and compression, and mend the attributes: a format may refuse them."""
    for variable in coords.variables.values():
        variable.attrs = _storable(variable.attrs)
        variable.encoding = {
            key: value for key, value in variable.encoding.items() if key in ("units", "calendar")
        }


def output_attrs(
    output: Output, source: Mapping[Hashable, Any], made_by: Mapping[str, str | None]
) -> dict[Any, Any]:
    """`source` is the input's attributes. Spectra keep them, and say how they were made. None removes one."""
    if output.dtype is None:
        attrs = inherited(without_earlier_fit(source) if "baseline_method" in made_by else source)
        attrs.update({**made_by, **output.attrs})
        if not output.has_data_units:
            attrs["units"] = None
        return {key: value for key, value in attrs.items() if value is not None}
    units = {"units": source["units"]} if output.has_data_units and "units" in source else {}
    return {**copy.deepcopy(output.attrs), **inherited(units)}
