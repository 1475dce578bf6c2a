"""The last of a large set's ripple, which its components show more finely than the network takes it."""

import numpy as np

from ....kernels.compiler import Floats
from ....kernels.windows import bridged
from ..model.separate import NOTABLE, Separate, Setting
from ..network.binning import Bins
from ..network.context import detail_of, scoring_rows
from .components import Subspace

_NEAR = 2.0  # uncertainties, at which a mixture counts half
_MOST_NOISE = 0.3  # likewise: its noise over that of one spectrum


def with_ripple(fits: Separate, denoised: Floats, subspace: Subspace, setting: Setting) -> Floats:
    """Moves the baselines towards the nearest mixtures of the components, by at most their uncertainty
    and never above the spectra.

    Where the backgrounds vary apart from the bands, those mixtures are the backgrounds. Otherwise they hold
    bands, and count for nothing: they lie far from the baselines, are noisy, or look like what they leave.
    """
    bins, is_known = Bins(setting.grid), subspace.components.any(axis=0)
    rows = scoring_rows(bins.means(bridged(np.where(is_known, subspace.components, np.nan))))[-1]
    tallest = np.abs((denoised - fits.baseline) * is_known).max(axis=1, keepdims=True)
    uncertainty = np.minimum(fits.uncertainty, NOTABLE * tallest + 1 / np.sqrt(len(denoised)))
    scores = bins.means(fits.baseline) @ rows.T
    mixtures = scores @ subspace.components
    distances = (mixtures - fits.baseline) * is_known
    inside, outside = (detail_of(bins.means(each * is_known)) for each in (mixtures, denoised - mixtures))
    likeness = np.sum(inside * outside) / (np.linalg.norm(inside) * np.linalg.norm(outside) + 1)
    farness = np.median(np.mean((distances / uncertainty / _NEAR) ** 4, axis=1))
    noisiness = np.median(np.linalg.norm(scores, axis=1) / _MOST_NOISE) ** 4
    room = np.clip(np.inf if setting.is_two_sided else denoised - fits.baseline, 0, uncertainty)
    return fits.baseline + np.clip(distances, -uncertainty, room) * (1 - max(likeness, 0) ** 2) / (
        1 + farness + noisiness
    )
