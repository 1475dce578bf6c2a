"""WITec projects (WIP) and data files (WID), through witio."""

from typing import Any

import numpy as np
import xarray as xr

from ... import vocabulary
from ...extras import require
from ..arrange import Column, labelled
from ..entries import one_or_all
from ..errors import FormatError
from ..files.binary import Binary, open_binary
from ..files.source import Source

_DEEPEST = 50
_AXES = {**vocabulary.UNITS, "um": vocabulary.MICROMETRES, "mev": vocabulary.AxisLabel("energy", "meV")}
_TIME_UNITS = ("h", "min", "s", "ms")


def recognises(source: Source) -> bool:
    return source.start.startswith((b"WIT_PRCT", b"WIT_DATA", b"WIT_PR06", b"WIT_DA06"))


def _check_tag(file: Binary, offset: int, limit: int, depth: int = 0) -> int:
    """Where it ends. The library goes round for ever if a tag points backwards."""
    offset += 4 + file.number("<I", offset)
    kind, start, end = file.unpack("<IQQ", offset)
    if not offset + 20 == start <= end <= limit or depth > _DEEPEST:
        raise file.damaged("one of its parts does not fit")
    while kind == 0 and start < end:
        start = _check_tag(file, start, end, depth + 1)
    return end


def _linked(graph: Any, key: str) -> Any:
    tag = graph.payload.find(key)
    return None if tag is None else graph.project.find_by_id(tag.scalar())


def _along(space: Any, dim: str, count: int) -> Column:
    """The stage's coordinate if the scan follows it, and otherwise the distance along the scan."""
    if space is None:
        return Column(dim, np.arange(float(count)))
    own = "xy".index(dim)
    places = space.apply_space_transform(np.outer(np.arange(count), np.eye(3)[own]))[0]
    distances = np.linalg.norm(places - places[0], axis=1)
    is_aligned = np.isclose(np.ptp(places[:, own]), distances[-1], rtol=1e-6)
    return Column(dim, places[:, own] if is_aligned else distances, "µm")


def _positions(graph: Any, rows: int, columns: int) -> list[Column]:
    space, series = _linked(graph, "SpaceTransformationID"), _linked(graph, "SecondaryTransformationID")
    if min(rows, columns) > 1:
        x, y = _along(space, "x", columns), _along(space, "y", rows)
        return [x._replace(values=np.tile(x.values, rows)), y._replace(values=np.repeat(y.values, columns))]
    if rows * columns == 1:
        return []
    if series is not None and series.class_name in ("TDLinearTransformation", "TDLUTTransformation"):
        values, units = series.apply_transform(np.arange(rows * columns))
        return [Column("time" if units in _TIME_UNITS else "position", values, units)]
    line = _along(space, "x" if columns > 1 else "y", rows * columns)
    return [line._replace(name="position")] if space is not None and np.ptp(line.values) else []


def _spectra(graph: Any) -> xr.DataArray:
    cube = graph.array().swapaxes(0, 1)
    rows, columns, points = cube.shape
    if not cube.size:
        raise FormatError(f"its graph {graph.caption!r} is empty")
    x, units = graph.x_axis()
    name, units = _AXES.get(vocabulary.plain(units)) or (vocabulary.UNKNOWN_AXIS.name, units)
    spectra = np.array(cube, order="C").reshape(-1, points)
    return labelled(spectra, Column(name, x, units), _positions(graph, rows, columns), title=graph.caption)


def read(source: Source, variable: str | None) -> xr.DataArray:
    library = require("witio", "formats", "Reading WITec projects")
    with open_binary(source.path, "a WITec file") as file:
        _check_tag(file, 8, file.size)
    if not (graphs := library.read(source.path).find("TDGraph")):
        raise FormatError("it is a WITec file with no spectra")
    return one_or_all(
        [str(each.caption) for each in graphs], lambda i: _spectra(graphs[i]), variable, "graphs"
    )
