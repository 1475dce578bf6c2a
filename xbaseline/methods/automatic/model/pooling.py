"""One smoother for a whole set, which takes over from the network where that is unsure.

Between two readings of a broad feature, the network's answer moves with the noise and differs from spectrum
to spectrum. Its weights do so far less, and with one set of them the baseline is linear in the spectrum.
"""

from typing import NamedTuple

import numpy as np

from ....kernels.compiler import Floats
from ....kernels.varying import smoothed
from ....kernels.windows import row_quantile
from ..network.binning import Binned
from ..network.first_fit import noise_of
from ..network.inputs import blurred
from ..network.smoother import Prediction

_HALF_SHARE = 0.06  # the uncertainty over the tallest band at which the two count alike
_BAND_IN = 0.3  # a point is a band's if it is so in this share of the spectra
_OWN_MARGIN = 1.5  # the most by which a log weight may exceed the spectrum's own
_LEAST_WEIGHT = 1e-3
_LEAST_LENGTH = 18.0  # bins, over which that weight alone would smooth
_VALLEY_WEIGHT = 8.0  # added, as a factor, where the spectrum lies below the smoother


class Pooling(NamedTuple):
    """On the bins."""

    share: Floats  # of the set's smoother in the baseline
    log_weights: Floats
    log_lam: Floats


def _relative(logs: Floats, found: Prediction) -> Floats:
    """Weights and stiffness have a common factor that means nothing."""
    return logs - np.quantile(found.log_weights, 0.9, axis=1, keepdims=True)


def pooling_of(found: Prediction, tallest: Floats) -> Pooling:
    unsure = row_quantile(blurred(found.uncertainty / tallest, 12, 12).T, 0.5)
    log_weights = row_quantile(_relative(found.log_weights, found).T, _BAND_IN)
    log_lam = row_quantile(_relative(found.log_lam, found).T, 0.5)
    unsure, log_weights, log_lam = np.nan_to_num([unsure, log_weights, log_lam])  # a side may be empty
    return Pooling(unsure**4 / (unsure**4 + _HALF_SHARE**4), log_weights, log_lam)


def pooled(spectra: Binned, found: Prediction, pooling: Pooling, is_two_sided: bool) -> Prediction:
    noise = noise_of(spectra)
    own = found.baseline - found.baseline[:, :1]
    # A dip must not pull, nor a band or a spike that the other spectra lack.
    lowest = -np.inf if is_two_sided else -3 * (found.uncertainty + noise)
    target = own + spectra.valid * np.maximum(spectra.values - found.baseline, lowest)
    weights = np.exp(np.minimum(pooling.log_weights, _relative(found.log_weights, found) + _OWN_MARGIN))
    # Across a long run of bands, the course would otherwise hang on weights that are next to nothing.
    # Near a hinge, as at an edge, even this little would draw it up into the bands.
    lam = np.exp(pooling.log_lam)
    weights += np.minimum(_LEAST_WEIGHT, _LEAST_LENGTH**-4 / blurred(1 / lam[None], 10, 10))
    shared = smoothed(target, weights, lam)
    for _ in range(0 if is_two_sided else 2):  # shared weights let weak bands lift it above the valleys
        depths = np.square(np.maximum(blurred(shared - target, 2), 0) / noise)
        shared = smoothed(target, weights * (1 + _VALLEY_WEIGHT * depths / (1 + depths)), lam)
    shift = pooling.share * (shared - own)
    return found._replace(baseline=found.baseline + shift, uncertainty=np.hypot(found.uncertainty, shift))
