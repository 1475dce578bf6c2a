"""What a set tells about any one of its spectra, from which the network tells ripple from bands.

Where the backgrounds vary apart from the bands, the mixture of the set's components that is nearest to a
smooth baseline is that background, ripple and all. Where the bands differ from spectrum to spectrum, the
ripple is in the lower envelope. The network is offered both, and takes as much of each as it believes.
"""

from typing import NamedTuple

import numpy as np

from ....kernels.compiler import Floats
from ....kernels.varying import smoothed
from ....statistics.low_rank import noise_edge, truncated_svd
from .binning import BINS, Binned
from .first_fit import FIRST_LAM, noise_of, rough_baseline

MOST_COMPONENTS = 16
MOST_SPECTRA = 64
_ENVELOPES = (0.2, 0.8)  # quantiles over the set
_DETAIL_COSTS = (0.0, 30.0)


class Context(NamedTuple):
    """On the bins. The envelopes of a lone spectrum are zero, and the network then takes nothing from it."""

    components: Floats
    envelopes: Floats  # lower and upper, of what rough baselines leave, over each spectrum's `size_of`


ALONE = Context(np.empty((0, BINS)), np.zeros((2, BINS)))


def size_of(values: Floats, rough: Floats) -> Floats:
    """Ripple grows with the background. Where there is none, the bands stand in."""
    return np.abs(rough).mean(axis=1, keepdims=True) + np.abs(values - rough).mean(axis=1, keepdims=True)


def context_of(sample: Binned, is_two_sided: bool) -> Context:
    if not len(sample.values):
        return ALONE
    noise = noise_of(sample)
    values = sample.values / noise
    found = truncated_svd(values, MOST_COMPONENTS)
    components = found.components[: max(np.sum(found.singular_values > noise_edge(values.shape)), 1)]

    if len(values) == 1:
        return ALONE._replace(components=components)
    rough = rough_baseline(values, sample.valid, 1.0, is_two_sided)[0]
    heights = np.sort((values - rough) / (size_of(values, rough) + 1), axis=0)
    return Context(components, heights[np.rint(np.multiply(_ENVELOPES, len(heights) - 1)).astype(int)])


def detail_of(curves: Floats) -> Floats:
    """What the first fit is too stiff to follow."""
    return curves - smoothed(curves, np.ones(BINS), FIRST_LAM)


def scoring_rows(components: Floats) -> Floats:
    """[cost, component, bin]: their products with a curve are the scores of the mixture nearest to it.

    At the higher cost, detail that the curve lacks counts for more, which keeps bands out of the mixture.
    """
    twice = detail_of(detail_of(components))
    rows = []
    for cost in _DETAIL_COSTS:
        weighted = components + cost * twice
        products = np.einsum("ki,ji->kj", weighted, components)
        products[np.diag_indices(len(products))] *= 1 + 1e-12
        products[np.diag_indices(len(products))] += BINS  # so that a component that is only noise fades
        rows.append(np.einsum("kj,ji->ki", np.linalg.inv(products), weighted))
    return np.array(rows)
