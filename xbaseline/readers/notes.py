"""What a reader took for what, and what it left out. `xbaseline info` shows these notes."""

from collections.abc import Iterable

import xarray as xr

NOTES = "xbaseline_reading_notes"  # a key of the array's encoding
_MOST_NAMED = 8
_LONGEST_NAME = 80


def noted(da: xr.DataArray, *notes: str) -> xr.DataArray:
    """They go ahead of those that it has, which are of a smaller part. Empty ones are dropped."""
    da.encoding[NOTES] = (*filter(None, notes), *da.encoding.get(NOTES, ()))
    return da


def listed(names: Iterable[object], most: int = _MOST_NAMED) -> str:
    """For a note or a message, with text in quotes."""
    names = list(names)
    shown = (repr(each[:_LONGEST_NAME]) if isinstance(each, str) else str(each) for each in names[:most])
    return ", ".join(shown) + (f" and {len(names) - most} more" if len(names) > most else "")


def left_out(what: str, names: Iterable[object]) -> str:
    """Empty if there are none."""
    return (shown := listed(names)) and f"left out, {what}: {shown}"
