"""Checks of the arrays in a call, and warnings that point at the caller."""

import inspect
import warnings
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import xarray as xr

_PACKAGE = Path(__file__).parents[1]
_notes: ContextVar[list[str] | None] = ContextVar("notes", default=None)


class DoubtWarning(UserWarning):
    """Much of a set has a doubtful baseline. The message says why, where, and what to try.

    ``fit`` does not warn, since its ``doubt`` marks each spectrum.

    Examples
    --------
    >>> import warnings, xbaseline
    >>> with warnings.catch_warnings(action="ignore", category=xbaseline.DoubtWarning):
    ...     flat = xbaseline.synthetic.raman_image(3, 4, 512).intensity.baseline.correct()
    """

    def __init__(self, *args: object) -> None:  # tools that list signatures cannot read a built-in's
        super().__init__(*args)


class TooShortError(ValueError):
    """The axis has too few points for a method or step."""


@contextmanager
def warnings_as_notes() -> Iterator[list[str]]:
    """Collects our own warnings. Unlike `warnings.catch_warnings`, it leaves other threads alone."""
    notes: list[str] = []
    token = _notes.set(notes)
    try:
        yield notes
    finally:
        _notes.reset(token)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the user's own line."""
    if (notes := _notes.get()) is not None:
        notes.append(message)
        return
    frame = inspect.currentframe()
    level = 1
    while frame is not None and Path(frame.f_code.co_filename).is_relative_to(_PACKAGE):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)


def check_is_array(da: Any) -> None:
    if not isinstance(da, xr.DataArray):
        raise TypeError(f"the spectra must be a DataArray, not {type(da).__name__}")


def check_spectra(da: xr.DataArray) -> None:
    check_is_array(da)
    if da.dtype.kind not in "biuf":
        name = "the array" if da.name is None else repr(da.name)
        kind = "complex" if da.dtype.kind == "c" else "text" if da.dtype.kind in "UST" else "not numbers"
        raise TypeError(f"spectra must be real numbers, but the values of {name} are {kind} ({da.dtype})")


def aligned(name: str, da: xr.DataArray, other: xr.DataArray, dim: Hashable | None = None) -> xr.DataArray:
    """In the order of the spectra, if it has the same labels along `dim` in another."""
    if (
        dim in other.dims
        and dim in other.xindexes
        and dim in da.xindexes
        and other.sizes[dim] == da.sizes[dim]
    ):
        ours, theirs = da.indexes[dim], other.indexes[dim]
        if not ours.equals(theirs) and ours.equals(theirs[::-1]):
            other = other.isel({dim: slice(None, None, -1)})
        elif not ours.equals(theirs) and theirs.is_unique and (places := theirs.get_indexer(ours)).min() >= 0:
            other = other.isel({dim: places})
    try:
        xr.align(da, other, join="exact", copy=False)
    except ValueError as error:
        raise ValueError(f"{name} must have the same sizes and coordinates as the spectra: {error}") from None
    return other


def checked_where(da: xr.DataArray, dim: Hashable, where: Any) -> xr.DataArray:
    if not isinstance(where, xr.DataArray) or where.dtype != bool:
        found = f"one of {where.dtype}" if isinstance(where, xr.DataArray) else type(where).__name__
        raise TypeError(f"where must be a boolean DataArray (True = fit here), not {found}")
    if foreign := [dim for dim in where.dims if dim not in da.dims]:
        raise ValueError(f"where has dimensions that the spectra lack: {foreign}")
    return aligned("where", da, where, dim)


def checked_sigma(da: xr.DataArray, dim: Hashable, sigma: xr.DataArray) -> xr.DataArray:
    check_spectra(sigma)
    if foreign := [dim for dim in sigma.dims if dim not in da.dims]:
        raise ValueError(f"sigma has dimensions that the spectra lack: {foreign}")
    if sigma.chunks is None and (is_wrong := sigma.values <= 0).any():
        raise ValueError(
            f"sigma must be > 0 everywhere, but holds {sigma.values[is_wrong][0]}: give it a floor with "
            "clip, or make it NaN to leave those points out"
        )
    return aligned("sigma", da, sigma, dim)


def checked_per_point(name: str, da: xr.DataArray, dim: Hashable, other: xr.DataArray) -> xr.DataArray:
    if dim not in other.dims or not set(other.dims) <= set(da.dims):
        raise ValueError(f"{name} must lie along {dim!r} and within {da.dims}, but has {other.dims}")
    check_spectra(other)
    return aligned(name, da, other, dim)


def check_per_pixel(da: xr.DataArray, dim: Hashable, arrays: dict[str, xr.DataArray]) -> None:
    for name, values in arrays.items():
        if dim in values.dims:
            raise ValueError(f"{name} takes one value for each spectrum, so it cannot vary along {dim!r}")
        for other in (da, *arrays.values()):
            aligned(name, other, values)
