"""The last of a large set's ripple, which its components show more finely than the network takes it."""

import numpy as np

from ....kernels.compiler import Floats
from ....kernels.windows import bridged
from ..model.separate import WIDENING, Separate, Setting
from ..network.binning import Bins
from ..network.context import scoring_rows
from .components import Subspace

_MOST_MOVED = 0.1  # share of the tallest band; a wide uncertainty is no licence to take bands
_NEAR = 3.0  # uncertainties, at which a mixture counts half
_SPECTRA_PER_COMPONENT = 10  # likewise


def with_ripple(fits: Separate, denoised: Floats, subspace: Subspace, setting: Setting) -> Floats:
    """Moves the baselines towards the nearest mixtures of the components, by at most their uncertainty
    and never above the spectra.

    Where the backgrounds vary apart from the bands, those mixtures are the backgrounds. Otherwise they hold
    bands, lie far from the baselines, and count for nothing.
    """
    bins, is_known = Bins(setting.grid), subspace.components.any(axis=0)
    rows = scoring_rows(bins.means(bridged(np.where(is_known, subspace.components, np.nan))))[-1]
    tallest = np.abs((denoised - fits.baseline) * is_known).max(axis=1, keepdims=True)
    uncertainty = np.minimum(fits.uncertainty / WIDENING, _MOST_MOVED * tallest + 1 / np.sqrt(len(denoised)))
    distances = ((bins.means(fits.baseline) @ rows.T) @ subspace.components - fits.baseline) * is_known
    farness = np.median(np.mean((distances / uncertainty / _NEAR) ** 4, axis=1))
    noisiness = (_SPECTRA_PER_COMPONENT * len(rows) / len(subspace.rows)) ** 2
    room = np.clip(np.inf if setting.is_two_sided else denoised - fits.baseline, 0, uncertainty)
    return fits.baseline + np.clip(distances, -uncertainty, room) / (1 + farness + noisiness)
