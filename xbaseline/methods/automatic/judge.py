"""How stiff the baseline should be: a small network shares the say out among the candidate fits."""

import functools
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from ...kernels.compiler import Floats
from .below import Blend, Detector
from .calm import calm_preferences
from .evidence import ORDERS, REACHES, Hints, candidate_fits, measures, reaches_in_points
from .picking import some

LEAST_SHARE = 0.04  # is taken off every share, so that few fits need to be run
MOST_JUDGED = 40
_MOST_VALUES = 2**15 + 2**13
_GROUP = 8  # the most spectra that the network was fitted to see at once
LEAST_BAND = 10.0  # noises
HIDDEN_LAYERS = 3
NEIGHBOURS = (-1, 1, 3)  # on the ladder of reaches


class Verdict(NamedTuple):
    blend: Blend
    ambiguity: float  # how far the fits lie from their blend at worst, over the tallest band


@functools.cache
def _networks() -> dict[str, Floats]:
    with files(__package__).joinpath("judge.npz").open("rb") as file, np.load(file) as stored:
        return {name: stored[name].astype(float) for name in stored.files}


def _layer(values: Floats, number: int) -> Floats:
    """[network, order, reach, unit]. Without BLAS, whose last bits can depend on its threads."""
    weights, offsets = _networks()[f"weights_{number}"], _networks()[f"offsets_{number}"]
    return np.einsum("nori,niu->noru", values, weights) + offsets[:, None, None]


def _rectified(values: Floats) -> Floats:
    return values / (1 + np.exp(-np.maximum(values, -50)))


def _in_context(values: Floats) -> Floats:
    """Each candidate beside its neighbours, the other order, and the mean of all."""
    rungs = np.arange(len(REACHES))
    neighbours = [values[:, :, np.clip(rungs + shift, 0, rungs[-1])] for shift in NEIGHBOURS]
    mean = np.broadcast_to(values.mean(axis=(1, 2), keepdims=True), values.shape)
    return np.concatenate([values, *neighbours, values[:, ::-1], mean], axis=-1)


def preferences(measured: Floats) -> Floats:
    """[order, reach]: the logarithm of each candidate's share, but for a constant."""
    networks = _networks()
    inputs = np.clip((np.nan_to_num(measured) - networks["centre"]) / networks["scale"], -6, 6)
    values = _rectified(_layer(np.broadcast_to(inputs, (len(networks["offsets_0"]), *inputs.shape)), 0))
    for number in range(1, HIDDEN_LAYERS + 1):
        values = values + _rectified(_layer(_in_context(values), number))
    return _layer(values, HIDDEN_LAYERS + 1).mean(axis=0)[..., 0]


def _examined(spectra: Floats, detector: Detector) -> tuple[Floats, Detector]:
    """As many spectra as are worth the time, without the ends that all of them lack."""
    spectra = some(spectra, min(max(_MOST_VALUES // spectra.shape[1], 1), MOST_JUDGED))
    start, last = np.flatnonzero(~np.isnan(spectra).all(axis=0))[[0, -1]]
    return spectra[:, start : last + 1], detector.cropped(start, last + 1)


def _ambiguity(spectra: Floats, fits: Floats, shares: Floats, is_two_sided: bool) -> float:
    mean = np.einsum("f,fsp->sp", shares, fits)
    spread = np.einsum("f,fsp->sp", shares, np.abs(fits - mean)) * ~np.isnan(spectra)
    heights = np.abs(spectra - mean) if is_two_sided else spectra - mean
    tallest = np.fmax(np.fmax.reduce(heights, axis=1), LEAST_BAND)
    return float(np.nan_to_num(np.median(spread.max(axis=1) / tallest)))


def _liked(spectra: Floats, fits: Floats, detector: Detector, hints: Hints) -> Floats:
    groups = -(-len(spectra) // _GROUP)
    each = [measures(spectra[i::groups], fits[:, :, i::groups], detector, hints) for i in range(groups)]
    return np.mean([preferences(measured) for measured in each], axis=0)


def weigh_fits(spectra: Floats, detector: Detector, hints: Hints, order: int | None = None) -> Verdict:
    """For spectra in units of their noise; of one order, if that is given."""
    spectra, detector = _examined(spectra, detector)
    fits = candidate_fits(spectra, detector)
    liked = (
        calm_preferences(spectra, fits) if detector.is_two_sided else _liked(spectra, fits, detector, hints)
    )
    liked[[order not in (None, each) for each in ORDERS]] = -np.inf
    shares = np.exp(liked - liked.max())
    shares /= shares.sum()
    shares = np.maximum(shares - min(LEAST_SHARE, shares.max() / 2), 0)
    rows, columns = np.nonzero(shares)
    reaches = reaches_in_points(spectra.shape[1])[columns]
    blend = Blend(np.array(ORDERS)[rows], reaches, shares[rows, columns] / shares.sum())
    return Verdict(blend, _ambiguity(spectra, fits[rows, columns], blend.shares, detector.is_two_sided))
