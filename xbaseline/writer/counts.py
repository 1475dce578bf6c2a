"""What `correct_file` returns."""

from typing import Any


class Counts(dict[str, int]):
    """How many spectra got each ``status``, by its name. The values add up to all spectra.

    Attributes
    ----------
    doubtful : int
        The number of spectra with any ``doubt``.
    doubts : dict
        The number for each reason to doubt.
    spikes : int or None
        How many spikes were removed, or None without despiking.
    """

    def __init__(self, *args: Any, **counts: int) -> None:
        super().__init__(*args, **counts)
        self.doubtful = 0
        self.doubts: dict[str, int] = {}
        self.spikes: int | None = None
