"""What `despike` learns from a set: applying it, and its text in a result's record."""

from typing import Any, NamedTuple

import numpy as np

from ...engine.axis import Axis
from ...engine.axis.landmarks import MOST_STEPS, OtherAxisError, Recalibration, landmarks_of, recalibration
from ...engine.declaring.rules import Whole
from ...engine.packing import packed, unpacked
from ...kernels.compiler import Floats, frozen
from ...statistics.unmixing import project
from .finding import NARROW, WIDEST, Limits, remove_spikes

_LABEL = "xbaseline-spikes-1"
_BY_SHAPE_ALONE = 1.2  # on the threshold, where no components take the bands away
_CACHED_VALUES = 2**18  # of the spectra, which then stay in the processor's cache from one pass to the next


class SpikeModel(NamedTuple):
    landmarks: tuple[float, ...]
    components: Floats  # none, if spikes are told by their shape alone
    profile: Floats  # of the noise, along the axis
    band_heights: Floats  # over the noise: up to here, a peak may be one of the set's narrow bands
    least_noise: float = 0.0  # these four are as in `Limits`
    band_share: float = 0.0
    max_width: int = NARROW
    least_line: float = 0.0
    original: "SpikeModel | None" = None  # as it was learned, if this is on a recalibrated axis

    def up_to(self, max_width: int | None) -> "SpikeModel":
        """With all peaks up to that width as spikes, whatever their shape; or else, only the narrowest."""
        return self._replace(max_width=max_width or NARROW, least_line=float(max_width or 0))

    def explained(self, spectra: Floats) -> Floats:
        """The nearest mixtures of the components, in spite of spikes; failing that, a level."""
        mixtures = np.empty(spectra.shape, np.float32)
        mixtures[:, 0] = np.nan
        if len(curves := self.components):
            single = spectra.astype(np.float32, copy=False)
            project(
                single, self.profile, curves, curves, 0.0, mixtures, with_misfits=False, keeps_counts=False
            )
        rows = ~np.isfinite(mixtures[:, 0])
        mixtures[rows] = np.fmin.reduce(spectra[rows], axis=1, keepdims=True)
        return mixtures

    def despiked(
        self, spectra: Floats, threshold: float, out: Floats | None = None, leniency: float = 1.0
    ) -> tuple[Floats, Floats]:
        """And the noise of each. A spectrum's result depends on the model and on that spectrum alone."""
        threshold *= 1 if len(self.components) else _BY_SHAPE_ALONE
        heights = np.maximum(threshold * self.profile, self.band_heights)
        limits = Limits(
            frozen(self.profile),
            frozen(heights),
            self.least_noise,
            self.band_share,
            self.max_width,
            self.least_line,
            leniency,
        )
        out, noise = np.empty(spectra.shape, spectra.dtype) if out is None else out, np.empty(len(spectra))
        step = max(_CACHED_VALUES // spectra.shape[1], 1)
        for rows in (slice(first, first + step) for first in range(0, len(spectra), step)):
            out[rows] = spectra[rows]
            noise[rows] = remove_spikes(out[rows], self.explained(spectra[rows]), limits)
        return out, noise

    def moved(self, move: Recalibration, axis: Axis) -> "SpikeModel":
        """The narrow bands may now lie up to two steps to either side."""
        heights = np.lib.stride_tricks.sliding_window_view(
            np.pad(self.band_heights, MOST_STEPS), 2 * MOST_STEPS + 1
        )
        return self._replace(
            landmarks=landmarks_of(axis.x),
            components=move.components(self.components)[0],
            profile=self.profile[move.pixels],
            band_heights=heights.max(axis=1)[move.pixels],
            original=self,
        )

    def to_text(self) -> str:
        if self.original:
            return self.original._replace(max_width=self.max_width).to_text()
        header = {name: value for name, value in self._asdict().items() if not isinstance(value, np.ndarray)}
        del header["original"]
        return packed(_LABEL, header, [self.profile, self.band_heights, *self.components])


def model_on(axis: Axis, text: Any) -> SpikeModel:
    """From a record, which must be of the same axis or a recalibration of it."""
    if not isinstance(text, str) or not text.startswith(f"{_LABEL}:"):
        raise ValueError(
            f"model must be the text in a result's despiking_parameters, which starts with {_LABEL!r}"
        )
    header, (profile, band_heights, *components) = unpacked(text)
    landmarks = tuple(header.pop("landmarks"))
    try:
        move = recalibration(landmarks, len(profile), axis, "the model was learned on")
    except OtherAxisError as other:
        raise ValueError(f"{other}: crop or resample the spectra to its axis, or learn again") from None
    header["max_width"] = Whole(1, WIDEST)("max_width", header["max_width"])
    model = SpikeModel(landmarks, np.reshape(components, (-1, len(profile))), profile, band_heights, **header)
    return model if move is None else model.moved(move, axis)
