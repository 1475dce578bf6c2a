"""The columns that say where or what each spectrum is."""

import re
from collections.abc import Sequence

import numpy as np

from ..arrange import Column
from ..errors import FormatError
from .headings import POSITIONS, Heading, read_heading
from .table import Label


def as_name(text: str) -> str:
    return re.sub(r"\W+", "_", text).strip("_")


def position_columns(
    columns: Sequence[np.ndarray], headings: Sequence[Heading], guesses: Sequence[str], labels: list[Label]
) -> list[Column]:
    """`guesses` name the columns that have no heading, if there is one for each."""
    if len(guesses) != len(columns):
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
