"""Agilent's focal-plane images, through agilent-format. Mosaics are read lazily."""

import math
import re
from pathlib import Path
from typing import Any

import dask.array
import numpy as np
import xarray as xr
from dask.array.core import normalize_chunks
from dask.base import tokenize

from ...engine.checks import warn
from ...extras import require
from ..errors import FormatError
from ..files.binary import open_binary
from ..files.identity import file_state
from ..files.lazy import Strided, as_dask, chunk_sizes
from ..files.regions import Derived, Joined, Readable, Region, shape_of
from ..files.source import Source

_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_AHEAD_OF_VALUES = 1020  # bytes
_TILE = re.compile(r"(.*)_(\d{4})_(\d{4})\.dmd", re.IGNORECASE)
_POINTS_AT = 2236
_BY_PRODUCTS = (".dms", ".drd", ".seq", ".hdr", ".bmp", ".cfg", ".dat")


def _header_of(path: Path) -> Path | None:
    """Agilent writes its name in lower case."""
    tile = _TILE.fullmatch(path.name)
    suffix = ".dmt" if tile else {".dmt": ".dmt", ".bsp": ".bsp", ".dat": ".bsp"}.get(path.suffix.lower())
    name = f"{tile[1] if tile else path.stem}{suffix}"
    return next(filter(Path.is_file, map(path.with_name, (name, name.lower()) if suffix else ())), None)


def recognises(source: Source) -> bool:
    header = _header_of(source.path)
    return header is not None and Source(header).start.startswith(_COMPOUND_FILE)


def parts(source: Source) -> list[Path]:
    """The header first."""
    header = _header_of(source.path) or source.path
    own = re.compile(rf"{re.escape(header.stem)}(_\d{{4}}_\d{{4}})?", re.IGNORECASE)
    beside = [each for each in sorted(header.parent.iterdir()) if own.fullmatch(each.stem)]
    return [header, *(each for each in beside if each.suffix.lower() in (".dmd", *_BY_PRODUCTS))]


class _Missing(Derived):
    def read(self, region: Region) -> np.ndarray:
        return np.full(shape_of(region), np.nan, self.dtype)


def _mosaic(library: Any, tiles: list[Path]) -> tuple[dask.array.Array, dict[str, Any]]:
    places = {(int(found[3]), int(found[2])): each for each in tiles if (found := _TILE.fullmatch(each.name))}
    if (0, 0) not in places:
        raise FormatError(
            "it is an Agilent mosaic whose first tile, ending in _0000_0000.dmd, is not beside it"
        )
    # The library cuts a name at its last dot, so it is given one with a suffix to lose.
    info = library.agilentMosaicTiles(str(places[0, 0]).removesuffix("_0000_0000.dmd") + ".dmd").info
    side, points = info["fpasize"], info["Npts"]
    rows, columns = (1 + max(each) for each in zip(*places, strict=True))
    if (missing := rows * columns - len(places)) > len(places):
        raise FormatError(f"it is an Agilent mosaic that lacks {missing} of its {rows * columns} tiles")
    if missing:
        warn(f"{missing} of the mosaic's {rows * columns} tiles are missing, and are read as NaN")
    shape = side, side, points

    def tile(path: Path | None) -> Readable:
        if path is None:
            return _Missing(shape, np.dtype(np.float32))
        if path.stat().st_size != _AHEAD_OF_VALUES + 4 * side * side * points:
            raise FormatError(f"its tile {path.name} is truncated or damaged")
        return Strided(path, "<f4", _AHEAD_OF_VALUES, shape, (4 * side, 4, 4 * side * side))

    # Tiles are numbered from the top, and the rows within them from the bottom.
    grid = [tile(places.get((row, column))) for row in reversed(range(rows)) for column in range(columns)]
    mosaic = Joined(grid, ((side,) * rows, (side,) * columns, (points,)))
    heights = normalize_chunks(chunk_sizes(shape, math.prod(mosaic.shape))[0], (side,))[0] * rows
    token = tokenize([file_state(each) for each in tiles], shape)
    return as_dask(mosaic, (heights, side, points), token), info


def read(source: Source) -> xr.DataArray:
    library = require("agilent_format", "formats", "Reading Agilent images")
    header, *beside = parts(source)
    is_mosaic = header.suffix == ".dmt"
    files = [each for each in beside if each.suffix.lower() == (".dmd" if is_mosaic else ".dat")]
    if not files:
        raise FormatError(
            f"it is an Agilent file with no {'.dmd tiles' if is_mosaic else '.dat image'} beside it: "
            "keep an image's files together, or export a lone spectrum as SPC or CSV"
        )
    with open_binary(header, "an Agilent file") as file:
        if not 0 < 4 * (points := file.number("<i", _POINTS_AT)) < max(each.stat().st_size for each in files):
            raise file.damaged(f"it claims spectra of {points:,} points")
    if is_mosaic:
        data, info = _mosaic(library, files)
    else:
        image = library.agilentImage(files[0])
        data, info = image.data, image.info
    coords = {"wavenumber": ("wavenumber", np.array(info["wavenumbers"]), {"units": "cm-1"})}
    if (pitch := info["FPA Pixel Size"] * info.get("PixelAggregationSize", 1)) > 0:
        coords |= {
            dim: (dim, pitch * np.arange(size), {"units": "µm"})
            for dim, size in zip("yx", data.shape, strict=False)
        }
    return xr.DataArray(data, coords, ("y", "x", "wavenumber"), "intensity")
