"""The marks along the axis. Exact rules set points aside; what the network recognises is only reported."""

import numpy as np

from ....kernels.compiler import Floats
from ....statistics import stuck
from ....statistics.noise import noise_between_bands
from ....statistics.robust import row_median
from ....statistics.sampling import thinned
from ....statistics.unmixing import OUTLYING
from ..model import artefacts
from ..model.artefacts import DEAD, JOIN, NONE, UNSEEN, runs
from ..network.context import MOST_SPECTRA
from ..network.outputs import KINDS
from ..network.smoother import BELIEVED

_FRINGE = 0.1  # the range of an artefact goes on while it has this probability


def exact_marks(sample: Floats) -> np.ndarray:
    """Points that no spectrum has; ends that most hold at one value; and holes of zeros in most."""
    marks = np.where(np.isnan(sample).all(axis=0), UNSEEN, NONE).astype(np.int8)
    sample = thinned(sample, MOST_SPECTRA)
    found = stuck.find_stuck(sample)
    marks[(found.marks == stuck.DEAD).sum(axis=0) > len(sample) / 2] = DEAD
    holes = runs((sample == 0).mean(axis=0) > 0.5)
    levels = row_median((sample / noise_between_bands(sample)[:, None]).T) if holes else np.empty(0)
    for start, stop in holes:
        rims = np.r_[levels[max(start - 4, 0) : start], levels[stop : stop + 4]]
        if len(rims) and ((rims > OUTLYING).all() or (rims < -OUTLYING).all()):
            marks[start:stop] = DEAD
    return marks


def with_recognised(marks: np.ndarray, probabilities: Floats, sample: Floats) -> np.ndarray:
    """`probabilities` are [kind, point]. A join is put at the largest step in its range."""
    marks, chances = marks.copy(), dict(zip(KINDS, probabilities, strict=True))
    # More likely than not is enough, except that crowded bands can look like an edge.
    for kind, least in (("edge", BELIEVED[1]), ("noisy", 0.5), ("dip", 0.5)):
        for start, stop in runs(chances[kind] > _FRINGE):
            if chances[kind][start:stop].max() > least:
                part = marks[start:stop]
                part[part == NONE] = artefacts.MEANINGS.index(kind)
    for start, stop in runs((marks == NONE) & (chances["join"] > 0.5)):
        first = max(start - 1, 0)
        steps = np.nan_to_num(row_median(np.abs(np.diff(sample[:, first : stop + 1])).T))
        marks[first + 1 + steps.argmax()] = JOIN
    return marks
