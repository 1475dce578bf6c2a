"""Files of bare arrays, as MATLAB and HDF5 have them: which is the spectra, and which their axis."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..engine.checks import warn
from ..vocabulary import AXES, UNKNOWN_AXIS, plain
from .arrange import Column
from .errors import FormatError
from .files.regions import AfterFirst, Readable, Squeezed, Transposed, whole
from .notes import left_out, listed, noted
from .stores.variables import LONGEST, check_length, lazy_array
from .text.headings import POSITIONS, SIGNALS, Heading, as_name, axis_name, read_heading, read_loosely
from .text.layouts.evidence import is_axis_like, is_counter, is_graduated

_FEWEST_POINTS = 3
_AXIS_WORDS = {"x", "axis", "xdata", "xvalues", "axisscale", "time"}
_MOST_VECTORS = 1000  # that are read to see whether they are an axis


class NamedArray(NamedTuple):
    path: str
    shape: tuple[int, ...]
    open: Callable[[], Readable]  # a NumPy array, or one that reads on request
    units: str | None = None
    chunks: tuple[int, ...] | None = None

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def lengths(self) -> tuple[int, ...]:
        """MATLAB gives even a vector two dimensions."""
        return tuple(size for size in self.shape if size != 1)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def heading(self) -> Heading:
        return read_loosely(read_heading(self.name, self.units))

    def values(self) -> np.ndarray:
        check_length(self.path, self.size)
        return self.open()[whole(self.shape)].reshape(self.lengths)


def with_axes(
    array: NamedArray, dims: Sequence[str], coords: Mapping[str, Any], spectral: str | None, token: str
) -> xr.DataArray:
    """`dims` name all of its dimensions. Those of length one are dropped, and the spectral one goes last."""
    data = array.open()
    if single := [index for index, size in enumerate(array.shape) if size == 1 and dims[index] != spectral]:
        data = data.squeeze(tuple(single)) if isinstance(data, np.ndarray) else Squeezed(data, single)
    kept = [index for index in range(len(dims)) if index not in single]
    order = sorted(range(len(kept)), key=lambda place: dims[kept[place]] == spectral)
    kept = [kept[place] for place in order]
    if order != sorted(order):
        data = data.transpose(order) if isinstance(data, np.ndarray) else Transposed(data, order)
    names = [dims[index] for index in kept]
    if not isinstance(data, np.ndarray):
        chunks = array.chunks and [array.chunks[index] for index in kept]
        data = lazy_array(data, names, chunks, spectral, f"{token} {array.path} {kept}")
    found = {name: each for name, each in coords.items() if {*np.atleast_1d(each[0])} <= {*names}}
    meaning = array.heading.meaning
    name = meaning if meaning in SIGNALS else "intensity"
    return xr.DataArray(data, found, names, name, {"units": array.units} if array.units else {})


def _find(arrays: Sequence[NamedArray], keyword: str, wanted: str | int) -> NamedArray:
    wanted = str(wanted).strip("/")
    found = [each for each in arrays if each.path == wanted] or [
        each for each in arrays if each.name == wanted
    ]
    if len(found) != 1:
        raise FormatError(f"{keyword}={wanted!r} is not among its arrays {_described(arrays)}")
    return found[0]


def _described(arrays: Sequence[NamedArray]) -> str:
    return listed((each.path for each in arrays), 30)


def _is_named_as_axis(array: NamedArray) -> bool:
    """Or has an axis's units."""
    return array.heading.meaning in AXES or bool(array.heading.implied_axis and not array.heading.meaning)


def _axes(arrays: Sequence[NamedArray], spectra: NamedArray | None) -> list[NamedArray]:
    """The vectors in order that have an axis's name; or else those with a vague one, or an axis's steps.

    Each fits the `spectra`, or if those are not known, any other array.
    """
    counts = Counter(size for each in arrays for size in set(each.lengths))
    vectors = [
        each
        for each in arrays
        if len(each.lengths) == 1
        and _FEWEST_POINTS <= each.size <= LONGEST
        and (each is not spectra and each.size in spectra.lengths if spectra else counts[each.size] > 1)
    ]
    named = [each for each in vectors if _is_named_as_axis(each) and each.heading.meaning != "pixel"]
    if found := [each for each in named[:_MOST_VECTORS] if is_axis_like(each.values())]:
        return found
    for each in vectors[:_MOST_VECTORS]:
        values = each.values()
        is_vague = plain(each.name) in _AXIS_WORDS or each.heading.meaning == "pixel"
        if is_axis_like(values) if is_vague else is_graduated(values) and not is_counter(values):
            found.append(each)
    return found


