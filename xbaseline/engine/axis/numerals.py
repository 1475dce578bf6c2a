"""An axis whose labels are text, such as '400.5', '400,5 nm' or 'X400', as from a table's headings."""

import re
from collections.abc import Hashable

import numpy as np

from ..checks import warn

_LABEL = re.compile(r"(\D*?)((?<!\w)[-+]?\.?\d[\d.,]*|\d[\d.,]*)([eE][-+]?\d+)?\s*((?:1/)?\D*1?)", re.ASCII)


def _values(numbers: list[str]) -> np.ndarray:
    """Commas part thousands if points follow them, or if the small numbers have none."""
    has_groups = all(re.fullmatch(r"[-+]?\d{1,3}(,\d{3})*(\.\d*)?", each) for each in numbers)
    if has_groups and not all("," in each and "." not in each for each in numbers):
        return np.array([each.replace(",", "") for each in numbers], dtype=float)
    if any("," in each for each in numbers):
        numbers = [each.replace(".", "").replace(",", ".") for each in numbers]
    return np.array(numbers, dtype=float)


def numbers_in(name: Hashable, labels: np.ndarray) -> np.ndarray:
    """Other text, and names that only count such as 'band 1', give the points' indices."""
    texts = [each.decode(errors="replace") if isinstance(each, bytes) else str(each) for each in labels]
    found = [_LABEL.fullmatch(each.strip()) for each in texts]
    parts = [each for each in found if each]
    indices = np.arange(float(len(labels)))
    odd = [
        text
        for text, each in zip(texts, found, strict=True)
        if not each or each.group(1, 4) != parts[0].group(1, 4)
    ]
    if not odd:
        try:
            x = _values([each[2] + (each[3] or "") for each in parts])
            return indices if parts[0][1] and np.array_equal(x, indices + 1) else x
        except ValueError:
            odd = texts[-1:]
    if 2 * len(odd) < len(texts):
        warn(f"the axis {name!r} has {odd[0]!r} among its numbers, so its points are counted from 0")
    return indices
