"""Which dimension is the spectral axis, from names and units."""

from collections.abc import Hashable

import xarray as xr

from ...vocabulary import is_spectral_name, is_spectral_unit, plain

_STAGE_NAMES = {"x", "y", "z"}  # these may be in nm too


def has_spectral_name(name: Hashable, variable: xr.Variable | None) -> bool:
    return is_spectral_name(name)


def has_spectral_units(name: Hashable, variable: xr.Variable | None) -> bool:
    if variable is None or plain(name) in _STAGE_NAMES:
        return False
    return is_spectral_unit(str(variable.attrs.get("units", "")))


def find_axis(da: xr.DataArray, dim: Hashable | None) -> tuple[Hashable, Hashable]:
    """The spectral dimension, and the name of the coordinate along it (which need not exist)."""
    coords = da.coords.variables
    along = {name: variable.dims[0] for name, variable in coords.items() if variable.ndim == 1}
    if dim is not None:
        if not isinstance(dim, Hashable) or (isinstance(dim, tuple) and dim not in (*da.dims, *along)):
            raise TypeError(
                f"dim takes the name of one dimension, not {dim!r}: each spectrum is fitted along one axis"
            )
        if dim not in da.dims and dim not in along:
            raise ValueError(f"dim={dim!r} is not among the dimensions {da.dims}")
        if dim in along:
            return along[dim], dim
    dims = da.dims if dim is None else (dim,)
    others = [name for name in along if name not in da.dims and along[name] in dims]
    for names in (dims, others):
        for is_spectral in (has_spectral_name, has_spectral_units):
            found = [name for name in names if is_spectral(name, coords.get(name))]
            if len({along.get(name, name) for name in found}) > 1:
                raise ValueError(f"{found} could each be the spectral axis of {da.dims}: name one with dim=")
            if found:
                return along.get(found[0], found[0]), found[0]
    if len(dims) == 1:
        return dims[0], dims[0]
    raise ValueError(f"cannot tell which of the dimensions {da.dims} is the spectral axis: name it with dim=")
