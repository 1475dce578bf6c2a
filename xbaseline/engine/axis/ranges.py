"""Ranges and places on the axis, in the forms that users give them."""

from collections.abc import Iterable
from typing import Any

import xarray as xr


def _is_sequence(item: Any) -> bool:
    return isinstance(item, Iterable) and not isinstance(item, str) and getattr(item, "ndim", 1) > 0


def as_pairs(keyword: str, ranges: Any) -> list[tuple[Any, Any]]:
    """One range or several, each a pair or a slice, as a list of pairs."""
    items = list(ranges) if _is_sequence(ranges) else [ranges]
    if len(items) == 2 and not any(_is_sequence(item) or isinstance(item, slice) for item in items):
        items = [items]
    pairs = [(item.start, item.stop) if isinstance(item, slice) else item for item in items]
    if not all(_is_sequence(pair) and len(pair) == 2 for pair in pairs):
        raise ValueError(f"{keyword} must be a list of (low, high) pairs, not {ranges!r}")
    return [tuple(pair) for pair in pairs]


def as_places(keyword: str, places: Any) -> list[Any]:
    """One place on the axis or several, as a list."""
    if isinstance(places, xr.DataArray):
        places = places.to_index() if hasattr(places.dtype, "tz") else places.values  # which lose the zone
    items = list(places) if _is_sequence(places) else [places]
    if any(map(_is_sequence, items)):
        raise ValueError(f"{keyword} must be a list of single values on the axis, not {places!r}")
    return items
