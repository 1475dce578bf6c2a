"""A model of format version 1, and its stored forms."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ....engine.arrays import Grid
from ....engine.axis.landmarks import landmarks_of
from ....engine.packing import packed, unpacked
from ....kernels.compiler import Floats
from ...refined.below import Detector
from ..model import artefacts, dataset
from ..model.record import PREFIX

_MOST_AMBIGUITY = 0.15
_ARRAYS = ("profile", "shapes", "baselines", "backgrounds", "known")
_BLENDS = ("blend", "rest_blend", "known_blend")


class Blend(NamedTuple):
    """A weighted mean of smooth fits."""

    orders: np.ndarray
    lengths: Floats  # smoothing lengths, in points
    shares: Floats


_NO_FITS = Blend(np.empty(0, int), np.empty(0), np.empty(0))


class Model(NamedTuple):
    """It has `shapes` and their `baselines` if the spectra are mixtures of a few; otherwise, blends.

    The fields' names are stored in records.
    """

    landmarks: tuple[float, ...]
    marks: np.ndarray  # of artefacts, for each point
    profile: Floats  # of the noise
    shapes: Floats
    baselines: Floats
    backgrounds: Floats
    known: Floats  # measured backgrounds. The blends fit what those leave; `baselines` have them folded in.
    blend: Blend  # fits of the spectrum
    rest_blend: Blend  # fits of what the backgrounds leave; the shares of both add up to one
    known_blend: Blend  # fits beside which the measured backgrounds are scaled
    limit: float  # the misfit beyond which a spectrum is unlike the rest
    lam: float
    diff_order: int
    ambiguity: float = 0.0
    spectra: int = 0  # that it was learned from
    peaks: str = "up"
    spacing: str = "index"
    original: str = ""  # on a recalibrated axis: the text of the model as it was learned

    @property
    def is_linear(self) -> bool:
        return len(self.shapes) > 0

    @property
    def is_ambiguous(self) -> bool:
        return self.ambiguity > _MOST_AMBIGUITY

    @property
    def joins(self) -> tuple[int, ...]:
        return tuple(np.flatnonzero(self.marks == artefacts.JOIN).tolist())

    def has_breaks(self, firsts: tuple[int, ...]) -> bool:
        return np.array_equal(artefacts.with_breaks(self.marks, firsts), self.marks)

    def detector(self, grid: Grid) -> Detector:
        return Detector(grid, self.profile, self.joins, self.peaks == "both")

    def to_text(self) -> str:
        if self.original:
            return self.original
        apart = ("marks", "original", *_ARRAYS)
        header = {name: value for name, value in self._asdict().items() if name not in apart}
        header.update({name: [each.tolist() for each in header[name]] for name in _BLENDS})
        header.update(shapes=len(self.shapes), known=len(self.known))
        return packed(
            f"{PREFIX}1", header, list(np.vstack([self.marks, *(getattr(self, name) for name in _ARRAYS)]))
        )


def from_text(text: str) -> Model:
    header, (marks, profile, *others) = unpacked(text)
    count, rows = header.pop("shapes"), np.reshape(others, (-1, len(marks)))
    shapes, baselines, backgrounds, known = np.split(
        rows, [count, 2 * count, len(rows) - header.pop("known", 0)]
    )
    header.update({name: Blend(*map(np.array, header.get(name, _NO_FITS))) for name in _BLENDS})
    landmarks = tuple(header.pop("landmarks"))
    return Model(landmarks, marks.astype(np.int8), profile, shapes, baselines, backgrounds, known, **header)


def from_dataset(stored: xr.Dataset) -> Model:
    blends = {blend: [f"{blend}_{part}" for part in ("order", "reach", "share")] for blend in _BLENDS}
    groups = [["shapes", "baselines"], blends["blend"], [*blends["rest_blend"], "backgrounds"]]
    optional = [[*blends["known_blend"], "known"]]
    used = [group for group in groups if any(name in stored for name in group)] or groups[:1]
    used += [group for group in optional if any(name in stored for name in group)]
    stored, axis = dataset.checked(stored, [name for group in used for name in group], [])
    parts: dict[str, Any] = {name: kind(stored.attrs[name]) for name, kind in dataset.SETTINGS.items()}
    for name in _ARRAYS[1:]:
        parts[name] = stored[name].values.astype(float) if name in stored else np.empty((0, len(axis.x)))
    for blend, names in blends.items():
        parts[blend] = Blend(*(stored[name].values for name in names)) if names[0] in stored else _NO_FITS
    marks, profile = stored.artefact.values.astype(np.int8), stored.noise_profile.values.astype(float)
    return Model(landmarks_of(axis.x), marks, profile, **parts)
