"""Arrays that read any region of themselves on request, and ways to combine them.

They are the plain objects beneath our Dask arrays. With one, a worker reads what it needs without a graph.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any, Protocol

import numpy as np

Region = tuple[slice, ...]
Chunks = tuple[tuple[int, ...], ...]


class Readable(Protocol):
    """A NumPy array is one too."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype: ...

    def __getitem__(self, region: Region, /) -> np.ndarray: ...


def shape_of(region: Region) -> tuple[int, ...]:
    return tuple(len(range(each.start, each.stop, each.step or 1)) for each in region)


def whole(shape: Sequence[int]) -> Region:
    return tuple(slice(0, size) for size in shape)


def within(inner: Region, outer: Region) -> Region:
    """`inner`, counted from the corner of `outer`."""
    return tuple(slice(a.start - b.start, a.stop - b.start) for a, b in zip(inner, outer, strict=True))


def pieces(region: Region, sizes: Sequence[int]) -> Iterator[Region]:
    """Cuts a region into boxes of those sizes, starting at its corner. The last dimension runs fastest."""
    return product(
        *(
            [slice(start, min(start + size, part.stop)) for start in range(part.start, part.stop, size)]
            for part, size in zip(region, sizes, strict=True)
        )
    )


class Blocks:
    """The blocks of a chunked array, numbered with the last dimension running fastest."""

    def __init__(self, chunks: Chunks) -> None:
        self.edges = [np.cumsum([0, *sizes]) for sizes in chunks]
        self.counts = tuple(map(len, chunks))
        self.shape = tuple(int(each[-1]) for each in self.edges)

    @classmethod
    def regular(cls, shape: Sequence[int], sizes: Sequence[int]) -> "Blocks":
        pairs = zip(shape, sizes, strict=True)
        return cls(tuple((size,) * (n // size) + (n % size,) * bool(n % size) for n, size in pairs))

    def __len__(self) -> int:
        return math.prod(self.counts)

    def number(self, index: Sequence[int]) -> int:
        return int(np.ravel_multi_index(tuple(index), self.counts)) if index else 0

    def region(self, number: int) -> Region:
        index = np.unravel_index(number, self.counts)
        return tuple(slice(int(at[i]), int(at[i + 1])) for at, i in zip(self.edges, index, strict=True))

    def overlaps(self, region: Region) -> Iterator[tuple[int, Region, Region]]:
        """For each block that holds part of a region: its number, that part of it, and the part's place."""
        for parts in product(*map(_overlaps, self.edges, region)):
            index, inside, place = zip(*parts, strict=True) if parts else ((), (), ())
            yield self.number(index), inside, place


def _overlaps(edges: np.ndarray, part: slice) -> Iterator[tuple[int, slice, slice]]:
    step, done = part.step or 1, 0
    while (start := part.start + done * step) < part.stop:
        block = int(np.searchsorted(edges, start, "right")) - 1
        begin, stop = int(edges[block]), min(int(edges[block + 1]), part.stop)
        count = len(range(start, stop, step))
        yield block, slice(start - begin, stop - begin, step), slice(done, done + count)
        done += count


class Derived(ABC):
    """Takes whole numbers and any slices, as Dask and xarray pass them, and reads through `read`."""

    def __init__(self, shape: Sequence[int], dtype: np.dtype) -> None:
        self.shape, self.ndim, self.dtype = tuple(shape), len(shape), dtype

    @abstractmethod
    def read(self, region: Region) -> np.ndarray:
        """Each slice has its ends and a positive step, and is not empty."""

    def __getitem__(self, key: tuple[Any, ...]) -> np.ndarray:
        region: list[slice] = []
        then: list[Any] = []
        for size, part in zip(self.shape, key, strict=True):
            wanted = range(size)[part]
            if isinstance(wanted, int):
                then.append(0)
                wanted = range(wanted, wanted + 1)
            else:
                then.append(order := slice(None, None, 1 if wanted.step > 0 else -1))
                wanted = wanted[order]
            region.append(slice(wanted[0], wanted[-1] + 1, wanted.step) if wanted else slice(0, 0))
        shape = shape_of(tuple(region))
        return (self.read(tuple(region)) if all(shape) else np.empty(shape, self.dtype))[(*then, ...)]


class InBlocks(Derived):
    """Put together from blocks that are read one by one."""

    def __init__(self, blocks: Blocks, dtype: np.dtype) -> None:
        super().__init__(blocks.shape, dtype)
        self.blocks = blocks

    @abstractmethod
    def read_block(self, number: int, inside: Region) -> np.ndarray: ...

    def read(self, region: Region) -> np.ndarray:
        parts = list(self.blocks.overlaps(region))
        if len(parts) == 1:
            return self.read_block(*parts[0][:2]).astype(self.dtype, copy=False)
        out = np.empty(shape_of(region), self.dtype)
        for number, inside, place in parts:
            out[place] = self.read_block(number, inside)
        return out


class Joined(InBlocks):
    """Arrays side by side, one for each block."""

    def __init__(self, parts: Sequence[Readable], chunks: Chunks) -> None:
        super().__init__(Blocks(chunks), np.result_type(*{each.dtype for each in parts}))
        self._parts = parts

    def read_block(self, number: int, inside: Region) -> np.ndarray:
        return self._parts[number][inside]


class Transposed(Derived):
    def __init__(self, array: Readable, order: Sequence[int]) -> None:
        super().__init__([array.shape[each] for each in order], array.dtype)
        self._array, self._order = array, order

    def read(self, region: Region) -> np.ndarray:
        return self._array[tuple(region[each] for each in np.argsort(self._order))].transpose(self._order)


class Layer(Derived):
    """With a first dimension of length one."""

    def __init__(self, array: Readable) -> None:
        super().__init__((1, *array.shape), array.dtype)
        self._array = array

    def read(self, region: Region) -> np.ndarray:
        return self._array[region[1:]][None]


class Squeezed(Derived):
    """Without some dimensions of length one."""

    def __init__(self, array: Readable, dropped: Sequence[int]) -> None:
        super().__init__(np.delete(array.shape, list(dropped)).tolist(), array.dtype)
        self._array, self._dropped = array, sorted(dropped)

    def read(self, region: Region) -> np.ndarray:
        parts = list(region)
        for each in self._dropped:
            parts.insert(each, slice(0, 1))
        return self._array[tuple(parts)].reshape(shape_of(region))


class AfterFirst(Derived):
    """Without the first place along one dimension."""

    def __init__(self, array: Readable, dimension: int) -> None:
        super().__init__([size - (i == dimension) for i, size in enumerate(array.shape)], array.dtype)
        self._array, self._dimension = array, dimension

    def read(self, region: Region) -> np.ndarray:
        parts = list(region)
        own = parts[self._dimension]
        parts[self._dimension] = slice(own.start + 1, own.stop + 1, own.step)
        return self._array[tuple(parts)]


class Calibrated(Derived):
    """Times a gain and plus an offset, for each point of the last dimension. One value may stand for NaN."""

    def __init__(
        self, array: Readable, gains: np.ndarray, offsets: np.ndarray, ignored: float = np.nan
    ) -> None:
        super().__init__(array.shape, np.result_type(array.dtype, np.float32))
        self._array, self._ignored = array, self.dtype.type(ignored)
        self._gains, self._offsets = gains, offsets

    def read(self, region: Region) -> np.ndarray:
        values = self._array[region].astype(self.dtype)
        values[values == self._ignored] = np.nan
        with np.errstate(all="ignore"):  # a header may hold any number
            values *= self._gains[region[-1]]
            values += self._offsets[region[-1]]
        return values


class Rows(Derived):
    """With all dimensions but the last as one."""

    def __init__(self, array: Readable) -> None:
        super().__init__((math.prod(array.shape[:-1]), array.shape[-1]), array.dtype)
        self._array = array

    def read(self, region: Region) -> np.ndarray:
        if len(self._array.shape) == 1:
            return self._array[region[1:]][None]
        places = np.unravel_index(np.r_[region[0]], self._array.shape[:-1])
        box = tuple(slice(int(each.min()), int(each.max()) + 1) for each in places)
        return self._array[(*box, region[1])][tuple(each - each.min() for each in places)]


class AtPoints(Derived):
    """Some points of the last dimension. With `share`, each lies that far towards its point in `above`."""

    def __init__(
        self,
        array: Readable,
        points: np.ndarray,
        above: np.ndarray | None = None,
        share: np.ndarray | None = None,
    ) -> None:
        super().__init__((*array.shape[:-1], len(points)), array.dtype if share is None else share.dtype)
        self._array, self._share = array, share
        self._points = np.array([points] if above is None else [points, above])

    def read(self, region: Region) -> np.ndarray:
        points = self._points[:, region[-1]]
        first = int(points.min())
        values = self._array[(*region[:-1], slice(first, int(points.max()) + 1))]
        if self._share is None:
            is_run = (np.diff(points[0]) == 1).all()
            return values if is_run else values[..., points[0] - first]
        low, high = (values[..., each - first].astype(self.dtype) for each in points)
        return low + (high - low) * self._share[region[-1]]
