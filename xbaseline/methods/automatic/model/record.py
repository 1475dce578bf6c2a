"""What `auto` learns from a set, and that as one line of text for a result's record."""

import math
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ....engine.packing import packed, unpacked
from ....kernels.compiler import Floats
from ..network.binning import BINS

PREFIX = "xbaseline-model-"
VERSION = 2
MOST_AMBIGUITY = 0.3  # the uncertainty over the tallest band
ARRAYS = (
    "marks",
    "noise_profile",
    "components",
    "baselines",
    "uncertainty_profile",
    "known",
    "context",
    "pooling",
)
NOT_BINNED = np.empty((0, 0, BINS))  # in place of those two arrays, in a linear model


class Model(NamedTuple):
    """It is linear if the spectra are mixtures of a few `components`. Otherwise the network fits each.

    Bands point up, and curves are in standard deviations of the noise.
    """

    landmarks: tuple[float, ...]
    marks: np.ndarray  # of artefacts, for each point
    noise_profile: Floats
    components: Floats
    baselines: Floats  # of each component
    uncertainty_profile: Floats  # if it is linear: for each unit of a spectrum's bands, and of its noise
    known: Floats  # measured backgrounds
    context: Floats  # unless it is linear, [side of the breaks, curve, bin]: two envelopes, then components
    pooling: Floats  # likewise: the three curves of a `Pooling`
    breaks: tuple[int, ...] = ()  # each is the first point of a side
    limit: float = 1.0  # the misfit beyond which a spectrum is unlike the rest
    lam: float = 1.0  # with `diff_order`, only what to fall back on for another axis
    diff_order: int = 2
    ambiguity: float = 0.0  # typically, the largest uncertainty over the tallest band
    is_inverted: bool = False  # whether the bands seemed to point the other way
    least_sure: tuple[int, ...] = (0, 0)  # the first and last point of the range where that is
    spectra: int = 0  # that it was learned from
    peaks: str = "up"
    spacing: str = "index"
    # Only on a recalibrated axis, and never stored:
    original: str = ""  # the text of the model as it was learned
    moved_components: tuple[Floats, ...] = ()  # for each side, what a spectrum like the rest is a mixture of

    @property
    def is_linear(self) -> bool:
        return len(self.components) > 0

    @property
    def is_ambiguous(self) -> bool:
        return self.ambiguity > MOST_AMBIGUITY

    def has_breaks(self, firsts: tuple[int, ...]) -> bool:
        return set(firsts) <= set(self.breaks)

    def to_text(self) -> str:
        if self.original:
            return self.original
        header = self._asdict()
        del header["original"], header["moved_components"]
        arrays = [header.pop(name) for name in ARRAYS]
        rows = [row for each in arrays for row in each.reshape(-1, each.shape[-1])]
        sizes = {"sizes": [each.shape for each in arrays], "lengths": [len(row) for row in rows]}
        return packed(f"{PREFIX}{VERSION}", header | sizes, rows)


def from_text(text: str) -> Model:
    header, rows = unpacked(text)
    left = iter(rows)
    parts: dict[str, Any] = {
        name: np.reshape(list(islice(left, math.prod(shape[:-1]))), shape)
        for name, shape in zip(ARRAYS, header.pop("sizes"), strict=True)
    }
    parts.update({name: tuple(value) if isinstance(value, list) else value for name, value in header.items()})
    parts["marks"] = parts["marks"].astype(np.int8)
    return checked_shapes(Model(**parts))


def checked_shapes(model: Model) -> Model:
    """Kernels do not check their indices, and a text may come from anyone."""
    sides = len(model.breaks) + 1
    is_sound = (
        {getattr(model, name).shape[-1] for name in ARRAYS[:-2]} == {len(model.marks)}
        and model.components.shape == model.baselines.shape
        and (np.diff([0, *model.breaks, len(model.marks)]) > 0).all()
        and (
            model.is_linear
            or (model.context.shape[::2], model.pooling.shape) == ((sides, BINS), (sides, 3, BINS))
        )
    )
    if not is_sound:
        raise ValueError("the recorded model is damaged: its parts do not fit together")
    return model
