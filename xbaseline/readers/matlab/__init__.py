"""MATLAB files: WITec's export, or plain arrays."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from ..entries import one_or_all
from ..files.identity import file_state
from ..files.regions import Transposed
from ..files.source import Source
from ..hdf5.tree import MAGIC, File, open_tree, text_of
from ..named_arrays import NamedArray, spectra_among
from . import witec
from .elements import Stored, variables

_NUMBERS = ("double", "single", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)))


def recognises(source: Source) -> bool:
    return source.start.startswith(b"MATLAB ") and b"MAT-file" in source.start[:30]


def _arrays(path: str, value: Any) -> Iterator[NamedArray]:
    if isinstance(value, dict):
        for name, field in value.items():
            yield from _arrays(f"{path}/{name}", field)
    elif isinstance(value, np.ndarray | Stored):
        yield NamedArray(path, value.shape, lambda: value)


def _of_version_7_3(file: File) -> Iterator[NamedArray]:
    """It is HDF5, with the dimensions in reverse."""
    for each in file.arrays():
        node = file.get(each.path)
        if (
            text_of(node, "MATLAB_class") in _NUMBERS
            and "MATLAB_empty" not in node.attrs
            and each.path[0] != "#"
        ):
            yield each._replace(
                shape=each.shape[::-1],
                chunks=each.chunks and each.chunks[::-1],
                open=lambda own=each: Transposed(own.open(), range(len(own.shape))[::-1]),  # type: ignore[misc]
            )


def read(source: Source, variable: str | None, axis: str | int | None, layout: str | None) -> xr.DataArray:
    if source.start[512:].startswith(MAGIC):
        with open_tree(source.path) as file:
            return spectra_among(list(_of_version_7_3(file)), variable, axis, layout, file.token)
    found = list(variables(source.path))
    exports = {name: value for name, value in found if witec.is_export(value)}
    is_other = variable not in exports and str(variable).partition("/")[0] in dict(found)
    if exports and axis is None and not is_other:
        structs = list(exports.values())
        return one_or_all(list(exports), lambda index: witec.spectra(structs[index]), variable, "variables")
    arrays = [each for name, value in found for each in _arrays(name, value)]
    return spectra_among(arrays, variable, axis, layout, repr(file_state(source.path)))
