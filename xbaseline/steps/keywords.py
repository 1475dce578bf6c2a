"""How other functions, and the command line, ask for a step."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..engine.declaring.operation import OPERATIONS
from .spikes.despike import despike

SPIKE_FLAGS = {"threshold": "spike_threshold", "max_width": "spike_width"}  # on the command line


def despike_keywords(given: Any) -> dict[str, Any] | None:
    """What ``despike=`` means to every function that takes it. None is no despiking."""
    operation = OPERATIONS[despike.__name__]
    if isinstance(given, Mapping):
        if given.get("output", "spectra") != "spectra":
            raise ValueError(
                "despike= gives spectra, so it takes no output: call despike for a mask or a count"
            )
        return operation.checked_as_given(given)
    if given is None or isinstance(given, bool | np.bool_):
        return {} if given else None
    if isinstance(given, str):
        raise TypeError(f"despike must be False or True, a threshold, or a dict of keywords, not {given!r}")
    return {"threshold": operation.keywords["threshold"].checked("despike", given)}
