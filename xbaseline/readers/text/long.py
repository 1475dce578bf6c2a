"""Tables with one point a line, beside its spectrum's position."""

import numpy as np
import xarray as xr

from ..arrange import Column, labelled
from ..errors import FormatError
from .columns import pick_column
from .headings import Heading, axis_name, signal_labels
from .layout import block_length, restarting_axis
from .positions import position_columns
from .table import Label, Table

_GUESSES = {1: ("time",), 2: ("x", "y"), 3: ("x", "y", "z")}  # in the order of Renishaw's WiRE


def _roles(values: np.ndarray, headings: list[Heading], variable: str | None) -> tuple[list[int], int, int]:
    """The columns of the positions, the axis and the signal. Without headings they are in that order."""
    width = values.shape[1]
    axis, length = restarting_axis(values, headings) or (width - 2, 0)
    if axis == width - 2 and variable is None:
        return list(range(axis)), axis, axis + 1
    first = values[: length or 3]
    positions = [index for index in range(width) if (first[:, index] == first[0, index]).all()]
    signals = [index for index in range(width) if index != axis and index not in positions]
    if variable is not None:
        signals = [pick_column("variable", variable, headings)]
    if len(signals) != 1:
        choices = [headings[index].text for index in range(width) if index != axis][:20]
        raise FormatError(f"pick one of its columns {choices} with variable=")
    return [index for index in positions if index not in signals], axis, signals[0]


def by_points(table: Table, headings: list[Heading], variable: str | None) -> xr.DataArray:
    values = table.values
    places, axis, signal = _roles(values, headings, variable)
    if not all(np.isfinite(values[:, index]).all() for index in (*places, axis)):
        raise FormatError("a position or a value of the spectral axis is missing")
    length = block_length([values[:, index] for index in places], values[:, axis])
    if length is None:
        raise FormatError("its last column but one is not a spectral axis that starts over for each spectrum")
    if len(values) % length:
        raise FormatError(
            f"its {len(values)} rows are not whole spectra of {length} points: the file may be cut short"
        )
    blocks = values.reshape(-1, length, values.shape[1])
    if not (blocks[:, :, axis] == blocks[0, :, axis]).all() or not all(
        (blocks[:, :, index] == blocks[:, :1, index]).all() for index in places
    ):
        raise FormatError("its spectra do not all have the same spectral axis and one position each")
    # Copies let go of the table, which is several times the spectra's size.
    positions = position_columns(
        [blocks[:, 0, index].copy() for index in places],
        [headings[index] for index in places],
        _GUESSES.get(len(places), ()),
        [Label(each.heading, each.values[::length].copy()) for each in table.labels],
    )
    along = Column(axis_name(headings[axis]), blocks[0, :, axis].copy(), headings[axis].units)
    return labelled(blocks[:, :, signal].copy(), along, positions, **signal_labels([headings[signal]]))
