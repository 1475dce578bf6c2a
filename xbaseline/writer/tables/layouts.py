"""Results as tables, a block of rows at a time. `open_spectra` reads those of spectra back."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...engine import doubt
from ...engine.running.chunking import grown
from ...kernels import status
from ...readers.files.regions import Readable, Region, pieces, whole

Block = list[np.ndarray]  # arrays of cells that stand side by side, each [row, column]
Values = Mapping[str, Readable]

MOST_READ = 2**18  # values at a time
_MOST_COLUMNS = 16_000  # a spreadsheet takes 16,384
_MOST_IN_COLUMNS = 2**25  # values
_STATUS_WORDS = np.array(status.MEANINGS, object)
_DOUBT_WORDS = np.array(
    [" ".join(name for bit, name in doubt.MEANINGS.items() if bits & bit) or "none" for bits in range(128)],
    object,
)


class Table(NamedTuple):
    shape: tuple[int, int]  # with the headings
    blocks: Callable[[Values], Iterator[Block]]


def text_row(cells: list[Any]) -> np.ndarray:
    return np.array([cells], object).reshape(1, len(cells))


def plain(values: np.ndarray) -> np.ndarray:
    """Whole numbers that were read as floats are written without a mark."""
    is_whole = values.dtype.kind == "f" and (np.abs(values) < 2**53).all() and (values % 1 == 0).all()
    return values.astype(np.int64) if is_whole else values


def cells_of(labels: xr.DataArray) -> np.ndarray:
    """Times keep their zone, and durations are in seconds."""
    if hasattr(labels.dtype, "tz") and labels.ndim == 1:
        return np.array([each.isoformat() for each in labels.to_index()], object)
    return labels.values / np.timedelta64(1, "s") if labels.dtype.kind == "m" else labels.values


def heading(da: xr.DataArray) -> str:
    units = "s" if da.dtype.kind == "m" else da.attrs.get("units")
    return f"{da.name} ({units})" if units else str(da.name)


def _position_names(da: xr.DataArray) -> list[Hashable]:
    """Where each spectrum is, and what it is called."""
    pixels = list(da.dims[:-1])
    kinds = {
        name: each.dtype.kind
        for name, each in da.coords.items()
        if each.ndim and da.dims[-1] not in each.dims
    }
    names = [name for name, kind in kinds.items() if kind in "OUST" and name not in pixels]
    if len(pixels) == 1 and pixels[0] not in kinds:
        return [*names, *sorted((name for name, kind in kinds.items() if kind in "iuf"), key=str)] or pixels
    is_named = len(pixels) == 1 and kinds[pixels[0]] in "OUST"
    return pixels if is_named else [*pixels, *names]


def _runs_of_pixels(
    sizes: Mapping[Hashable, int], positions: list[xr.DataArray], width: int
) -> Iterator[tuple[Region, Block]]:
    """Regions that follow each other as the rows do, with the labels of their pixels."""
    places = [xr.Variable(each.dims, cells_of(each)).set_dims(dict(sizes)).values for each in positions]
    run = grown(dict.fromkeys(sizes, 1), dict(sizes), MOST_READ // width)
    for region in pieces(whole(tuple(sizes.values())), tuple(run.values())):
        yield region, [np.reshape(each[(*region, ...)], (-1, 1)) for each in places]


def _in_rows(da: xr.DataArray, name: str, axis: Hashable, positions: list[xr.DataArray]) -> Table:
    sizes, points = dict(list(da.sizes.items())[:-1]), da.shape[-1]

    def blocks(values: Values) -> Iterator[Block]:
        yield [text_row([heading(each) for each in positions]), cells_of(da[axis])[None]]
        for region, labels in _runs_of_pixels(sizes, positions, points):
            yield [*labels, values[name][(*region, slice(0, points))].reshape(-1, points)]

    return Table((da.size // points + 1, len(positions) + points), blocks)


def _column_names(da: xr.DataArray, positions: list[xr.DataArray], is_named: bool) -> np.ndarray:
    if is_named:
        return cells_of(positions[0])[None] if positions else text_row([heading(da)])
    sizes = dict(list(da.sizes.items())[:-1])
    rows = (row for _, labels in _runs_of_pixels(sizes, positions, 1) for row in zip(*labels, strict=True))
    return text_row(
        [" ".join(f"{p.name}={cell[0]}" for p, cell in zip(positions, row, strict=True)) for row in rows]
    )


def _in_columns(da: xr.DataArray, name: str, axis: Hashable, names: Callable[[], np.ndarray]) -> Table:
    count = math.prod(da.shape[:-1])

    def blocks(values: Values) -> Iterator[Block]:
        yield [text_row([heading(da[axis])]), names()]
        places = cells_of(da[axis])
        for region in pieces(whole(da.shape), (*da.shape[:-1], max(MOST_READ // count, 1))):
            yield [places[region[-1], None], values[name][region].reshape(count, -1).T]

    return Table((da.shape[-1] + 1, count + 1), blocks)


def of_spectra(template: xr.Dataset, name: str, axis: Hashable, orientation: str | None) -> Table:
    """By default one spectrum a column, unless the spectra have positions or are too many."""
    da = template[name]
    positions = [da[each] for each in _position_names(da)]
    has_positions = len(positions) > 1 or any(
        each.name in da.coords and each.name != "spectrum" and each.dtype.kind not in "OUST"
        for each in positions
    )
    is_few = math.prod(da.shape[:-1]) <= _MOST_COLUMNS and da.size <= _MOST_IN_COLUMNS
    if orientation == "columns" or (not orientation and is_few and not has_positions):
        return _in_columns(da, name, axis, lambda: _column_names(da, positions, len(positions) <= 1))
    return _in_rows(da, name, axis, positions or [xr.DataArray(heading(da), name="spectrum")])


def _quantities(template: xr.Dataset) -> list[tuple[str, str, int | None]]:
    """The heading of each column, its variable, and its place along that variable's own dimension."""
    pixels = template.status.ndim
    arrays = {str(name): each for name, each in template.data_vars.items()}
    columns: list[tuple[str, str, int | None]] = []
    for dim in (
        each for each in ("band", "pair") if each in template.dims and each not in template.status.dims
    ):
        for index, label in enumerate(template[dim].values):
            names = (name for name, each in arrays.items() if dim in each.dims)
            columns += [
                (f"{label}_{name.removeprefix('ratio_')}".removesuffix("_ratio"), name, index)
                for name in names
            ]
    return columns + [(name, name, None) for name, each in arrays.items() if each.ndim == pixels]


