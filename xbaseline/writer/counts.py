"""What `correct_file` returns, and how it is counted."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..engine import doubt
from ..kernels import status
from ..steps.spikes.despike import SPIKES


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


def tally(results: Mapping[str, np.ndarray]) -> Counter[str]:
    """Of one chunk. Tallies add up, so the workers count and the client reads nothing back."""
    outcomes = np.bincount(results["status"].ravel(), minlength=len(status.MEANINGS)).tolist()
    found = dict(zip(status.MEANINGS, outcomes, strict=True))
    found["doubtful"] = int(np.count_nonzero(doubts := results["doubt"]))
    found |= {f"doubt {name}": int(np.count_nonzero(doubts & bit)) for bit, name in doubt.MEANINGS.items()}
    if SPIKES in results:
        found[SPIKES] = int(results[SPIKES].sum())
    return Counter(found)


def as_counts(total: Counter[str], has_spikes: bool) -> Counts:
    counts = Counts({name: total[name] for name in status.MEANINGS})
    counts.doubtful = total["doubtful"]
    counts.doubts = {name: total[f"doubt {name}"] for name in doubt.MEANINGS.values()}
    counts.spikes = total[SPIKES] if has_spikes else None
    return counts
