"""The work on one tile: read, correct, store and mark it, unless its marker says that this was done.

It needs only its number, so a run's graph holds nothing else, and no two tasks depend on each other.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import dask.array
import numpy as np

from ..readers.files.regions import Blocks, Readable, Region, pieces, within
from .counts import tally
from .formats.raw import RawOutput
from .formats.zarr_output import ZarrOutput
from .pipeline import Jobs
from .running import Runner
from .running.progress import Progress
from .store import TileStore
from .tiling import Tiling

_MOST_SHARED = 2**18  # values in an array in memory that each worker gets whole


def _part(array: Readable, region: Region) -> np.ndarray:
    """With all its points. Along a dimension of length one, it is the same for all."""
    parts = zip((*region[:-1], slice(0, array.shape[-1] if array.shape else 0)), array.shape, strict=False)
    return np.asarray(array[tuple(slice(0, 1) if size == 1 else part for part, size in parts)])


@dataclass(frozen=True)
class _Correction:
    # The spectra, then the arrays of keywords. None stands for one of which each task brings its part.
    inputs: list[Readable | None]
    jobs: Jobs
    tiling: Tiling
    tiles: Blocks
    output: ZarrOutput | RawOutput
    store: TileStore

    def __call__(self, number: int, *brought: np.ndarray) -> Counter[str]:
        if earlier := self.store.tally_if_finished(number):
            return earlier
        tile = self.tiles.region(number)
        total: Counter[str] = Counter()
        sizes: dict[str, int] = {}
        for contents in self.output.encoded(tile, self._chunks(tile, brought, total)):
            if earlier := self.store.tally_if_finished(number):  # by a worker that was taken for lost
                return earlier
            self.store.put(contents)
            sizes |= {name: each.nbytes for name, each in contents.items()}
        self.store.mark(number, sizes, total)
        return total

    def _chunks(
        self, tile: Region, brought: tuple[np.ndarray, ...], total: Counter[str]
    ) -> Iterator[tuple[Region, dict[str, np.ndarray]]]:
        points = self.tiling.shape[-1]
        for block in pieces(tile, (*self.tiling.block, points)):
            given = iter(brought)
            arrays = [
                _part(next(given), within(block, tile)) if each is None else _part(each, block)
                for each in self.inputs
            ]
            for chunk in pieces(block, (*self.tiling.chunk, points)):
                results = self.jobs.run(*(_part(each, within(chunk, block)) for each in arrays))
                total.update(tally(results))
                yield chunk, results


def _parts_of(array: Any, tiling: Tiling, tiles: Blocks) -> Callable[[int], Any] | None:
    """A function that gives each tile's part of the array, if a worker is not to have all of it."""
    if isinstance(array, dask.array.Array):
        parts = array.rechunk((*tiling.tile, -1)[: array.ndim]).to_delayed()
        parts = np.broadcast_to(
            parts.reshape(parts.shape + (1,) * (len(tiles.counts) - array.ndim)), tiles.counts
        )
        return parts.flat.__getitem__
    if isinstance(array, np.ndarray) and array.size > _MOST_SHARED:
        return lambda number: _part(array, tiles.region(number))
    return None


def correct_tiles(
    arrays: list[Any],
    jobs: Jobs,
    tiling: Tiling,
    output: ZarrOutput | RawOutput,
    store: TileStore,
    runner: Runner,
) -> Counter[str]:
    """`arrays` are what the jobs take: in memory, in Dask, or to be read by the workers."""
    tiles = tiling.grid(tiling.tile)
    parts = [_parts_of(each, tiling, tiles) for each in arrays]
    inputs = [None if part else each for part, each in zip(parts, arrays, strict=True)]
    jobs = jobs.on_threads(runner.threads_for_each(len(tiles)))
    total: Counter[str] = runner.total(
        _Correction(inputs, jobs, tiling, tiles, output, store),
        len(tiles),
        runner.per_task(tiling.values_in(tiling.tile)) if tiling.tile == tiling.block else 1,
        (lambda number: tuple(part(number) for part in parts if part)) if any(parts) else None,
        Progress("correcting", len(tiles), store.count_finished),
    )
    return total
