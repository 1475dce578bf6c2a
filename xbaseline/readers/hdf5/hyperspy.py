"""HyperSpy's HSPY: each signal is a group with its data, and a group of attributes for each axis."""

import numpy as np
import xarray as xr

from ...vocabulary import AXES
from ..arrange import Column
from ..entries import pick
from ..errors import FormatError
from ..named_arrays import with_axes
from ..notes import left_out, noted
from ..stores.variables import check_length
from ..text.headings import as_name, axis_name, read_heading, read_loosely
from .tree import File, attribute, is_group, text_of

_UNSET = ("", "_None_", "<undefined>")


def recognises(file: File) -> bool:
    return text_of(file.root, "file_format") == "HyperSpy" and is_group(file.get("Experiments"))


def _text(node: object, name: str) -> str:
    return "" if (text := text_of(node, name)) in _UNSET else text


def _axis(file: File, path: str, size: int) -> Column:
    node = file.get(path)
    check_length(path, size)
    scale, offset, listed = (attribute(node, name) for name in ("scale", "offset", "axis"))
    if stored := file.array(f"{path}/axis"):
        values = np.ravel(stored.values())
    elif isinstance(listed, list):
        values = np.array(listed, float)
    elif isinstance(scale, int | float) and isinstance(offset, int | float):
        values = offset + scale * np.arange(float(size))
    else:
        raise FormatError(f"its {path!r} is missing, or is given by a formula: save it as a list of values")
    if len(values) != size:
        raise FormatError(f"its {path!r} has {len(values):,} values for {size:,} points")
    return Column(_text(node, "name"), values, _text(node, "units") or None)


def read(file: File, variable: str | None) -> xr.DataArray:
    names = [name for name in file.get("Experiments") if file.array(f"Experiments/{name}/data")]
    if not names:
        raise FormatError("it is a HyperSpy file with no signal of real numbers")
    wanted = variable and str(variable).strip("/").removeprefix("Experiments/").removesuffix("/data")
    name = names[pick(names, wanted, "signals")]
    group = f"Experiments/{name}"
    data = file.array(f"{group}/data")
    assert data
    paths = [f"{group}/axis-{index}" for index in range(len(data.shape))]
    navigates = [attribute(file.get(path), "navigate") for path in paths]
    signal = file.get(f"{group}/metadata/Signal")
    if None in navigates and _text(signal, "record_by") != "image":  # older files
        navigates = [path != paths[-1] for path in paths]
    places = [index for index, each in enumerate(navigates) if not each]
    if len(places) != 1:
        raise FormatError(f"its signal has {len(places)} dimensions, and a spectrum has one: transpose it")
    axes = [_axis(file, path, size) for path, size in zip(paths, data.shape, strict=True)]
    written = axes[places[0]].name
    heading = read_loosely(read_heading(written, axes[places[0]].units))
    spectral = axis_name(heading)
    dims: list[str] = []
    for index, axis in enumerate(axes):
        own = as_name(axis.name).lower()
        usual = {2: ["spectrum"] * 2, 3: ["y", "x", "x"]}.get(len(axes), [""] * len(axes))[index]
        choices = (each for each in (own, usual) if each and each not in (*dims, *AXES, spectral))
        dims.append(spectral if index in places else next(choices, f"dim_{index}"))
    axes[places[0]] = axes[places[0]]._replace(units=heading.units)
    coords = {dim: axis.on(dim) for dim, axis in zip(dims, axes, strict=True)}
    data = data._replace(units=read_heading(_text(signal, "quantity")).units)
    da = with_axes(data, dims, coords, spectral, file.token)
    known = {
        "title": _text(file.get(f"{group}/metadata/General"), "title"),
        "technique": _text(signal, "signal_type"),
    }
    da.attrs |= {key: value for key, value in known.items() if value}
    others = left_out("other signals", (each for each in names if each != name))
    return noted(da, f"spectral axis: {written!r}", f"spectra: {data.path!r}", others)
