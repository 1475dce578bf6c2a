"""Joins the spectra of several files into one array."""

import math
import os
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from dask.array.core import normalize_chunks
from dask.base import tokenize

from ..engine.axis.finding import find_axis
from ..engine.checks import warn
from ..engine.running.chunking import MOST_VALUES
from ..vocabulary import UNKNOWN_AXIS
from .entries import axis_of, have_same_axis, shared_attributes, times_acquired
from .files.lazy import as_dask, beneath
from .files.regions import AtPoints, Joined, Layer, Readable, Rows, whole
from .stores.variables import GLOBAL_ATTRIBUTES

_TELLING_NAMES = {
    "absorbance",
    "transmittance",
    "reflectance",
    "single_beam",
    "kubelka_munk",
    "interferogram",
}


def _names(paths: list[Path]) -> list[str]:
    """With as much of their folders as tells them apart."""
    whole = [os.path.abspath(each) for each in paths]
    names = [os.path.basename(each) for each in whole]
    if len(set(names)) < len(names):
        common = os.path.commonpath(whole)
        names = [Path(each).relative_to(common).as_posix() for each in whole]
    return [os.fsencode(name).decode(errors="replace") for name in names]


def _stated(da: xr.DataArray) -> dict[str, Any]:
    axis = da.dims[-1]
    return {
        "spectral axis": None if axis == UNKNOWN_AXIS.name else axis,
        "unit of the axis": da[axis].attrs.get("units"),
        "quantity": da.name if da.name in _TELLING_NAMES else None,
        "unit": da.attrs.get("units"),
    }


def _check_alike(paths: list[Path], arrays: list[xr.DataArray]) -> None:
    first: dict[str, tuple[Path, Any]] = {}
    for path, da in zip(paths, arrays, strict=True):
        for what, value in _stated(da).items():
            if value is not None and value != (earlier := first.setdefault(what, (path, value)))[1]:
                raise ValueError(
                    f"{path}: its {what} is {value!r}, but that of {earlier[0].name} is {earlier[1]!r}: "
                    "open them apart"
                )


def _span(da: xr.DataArray) -> str:
    x = axis_of(da)
    ends = (f"{each:.7g}" if x.dtype.kind in "iuf" else each for each in x[[0, -1]])
    return "{} points from {} to {}".format(len(x), *ends)


def _interpolated(path: Path, da: xr.DataArray, onto: xr.DataArray) -> xr.DataArray:
    """Linearly, and NaN beyond its own ends."""
    dim = da.dims[-1]
    x, order = np.unique(axis_of(da).astype(float), return_index=True)
    wanted = axis_of(onto).astype(float)
    slack = 1e-3 * np.ptp(x) / len(x)
    is_inside = (wanted >= x[0] - slack) & (wanted <= x[-1] + slack)
    if len(x) < 2 or not is_inside.any():
        raise ValueError(f"{path}: its axis, of {_span(da)}, lies outside the first file's, of {_span(onto)}")
    below, share = np.divmod(np.interp(wanted, x, np.arange(len(x))), 1)
    above = below + (share > 0)
    dtype = np.result_type(da.dtype, np.float32)
    share = np.where(is_inside, share, np.nan).astype(dtype)
    moved = AtPoints(beneath(da.data), order[below.astype(int)], order[above.astype(int)], share)
    if da.chunks is None:
        values = moved[whole(moved.shape)]
    else:
        chunks = (*da.chunks[:-1], -1 if len(da.chunks[-1]) == 1 else max(da.chunks[-1]))
        values = as_dask(moved, chunks, tokenize(da.data, x, wanted))
    coords = {name: each for name, each in da.coords.variables.items() if dim not in each.dims}
    return xr.DataArray(values, coords, da.dims, da.name, da.attrs)


def _on_one_axis(paths: list[Path], arrays: list[xr.DataArray], interpolate: bool) -> list[xr.DataArray]:
    moved = []
    for path, da in zip(paths, arrays, strict=True):
        if not have_same_axis(da, arrays[0]):
            if not interpolate:
                raise ValueError(
                    f"{path}: its axis, of {_span(da)}, differs from that of {paths[0].name}, of "
                    f"{_span(arrays[0])}: pass interpolate=True to put all on the first file's axis"
                )
            da = _interpolated(path, da, arrays[0])
        moved.append(da)
    return moved


def _of_each_file(paths: list[Path], arrays: list[xr.DataArray]) -> dict[Hashable, np.ndarray]:
    coords: dict[Hashable, np.ndarray] = {"file": np.array(_names(paths), dtype=object)}
    if (times := times_acquired(arrays)) is not None:
        coords["acquired" if any("time" in each.coords for each in arrays) else "time"] = times
    if len(set(titles := [str(each.attrs.get("title", "")) for each in arrays])) > 1:
        coords["title"] = np.array(titles, dtype=object)
    return coords


def _positions(arrays: list[xr.DataArray]) -> list[Hashable]:
    """The coordinates of pixels that all have, with the same kind of value."""
    shared = []
    for name, first in arrays[0].coords.variables.items():
        found = [each.coords.variables[name] for each in arrays if name in each.coords]
        kinds = {"f" if each.dtype.kind in "iu" else each.dtype.kind.replace("U", "O") for each in found}
        units = {str(each.attrs["units"]) for each in found if "units" in each.attrs}
        if (
            arrays[0].dims[-1] not in first.dims
            and len(found) == len(arrays)
            and max(len(kinds), len(units)) == 1
        ):
            shared.append(name)
    return shared


