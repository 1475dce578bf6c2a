"""Spectra fitted one by one by the network, on their own axis: with breaks, backgrounds and fine detail."""

from typing import NamedTuple

import numpy as np

from ....engine.arrays import Grid
from ....engine.axis import breaks
from ....kernels.compiler import Floats
from ....kernels.windows import bridged, running_mean
from ....statistics.robust import row_median
from ...refined.below import Detector
from ...refined.known import explained_at
from ..network.binning import Binned, Bins
from ..network.context import ALONE, Context
from ..network.first_fit import noise_of
from ..network.outputs import KINDS
from ..network.smoother import Prediction, belief, is_inverted, predicted
from .pooling import Pooling, pooled

PLAIN_LENGTH = 0.04  # of a smoother that the network does not steer, as a share of the axis
NOTABLE = 0.1  # share of the tallest band: what matters as an uncertainty, or as a change to a baseline
_LEAST_BAND = 10.0  # standard deviations of the noise; an uncertainty is not large against less


class Setting(NamedTuple):
    """What the spectra of a set share."""

    grid: Grid
    marks: np.ndarray
    known: Floats
    is_two_sided: bool
    threads: int = 1  # for the network

    def sides(self) -> list[tuple[slice, Bins]]:
        parts = breaks.sides(self.grid.breaks, len(self.marks))
        return [(part, Bins(self.grid.cropped(part))) for part in parts]


class Prepared(NamedTuple):
    """Spectra less their measured backgrounds, at the points and on the bins of each side."""

    rest: Floats
    explained: Floats
    binned: list[Binned]

    def of_rows(self, rows: slice | np.ndarray) -> "Prepared":
        return Prepared(self.rest[rows], self.explained[rows], [side.of_rows(rows) for side in self.binned])


class Separate(NamedTuple):
    baseline: Floats
    uncertainty: Floats
    ambiguity: Floats  # at each point: the uncertainty over the tallest band
    artefacts: Floats  # [kind, point]: the median probability over the spectra


def prepared(spectra: Floats, setting: Setting) -> Prepared:
    explained = np.zeros(spectra.shape)
    if len(setting.known):
        points = spectra.shape[1]
        detector = Detector(setting.grid, np.ones(points), setting.grid.breaks, setting.is_two_sided)
        lengths = np.full(len(spectra), max(PLAIN_LENGTH * points, 1))
        explained = explained_at(setting.known, spectra, detector, 3, lengths)
        for part, _ in setting.sides():  # its level is arbitrary
            explained[:, part] -= explained[:, part].min(axis=1, keepdims=True)
    rest = spectra - explained
    return Prepared(rest, explained, [bins.binned(rest[:, part]) for part, bins in setting.sides()])


def _at_points(spectra: Floats, binned: Binned, found: Prediction, bins: Bins, tallest: Floats) -> Floats:
    """An edge or a join is sharper than a bin, so there the baseline takes its detail from the spectrum."""
    edge, join = belief(found, "edge"), belief(found, "join")
    # What stands well above the baseline at an edge, such as the laser line, stays.
    most = np.minimum(
        2 * found.uncertainty,
        NOTABLE * np.maximum(tallest, np.ptp(found.baseline, axis=1, keepdims=True)),
    )
    dark = edge * np.clip(binned.values - found.baseline, -most, most)
    baseline = bins.at_points(found.baseline + dark)
    if (sharp := np.maximum(edge, join)).any():
        baseline += bins.at_points(sharp).clip(0, 1) * np.nan_to_num(spectra - bins.at_points(binned.values))
    return baseline


def _ambiguity(binned: Binned, found: Prediction, tallest: Floats) -> Floats:
    """Where nothing was measured, or the instrument did something, doubt is no news."""
    odd = found.artefacts[:, [KINDS.index(kind) for kind in ("edge", "noisy", "join")]].max(axis=1)
    is_usual = binned.valid * (1 - np.minimum(3 * running_mean(odd, 4), 1))
    shares = running_mean(is_usual * found.uncertainty, 16) / tallest
    return np.maximum(shares, is_inverted(found.artefacts)[:, None])


def predictions(
    spectra: Prepared, setting: Setting, contexts: list[Context] | None = None
) -> list[Prediction]:
    """For each side."""
    sides = zip(spectra.binned, contexts or [ALONE] * len(spectra.binned), strict=True)
    return [predicted(binned, context, setting.is_two_sided, setting.threads) for binned, context in sides]


def tallest_band(spectra: Prepared, found: list[Prediction]) -> Floats:
    """[spectrum, 1]"""
    heights = [
        np.abs(binned.values - each.baseline) * binned.valid + _LEAST_BAND * noise_of(binned)
        for binned, each in zip(spectra.binned, found, strict=True)
    ]
    return np.fmax.reduce(np.hstack(heights), axis=1, keepdims=True)


def finished(
    spectra: Prepared, setting: Setting, found: list[Prediction], poolings: list[Pooling] | None = None
) -> Separate:
    tallest, parts = tallest_band(spectra, found), []
    for index, (part, bins) in enumerate(setting.sides()):
        binned, own = spectra.binned[index], found[index]
        steadied = pooled(binned, own, poolings[index], setting.is_two_sided) if poolings else own
        chances = np.nan_to_num(own.artefacts).swapaxes(0, 1)
        parts.append(
            Separate(
                baseline=_at_points(spectra.rest[:, part], binned, steadied, bins, tallest),
                uncertainty=np.exp(bins.at_points(np.log(steadied.uncertainty))),
                ambiguity=bins.at_points(np.nan_to_num(_ambiguity(binned, own, tallest))),
                artefacts=bins.at_points(np.array([row_median(kind.T) for kind in chances])),
            )
        )
    whole = Separate(*map(np.hstack, zip(*parts, strict=True)))
    # A side may have no points in some spectra.
    return whole._replace(
        baseline=bridged(whole.baseline) + spectra.explained, uncertainty=bridged(whole.uncertainty)
    )
