"""NeXus: the attributes of an NXdata group name its signal and that signal's axes."""

import posixpath
import re
from typing import Any

import numpy as np
import xarray as xr

from ...engine.axis.finding import find_axis
from ...engine.checks import warn
from ...vocabulary import AXES, UNKNOWN_AXIS
from ..arrange import Column
from ..entries import pick
from ..errors import FormatError
from ..files.regions import Calibrated
from ..named_arrays import NamedArray, with_axes
from ..notes import left_out, noted
from ..text.headings import as_name, axis_name, read_heading, read_loosely
from .tree import File, attribute, is_group, text_of

_DEEPEST = 4  # entry, subentry and so on


def _names(value: Any) -> list[str]:
    """A list, or in older files one text with colons or commas."""
    parts = value if isinstance(value, list) else [] if value is None else [value]
    return [name.strip() for part in parts for name in re.split("[:,]", str(part).strip("[]"))]


def _fields(file: File, group: str) -> dict[str, Any]:
    return {name: file.get(f"{group}/{name}") for name in file.get(group) if isinstance(name, str)}


def _signal(file: File, group: str) -> str | None:
    """Older files mark the field itself."""
    marked = (name for name, node in _fields(file, group).items() if str(attribute(node, "signal")) == "1")
    return text_of(file.get(group), "signal") or next(marked, None)


def _default(file: File) -> str:
    path = ""
    for _ in range(_DEEPEST):
        if name := text_of(file.get(path), "default"):
            path = posixpath.join(path, name).strip("/")
    return path


def _choose(file: File, groups: list[str], variable: str | None) -> tuple[str, str | None] | None:
    """An NXdata group, and the field in it if one is named. None for a field elsewhere."""
    path = _default(file) if variable is None else str(variable).strip("/")
    above, _, name = path.rpartition("/")
    if variable is not None and file.array(path):
        return (above, name) if text_of(file.get(above), "NX_class") == "NXdata" else None
    if text_of(file.get(path), "NX_class") == "NXdata":
        return path, None
    if is_group(file.get(path)):
        groups, variable = [each for each in groups if f"/{each}".startswith(f"/{path}/")] or groups, None
    return groups[pick(groups, variable, "NXdata groups")], None


def _axis_names(file: File, group: str, signal: str, rank: int) -> list[str | None]:
    """For each dimension."""
    node, fields = file.get(group), _fields(file, group)
    listed = _names(
        attribute(node, "axes") or attribute(node, f"{signal}_axes") or attribute(fields[signal], "axes")
    )
    found: list[str | None] = [None] * rank
    for place, name in enumerate(listed):
        index = attribute(node, f"{name}_indices") if len(listed) != rank else None
        place = index if isinstance(index, int) else place
        if 0 <= place < rank and name != ".":
            found[place] = name
    for name, field in () if listed else fields.items():
        # The oldest way counts from the fastest dimension.
        number = str(attribute(field, "axis"))
        is_valid = number.isdecimal() and 0 < int(number) <= rank
        if is_valid and (found[-int(number)] is None or str(attribute(field, "primary")) == "1"):
            found[-int(number)] = name
    return found


def _axis(file: File, path: str, size: int) -> Column | None:
    if not (stored := file.array(path)) or stored.lengths not in (
        (size,),
        (size + 1,),
        () if size == 1 else None,
    ):
        if size > 1:
            warn(f"left out the axis {path!r}, which is missing or does not fit its dimension")
        return None
    values = np.ravel(stored.values())
    if len(values) > size:  # the edges of bins
        values = (values[:-1].astype(float) + values[1:]) / 2
    heading = read_loosely(read_heading(stored.name, stored.units), AXES)
    is_spectral = heading.meaning in AXES or (
        not heading.meaning and heading.implied_axis not in (None, "wavelength")
    )
    return Column(axis_name(heading) if is_spectral else as_name(stored.name), values, heading.units)


def _scaled(file: File, group: str, data: NamedArray) -> NamedArray:
    """(signal + offset) × scaling_factor."""
    found = []
    for key, neutral in (("scaling_factor", 1.0), ("offset", 0.0)):
        field = file.array(f"{data.path}_{key}") or file.array(f"{group}/{key}")
        if field and field.lengths:
            raise FormatError(f"its {field.path!r} is not a single number, so it cannot be applied")
        found.append(float(np.ravel(file.get(field.path)[()])[0]) if field else neutral)
    factor, offset = found
    if (factor, offset) == (1, 0):
        return data
    points = data.shape[-1]
    scaled = Calibrated(
        data.open(), np.broadcast_to(factor, points), np.broadcast_to(offset * factor, points)
    )
    return data._replace(open=lambda: scaled)


def _spectral(dims: list[str], coords: dict[str, Any], is_last: bool) -> str | None:
    blank = xr.DataArray(np.empty((0,) * len(dims)), dims=dims)
    empty: dict[str, Any] = {name: (name, [], each[2]) for name, each in coords.items() if name in dims}
    try:
        return str(find_axis(blank.assign_coords(empty), None)[0])
    except ValueError:  # the error comes again when a method needs the axis
        return dims[-1] if is_last and dims else None


def read(file: File, variable: str | None, dim: str | None) -> xr.DataArray | None:
    """None if the file, or the variable, is not of this convention."""
    groups = [
        path
        for path, node in file.nodes.items()
        if is_group(node) and text_of(node, "NX_class") == "NXdata" and _signal(file, path)
    ]
    if not groups or not (chosen := _choose(file, groups, variable)):
        return None
    group, name = chosen
    signal = _signal(file, group) or name
    data = file.array(f"{group}/{name or signal}")
    if not data or not signal or not data.lengths or not all(data.shape):
        raise FormatError(f"the signal of its {group!r} is no array of real numbers, or lies in another file")
    if not (own := file.array(f"{group}/{signal}")) or own.shape != data.shape:
        return None
    dims, coords = [f"dim_{index}" for index in range(len(data.shape))], {}
    written = _axis_names(file, group, signal, len(dims))
    for index, field in reversed(list(enumerate(written))):
        if field and (axis := _axis(file, f"{group}/{field}", data.shape[index])):
            # Of two energies, say, the faster keeps the plain name.
            kept = next(
                (each for each in (axis.name, as_name(field)) if each not in ("", *dims)), dims[index]
            )
            dims[index], coords[kept] = kept, axis.on(kept)
    is_last = text_of(file.get(data.path), "interpretation") == "spectrum"
    long = [name for name, size in zip(dims, data.shape, strict=True) if size > 1]
    spectral = dim if dim in long else _spectral(long, coords, is_last)
    origin = "not known" if spectral is None else repr(written[dims.index(spectral)])
    if spectral and spectral != dim and spectral not in coords:
        warn(f"its {group!r} names no spectral axis, so its points are numbered")
        dims[dims.index(spectral)], spectral, origin = UNKNOWN_AXIS.name, UNKNOWN_AXIS.name, "none"
    da = with_axes(_scaled(file, group, data), dims, coords, spectral, file.token)
    return noted(
        da,
        f"spectral axis: {origin}",
        f"spectra: {data.path!r}",
        left_out(
            "other fields", (each for each in _fields(file, group) if each not in (data.name, *written))
        ),
        left_out("other NXdata groups", (each for each in groups if each != group)),
    )