def _may_label_samples(vector: NamedArray, spectra: NamedArray) -> bool:
    """Whether one with no axis's name may as well hold the samples' times, places or concentrations."""
    if len(spectra.lengths) == 1:
        return False
    meaning = vector.heading.meaning
    is_position = meaning in POSITIONS and (meaning != "x" or len(spectra.lengths) > 2)
    return is_position or vector.size < max(spectra.lengths) or (meaning is None and vector.values()[0] == 0)


def _the_spectra(arrays: Sequence[NamedArray], axes: Sequence[NamedArray]) -> NamedArray:
    """The only set of spectra that there is; or else the only single one."""
    paths, lengths = {each.path for each in axes}, {each.size for each in axes}
    others = [
        each for each in arrays if each.path not in paths and max(each.shape, default=0) >= _FEWEST_POINTS
    ]
    found = [each for each in others if lengths & {*each.lengths}] or others
    found = [each for each in found if len(each.lengths) > 1] or found
    if len(found) > 1 and len(found[0].lengths) == 1:
        found = [each for each in found if not _is_named_as_axis(each)] or found
    if not found:
        raise FormatError("it holds no array of three or more real numbers" + " beside its axis" * bool(axes))
    # What has an axis may be a mere calibration for a larger array that has none.
    if len(found) == 1:
        found += [each for each in others if each.size > found[0].size]
    if len(found) > 1:
        raise FormatError(f"pick one of its arrays {_described(found)} with variable=")
    return found[0]


def _the_axis(spectra: NamedArray, axes: Sequence[NamedArray]) -> NamedArray | None:
    fitting = [each for each in axes if each.lengths[0] in spectra.lengths and each is not spectra]
    group = spectra.path.rpartition("/")[0]
    fitting = [each for each in fitting if each.path.rpartition("/")[0] == group] or fitting
    if not fitting:
        return None
    rank = [*AXES, "time"]
    first, *others = sorted(fitting, key=lambda each: rank.index(axis_name(each.heading)))
    is_named = _is_named_as_axis(first)
    if (not is_named and _may_label_samples(first, spectra)) or any(
        not is_named or each.lengths != first.lengths or axis_name(each.heading) == axis_name(first.heading)
        for each in others
    ):
        raise FormatError(
            f"cannot tell whether its spectral axis is {_described(fitting)}: name it with axis="
        )
    return first


def _place(spectra: NamedArray, places: list[int], layout: str | None) -> int:
    """Of the dimensions that could be spectral, the one that is."""
    if len(places) > 1 and layout not in ("rows", "columns"):
        raise FormatError(
            f"cannot tell which way the spectra run in {spectra.path!r}, of shape {spectra.shape}: "
            "pass layout='rows' for its last dimension, or layout='columns' for its first"
        )
    return places[0 if layout == "columns" else -1]


def _dimensions(spectra: NamedArray, place: int, name: str, rest: Sequence[NamedArray]) -> list[str]:
    others = [index for index, size in enumerate(spectra.shape) if size != 1 and index != place]
    names = {1: ["spectrum"], 2: ["y", "x"]}.get(len(others), [])
    sizes = {each.name.lower(): each.lengths for each in rest}
    fits = [sizes.get(each) == (spectra.shape[index],) for each, index in zip(names, others, strict=False)]
    if len(names) == 2 and not any(fits) and (spectra.shape[others[0]],) == sizes.get("x"):
        names.reverse()
    known = {**dict(zip(others, names, strict=False)), place: name}
    return [known.get(index, f"dim_{index}") for index in range(len(spectra.shape))]


