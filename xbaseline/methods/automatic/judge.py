"""How stiff the baseline should be: a small network shares the say out among the candidate fits."""

import functools
from importlib.resources import files

import numpy as np

from ...kernels.compiler import Floats
from .below import Blend, Detector
from .evidence import ORDERS, REACHES, Hints, candidate_fits, measures, reaches_in_points
from .picking import some

LEAST_SHARE = 0.04  # is taken off every share, so that few fits need to be run
_MOST_SPECTRA, _MOST_VALUES = 16, 2**15
_HIDDEN_LAYERS = 3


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
    neighbours = [values[:, :, np.clip(rungs + shift, 0, rungs[-1])] for shift in (-1, 1, 3)]
    mean = np.broadcast_to(values.mean(axis=(1, 2), keepdims=True), values.shape)
    return np.concatenate([values, *neighbours, values[:, ::-1], mean], axis=-1)


def preferences(measured: Floats) -> Floats:
    """[order, reach]: the logarithm of each candidate's share, but for a constant."""
    networks = _networks()
    inputs = np.clip((np.nan_to_num(measured) - networks["centre"]) / networks["scale"], -6, 6)
    values = _rectified(_layer(np.broadcast_to(inputs, (len(networks["offsets_0"]), *inputs.shape)), 0))
    for number in range(1, _HIDDEN_LAYERS + 1):
        values = values + _rectified(_layer(_in_context(values), number))
    return _layer(values, _HIDDEN_LAYERS + 1).mean(axis=0)[..., 0]


def examined(spectra: Floats, detector: Detector) -> tuple[Floats, Detector]:
    """As many spectra as are worth the time, without the ends that all of them lack."""
    spectra = some(spectra, min(max(_MOST_VALUES // spectra.shape[1], 1), _MOST_SPECTRA))
    start, last = np.flatnonzero(~np.isnan(spectra).all(axis=0))[[0, -1]]
    return spectra[:, start : last + 1], detector.cropped(start, last + 1)


def choose_blend(spectra: Floats, detector: Detector, hints: Hints, order: int | None = None) -> Blend:
    """For spectra in units of their noise; of one order, if that is given."""
    spectra, detector = examined(spectra, detector)
    liked = preferences(measures(spectra, candidate_fits(spectra, detector), detector, hints))
    liked[[order not in (None, each) for each in ORDERS]] = -np.inf
    shares = np.exp(liked - liked.max())
    shares /= shares.sum()
    shares = np.maximum(shares - min(LEAST_SHARE, shares.max() / 2), 0)
    rows, columns = np.nonzero(shares)
    reaches = reaches_in_points(spectra.shape[1])[columns]
    return Blend(np.array(ORDERS)[rows], reaches, shares[rows, columns] / shares.sum())
