"""How readers refuse a file."""


class FormatError(ValueError):
    """The file cannot be read for certain. The message says why, and which keyword settles it, if any."""


class NotTextError(FormatError):
    """No binary format knows the file, and it is not text either."""


class NoTableError(FormatError):
    """There are no spectra to be seen, as in a page of notes."""


def numbers(cells: list[str], what: str) -> list[float]:
    try:
        return list(map(float, cells))
    except ValueError:
        raise FormatError(f"it is damaged: {what} holds something that is no number") from None


def clipped(text: str, length: int = 60) -> str:
    """Part of a file, quoted for a message."""
    return repr(text if len(text) <= length else text[:length] + "…")