def _have_same_pixels(arrays: list[xr.DataArray]) -> bool:
    first = arrays[0]
    return "file" not in first.coords and all(
        (each.dims[:-1], each.shape) == (first.dims[:-1], first.shape)
        and all(each[dim].variable.equals(first[dim].variable) for dim in first.dims[:-1])
        for each in arrays
    )


def _end_to_end(arrays: list[xr.DataArray], reshape: Callable[[Readable], Readable], chunks: Any) -> Any:
    """One Dask array of them all, along the first dimension that `reshape` gives them."""
    parts = [reshape(beneath(each.data)) for each in arrays]
    sizes = tuple(each.shape[0] for each in parts), *((size,) for size in parts[0].shape[1:])
    return as_dask(Joined(parts, sizes), chunks, tokenize([each.data for each in arrays], chunks))


def _row_chunks(da: xr.DataArray, points: int) -> tuple[int, ...]:
    """Its spectra in runs that follow its chunks, unless those are then too large."""
    count = math.prod(da.shape[:-1])
    rows = da.chunks[0][0] * math.prod(da.shape[1:-1]) if da.chunks and da.ndim > 1 else count
    return normalize_chunks(max(min(rows, 2 * MOST_VALUES // points), 1), (count,))[0]


def _stacked(
    arrays: list[xr.DataArray], own: dict[Hashable, np.ndarray]
) -> tuple[Any, list[Hashable], dict[Any, Any]]:
    pixels = arrays[0].dims[:-1]
    coords: dict[Any, Any] = {name: ("file", values) for name, values in own.items()}
    for name in _positions(arrays):
        found = [each.coords.variables[name].to_base_variable() for each in arrays]
        coords[name] = found[0] if name in pixels else xr.Variable.concat(found, "file").drop_encoding()
    if not (lazy := [each.data for each in arrays if each.chunks]):
        return np.stack([each.data for each in arrays]), ["file", *pixels], coords
    # The smallest that suit each file, so that none is read in larger pieces than it would be alone.
    sizes = np.min([each.chunksize for each in lazy], axis=0).tolist()
    return _end_to_end(arrays, Layer, (1, *sizes)), ["file", *pixels], coords


def _flattened(
    arrays: list[xr.DataArray], own: dict[Hashable, np.ndarray]
) -> tuple[Any, list[Hashable], dict[Any, Any]]:
    counts = [math.prod(each.shape[:-1]) for each in arrays]
    coords: dict[Any, Any] = {name: ("spectrum", np.repeat(values, counts)) for name, values in own.items()}
    for name in _positions(arrays):
        spread = (each[name].variable.set_dims(dict(list(each.sizes.items())[:-1])) for each in arrays)
        values = np.concatenate([each.values.ravel() for each in spread])
        coords["name" if name == "spectrum" else name] = "spectrum", values, arrays[0][name].attrs
    if not any(each.chunks for each in arrays):
        return (
            np.concatenate([each.data.reshape(-1, each.shape[-1]) for each in arrays]),
            ["spectrum"],
            coords,
        )
    points = min(each.data.chunksize[-1] for each in arrays if each.chunks)
    rows = [size for each in arrays for size in _row_chunks(each, points)]
    return _end_to_end(arrays, Rows, (tuple(rows), points)), ["spectrum"], coords


def _along_axis(arrays: list[xr.DataArray]) -> dict[Hashable, xr.Variable]:
    """The first file's axis, and its further axes if all agree on them."""
    axis = arrays[0].dims[-1]
    return {
        name: own
        for name, own in arrays[0].coords.variables.items()
        if own.dims == (axis,)
        and (name == axis or all(own.equals(each.coords.variables.get(name)) for each in arrays))
    }


def prepared(path: Path, da: xr.DataArray, dim: str | None) -> xr.DataArray:
    """With its spectral coordinate as its last dimension, since that is what must agree."""
    is_stored = da.chunks is not None and da.dims[-1] != UNKNOWN_AXIS.name
    try:
        dimension, name = find_axis(da, dim or (None if is_stored else da.dims[-1]))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    da = da if name == dimension else da.swap_dims({dimension: name})
    # A task for each spectrum would be far slower than reading it now.
    return da.copy(data=beneath(da.data)[whole(da.shape)]) if da.ndim == 1 and da.chunks else da


def join(paths: list[Path], arrays: list[xr.DataArray], interpolate: bool) -> xr.DataArray:
    """Along `file`; or, if the files have different pixels, with all those in one run along `spectrum`."""
    _check_alike(paths, arrays)
    first = arrays[0]
    moved = _on_one_axis(paths, arrays, interpolate)
    data, dims, coords = (_stacked if _have_same_pixels(moved) else _flattened)(
        moved, _of_each_file(paths, arrays)
    )
    coords |= _along_axis(arrays)
    kept = {*coords, *_positions(moved), *(each.dims[-1] for each in arrays)}
    if lost := sorted({str(name) for each in arrays for name in each.coords if name not in kept}):
        warn(f"left out the coordinates {lost}, which the files do not share")
    joined = xr.DataArray(
        data, coords, (*dims, first.dims[-1]), first.name, shared_attributes([each.attrs for each in arrays])
    )
    if attributes := shared_attributes([each.encoding.get(GLOBAL_ATTRIBUTES, {}) for each in arrays]):
        joined.encoding[GLOBAL_ATTRIBUTES] = attributes
    return joined
