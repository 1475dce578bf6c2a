"""Tables with one point a line, beside its spectrum's position."""

import numpy as np
import xarray as xr

from ....engine.checks import warn
from ....vocabulary import AXES
from ...arrange import Column, labelled
from ...errors import FormatError
from ...notes import left_out, listed, noted
from ..form import AXIS, FORM, SPECTRA, Form, fields_under, with_text_columns
from ..headings import Heading, axis_name, read_heading, signal_labels
from ..table import Label, Table
from .columns import pick_column
from .detection import block_length, restarting_axis
from .evidence import is_axis_like, is_counter
from .positions import position_columns, position_notes
from .roles import Role
from .terms import Term, term_of

_GUESSES = {1: ("time",), 2: ("x", "y"), 3: ("x", "y", "z")}  # in the order of Renishaw's WiRE


def _roles(values: np.ndarray, headings: list[Heading], variable: str | None) -> tuple[list[int], int, int]:
    """The columns of the positions, the axis and the signal. Without headings they are in that order."""
    width = values.shape[1]
    axis, length = restarting_axis(values, headings) or (width - 2, 0)
    first = values[: length or 3]
    counters = [index for index in range(width) if length and index != axis and is_counter(first[:, index])]
    if axis == width - 2 and variable is None:
        return [index for index in range(axis) if index not in counters], axis, axis + 1
    positions = [index for index in range(width) if (first[:, index] == first[0, index]).all()]
    signals = [index for index in range(width) if index not in (axis, *positions, *counters)]
    if variable is not None:
        signals = [pick_column("variable", variable, headings)]
    if len(signals) != 1:
        choices = [headings[index].text for index in range(width) if index != axis][:20]
        raise FormatError(f"pick one of its columns {choices} with variable=")
    return [index for index in positions if index not in signals], axis, signals[0]


def sample_by_sample(table: Table, headings: list[Heading]) -> Table:
    """The same, if it is a tidy table in the order of its axis, with every sample at each value."""
    axis = next((index for name in AXES for index, each in enumerate(headings) if each.meaning == name), None)
    if axis is None or len(table.values) < 6 or table.values[0, axis] != table.values[1, axis]:
        return table
    x = table.values[:, axis]
    count = int((x != x[0]).argmax())
    if (
        not count
        or len(x) % count
        or not is_axis_like(x[::count])
        or (x[::count] != x.reshape(-1, count).T).any()
    ):
        return table
    columns = (*(each.values for each in table.labels), *table.values.T)
    if not any(
        len(set(each[:count])) > 1 and (each.reshape(-1, count) == each[:count]).all() for each in columns
    ):
        return table
    order = np.arange(len(x)).reshape(-1, count).T.ravel()
    return table._replace(
        values=table.values[order], labels=[Label(name, each[order]) for name, each in table.labels]
    )


def by_points(table: Table, headings: list[Heading], variable: str | None) -> xr.DataArray:
    *before, last = table.labels[0].values[-2:] if table.labels else [""]
    if term_of(Heading(last)) is Term.TOTAL and last not in before:
        warn(f"left out the row {last!r}: {Role.SUMMARY}")
        table = table.of_rows(slice(-1))
    values = table.values
    places, axis, signal = _roles(values, headings, variable)
    if not all(np.isfinite(values[:, index]).all() for index in (*places, axis)):
        raise FormatError("a position or a value of the spectral axis is missing")
    names = [each.values for each in table.labels if read_heading(each.heading).meaning == "spectrum"]
    length = block_length([*(values[:, index] for index in places), *names], values[:, axis])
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
    result = labelled(blocks[:, :, signal].copy(), along, positions, **signal_labels([headings[signal]]))
    held: dict[int, np.ndarray | str] = {index: blocks[:, 0, index].copy() for index in places}
    held |= {0: table.labels[0].values[::length].copy()} if table.has_label_column else {}
    held |= {axis: AXIS, signal: SPECTRA}
    fields = fields_under(headings, held)
    result.encoding[FORM] = Form(
        "long", with_text_columns(fields, table, len(fields), length), positions, along.values
    )
    unused = (each.text or i for i, each in enumerate(headings) if i not in held)
    return noted(
        result,
        f"spectral axis: column {listed([headings[axis].text or axis])}",
        f"spectra, one point a line: column {listed([headings[signal].text or signal])}",
        *position_notes(positions, [headings[index] for index in places]),
        left_out("other columns", unused),
    )
