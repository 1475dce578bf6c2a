"""The columns that say where or what each spectrum is."""

from collections.abc import Sequence

import numpy as np

from ...arrange import Column
from ...errors import FormatError
from ...notes import listed
from ..headings import POSITIONS, Heading, as_name, read_heading
from ..table import Label


def _is_property(heading: Heading) -> bool:
    return bool(heading.text) and heading.meaning not in POSITIONS


def position_notes(positions: Sequence[Column], headings: Sequence[Heading]) -> list[str]:
    """`headings` are those of the first positions, which are numbers."""
    guessed = [each.name for each, heading in zip(positions, headings, strict=False) if not any(heading)]
    return [
        f"positions and labels: {listed(each.name for each in positions)}" if positions else "",
        f"guessed, for want of headings: the names {listed(guessed)}" if guessed else "",
    ]


def position_columns(
    columns: Sequence[np.ndarray], headings: Sequence[Heading], guesses: Sequence[str], labels: list[Label]
) -> list[Column]:
    """`guesses` name the columns that have no heading, if there is one for each."""
    if len(guesses) != len(columns) or (len(columns) > 1 and any(map(_is_property, headings))):
        guesses = [f"position_{index}" for index in range(len(columns))]
    keys = [
        str(heading.meaning) if heading.meaning in POSITIONS else as_name(heading.text) or guess
        for heading, guess in zip(headings, guesses, strict=True)
    ]
    if len(set(keys)) < len(keys):
        raise FormatError(f"two of its position columns have the same name: {keys}")
    found = {key: Column(key, each, h.units) for key, each, h in zip(keys, columns, headings, strict=True)}
    for index, label in enumerate(labels):
        names = [] if index else ["name" if columns else "spectrum"]
        if index or label.heading == "label" or read_heading(label.heading).meaning is None:
            names.append(as_name(label.heading) or (f"label_{index}" if index else names[0]))
        for name in names:
            found.setdefault(name, Column(name, label.values))
    return list(found.values())
