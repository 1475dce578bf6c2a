"""One smoother for a whole set, which takes over from the network where that is unsure.

Between two readings of a broad feature, the network's answer moves with the noise and differs from spectrum
to spectrum. So for each it also proposes weights and a stiffness that would suit the others. With the median
of those, the baseline is nearly linear in the spectrum.
"""

from typing import NamedTuple

import numpy as np

from ....kernels.compiler import Floats
from ....kernels.varying import smoothed
from ....kernels.windows import running_mean
from ....statistics.robust import row_median
from ..network.binning import BINS, Binned
from ..network.first_fit import FIRST_LAM, noise_of
from ..network.outputs import shared_fit, shared_target
from ..network.smoother import Prediction, artefact_share, is_at_ceiling


class Pooling(NamedTuple):
    """On the bins."""

    share: Floats  # of the set's smoother in the baseline
    log_weights: Floats
    log_lam: Floats


def pooling_of(found: Prediction, tallest: Floats, half_share: float) -> Pooling:
    """`half_share` is the uncertainty, over the tallest band, at which the two smoothers count alike."""
    curves = running_mean(found.uncertainty / tallest, 12, 12), found.log_weights, found.log_lam
    # A side may be empty.
    unsure, log_weights, log_lam = np.nan_to_num([row_median(each.T) for each in curves])
    return Pooling(unsure**4 / (unsure**4 + half_share**4), log_weights, log_lam)


def pooled(spectra: Binned, found: Prediction, pooling: Pooling, is_two_sided: bool) -> Prediction:
    level = found.baseline[:, :1]
    own, margin = found.baseline - level, found.uncertainty + noise_of(spectra)
    is_cut_off = is_at_ceiling(spectra) & (found.baseline > spectra.values)
    is_cut_off &= is_cut_off.mean(axis=1, keepdims=True) < 1 / 4  # else too little is left to hold the fit
    valid = spectra.valid * (1 - artefact_share(found)) * ~is_cut_off
    target = shared_target(spectra.values - level, valid, own, margin, is_two_sided, np)
    shared = shared_fit(target, found.log_weights, pooling.log_weights, pooling.log_lam, smoothed, np)
    # The ripple stays as the network found it: the less sure that is, the finer what stays.
    shift = pooling.share * smoothed(shared - own, np.ones(BINS), FIRST_LAM ** (1 - pooling.share / 3))
    return found._replace(baseline=found.baseline + shift, uncertainty=np.hypot(found.uncertainty, shift))