def of_each_spectrum(template: xr.Dataset) -> Table:
    """A row with all its coordinates, any bands, and its status and doubts in words."""
    flags, columns = template.status, _quantities(template)
    others = [name for name, each in flags.coords.items() if each.ndim and name not in flags.dims]
    positions = [flags[name] for name in (*flags.dims, *others)]
    positions = [
        xr.DataArray(plain(each.values), dims=each.dims, name=each.name, attrs=each.attrs)
        if each.dtype.kind == "f"
        else each
        for each in positions
    ]
    words = {"status": _STATUS_WORDS, "doubt": _DOUBT_WORDS}

    def blocks(values: Values) -> Iterator[Block]:
        yield [text_row([*map(heading, positions), *(each[0] for each in columns)])]
        for region, labels in _runs_of_pixels(flags.sizes, positions, 4 * (len(positions) + len(columns))):
            read = {
                name: values[name][(*region, *whole(template[name].shape[flags.ndim :]))]
                for _, name, _ in columns
            }
            read |= {name: np.asarray(each[read[name]]) for name, each in words.items()}
            cells = (read[name] if index is None else read[name][..., index] for _, name, index in columns)
            yield [*labels, *(each.reshape(-1, 1) for each in cells)]

    return Table((flags.size + 1, len(positions) + len(columns)), blocks)


def _matrix(da: xr.DataArray, index: int) -> Table:
    down, across = (da[dim] for dim in da.dims[:2])

    def blocks(values: Values) -> Iterator[Block]:
        yield [text_row([f"{heading(down)} \\ {heading(across)}"]), cells_of(across)[None]]
        for rows, columns in pieces(whole(da.shape[:2]), (max(MOST_READ // across.size, 1), across.size)):
            yield [
                cells_of(down)[rows, None],
                values[str(da.name)][rows, columns, slice(index, index + 1)][..., 0],
            ]

    return Table((down.size + 1, across.size + 1), blocks)


def images(template: xr.Dataset) -> list[tuple[str, Table]]:
    """Of each area and ratio, with their titles; none unless the spectra make an image."""
    names = [name for name in ("area", "ratio") if name in template and template.status.ndim == 2]
    return [
        (f"{label} {name}", _matrix(template[name], index))
        for name in names
        for index, label in enumerate(template[template[name].dims[-1]].values)
    ]
