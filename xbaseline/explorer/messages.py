"""The engine's messages in the page's terms, with the box that each is about."""

import re
from collections.abc import Mapping

import numpy as np

from ..engine.axis.ranges import as_pairs
from ..engine.declaring.operation import Method
from ..kernels import status
from ..plotting.text import status_text

_GROUPED = re.compile(r"[-+]?\d{1,3}(?:[, ']\d{3})+(?:\.\d*)?|[-+]?\d+,\d+")


class SettingError(ValueError):
    """One box holds a text that its keyword does not take."""

    def __init__(self, name: str, text: str, cause: Exception) -> None:
        message = re.sub(r", or a DataArray of them", "", str(cause))
        if " must be " in message:  # the value is shown as it was typed, rather than as Python read it
            message = f"{message.partition(', not ')[0]}, not {text.strip()}"
            if _GROUPED.fullmatch(text.strip()):
                message += ". Write a number as 1000000, 1e6 or 0.5, with no commas or spaces"
        super().__init__(message)
        self.name = name


def reworded(message: str) -> str:
    """Advice on keywords, as advice on boxes."""
    message = message.removesuffix(". For a stored result, use Recipe.of")
    message = re.sub(r"\b([Pp])ass (?=\w+=)", lambda found: "Set " if found[1] == "P" else "set ", message)
    message = re.sub(r"""\b(\w+)=['"]([\w ]+)['"]""", r"\1 to \2", message)
    return re.sub(r"\b(\w+)=(?=[\s,.:;]|$)", r"\1", message)


def about_a_box(error: Exception, method: Method, texts: Mapping[str, str]) -> tuple[str | None, str]:
    """The box at fault, if one is, and the message. `texts` has what each box holds."""
    message = str(error) or type(error).__name__
    if isinstance(error, SettingError):
        return error.name, message
    for name in texts:
        if message.endswith(f" needs {name}="):
            act = "drag" if method.keywords[name].rule is as_pairs else "click"
            return name, f"{message[:-1]}: {act} on the spectrum"
    words = re.findall(r"\w+", message)
    return next((word for word in words if texts.get(word, "").strip()), None), reworded(message)


def failure_text(outcomes: np.ndarray) -> str:
    """Of fits that gave no baseline. Empty or dead spectra count only if there are no others."""
    failed = np.isin(outcomes, (status.FAILED, status.INVALID_PARAMETER))
    if not failed.any():
        is_dead = (outcomes == status.TOO_FEW_POINTS).all()
        return f"No spectrum has a baseline: {status_text(status.TOO_FEW_POINTS)}." if is_dead else ""
    if outcomes.size == 1:
        return "The fit failed at these settings, so there is no baseline."
    return f"{failed.sum():,} of {outcomes.size:,} fits failed at these settings. They are grey on the map."


def spikes_text(counts: np.ndarray) -> str:
    return f"{counts.sum():,} removed, from {np.count_nonzero(counts):,} of {counts.size:,} spectra"