def _coordinates(spectra: NamedArray, dims: list[str], vectors: Sequence[NamedArray]) -> dict[str, Any]:
    """Vectors beside the spectra that fit just one other dimension, or are another spectral axis."""
    coords = {}
    for each in vectors:
        along = [dim for dim, size in zip(dims, spectra.shape, strict=True) if (size,) == each.lengths]
        is_beside = each.path.rpartition("/")[0] == spectra.path.rpartition("/")[0]
        if is_beside and len(along) == 1 and (along[0] in AXES) == _is_named_as_axis(each):
            name = axis_name(each.heading) if along[0] in AXES else as_name(each.name)
            if name and (name not in dims or along == [name]) and name not in coords:
                coords[name] = Column(name, each.values(), each.heading.units).on(along[0])
    return coords


def _as_table(spectra: NamedArray, layout: str | None) -> tuple[int, np.ndarray] | None:
    """If the first column or the first row of a matrix is its axis: that dimension, and the axis."""
    if len(spectra.shape) != 2 or min(spectra.shape) < 2:
        return None
    check_length(spectra.path, max(spectra.shape))
    data, everything = spectra.open(), slice(None)
    edges = data[everything, 0:2].T, data[0:2, everything]
    places = [
        place
        for place, (first, second) in enumerate(edges)
        if is_graduated(first) and not is_graduated(second) and layout != ("rows", "columns")[place]
    ]
    # Along the shorter side, or counting from one beside many others, it may as well number the samples.
    places = [
        place
        for place in places
        if layout
        or (
            spectra.shape[place] == max(spectra.shape)
            and not (is_counter(edges[place][0]) and min(spectra.shape) > 2)
        )
    ]
    return (place := _place(spectra, places, layout), edges[place][0].astype(float)) if places else None


def spectra_among(
    arrays: Sequence[NamedArray], variable: str | None, axis: str | int | None, layout: str | None, token: str
) -> xr.DataArray:
    """`token` changes with the file's contents."""
    arrays = [each for each in arrays if each.lengths and all(each.shape)]
    picked = None if variable is None else _find(arrays, "variable", variable)
    axes = _axes(arrays, picked) if axis is None else [_find(arrays, "axis", axis)]
    spectra = picked or _the_spectra(arrays, axes)
    along = _the_axis(spectra, axes) if axis is None else axes[0]
    if along:
        places = [index for index, size in enumerate(spectra.shape) if (size,) == along.lengths]
        if not places:
            raise FormatError(
                f"its axis {along.path!r}, of shape {along.shape}, does not fit {spectra.shape}"
            )
        place, origin = _place(spectra, places, layout), repr(along.path)
        x = Column(axis_name(along.heading), along.values().astype(float), along.heading.units)
    elif table := _as_table(spectra, layout):
        place, origin = table[0], f"the first {('column', 'row')[table[0]]} of {spectra.path!r}"
        x = Column(UNKNOWN_AXIS.name, table[1])
        spectra = _without_first(spectra, 1 - place)
    else:
        place = _place(spectra, [index for index, size in enumerate(spectra.shape) if size > 1], layout)
        check_length(spectra.path, spectra.shape[place])
        warn(f"found no spectral axis for {spectra.path!r}, so its points are numbered: name one with axis=")
        x, origin = Column(UNKNOWN_AXIS.name, np.arange(float(spectra.shape[place]))), "none"
    rest = [each for each in arrays if each.path != spectra.path and each is not along]
    dims = _dimensions(spectra, place, x.name, rest)
    coords = _coordinates(spectra, dims, rest[:_MOST_VECTORS])
    da = with_axes(spectra, dims, {**coords, x.name: x.on(x.name)}, x.name, token)
    unused = (each.path for each in rest if not {as_name(each.name), axis_name(each.heading)} & {*coords})
    return noted(
        da, f"spectral axis: {origin}", f"spectra: {spectra.path!r}", left_out("other arrays", unused)
    )


def _without_first(matrix: NamedArray, dimension: int) -> NamedArray:
    rest: Readable = AfterFirst(data := matrix.open(), dimension)
    if isinstance(data, np.ndarray):
        rest = rest[whole(rest.shape)]
    return matrix._replace(shape=rest.shape, open=lambda: rest)
