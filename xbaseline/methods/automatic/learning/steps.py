"""From a sample of a set's spectra to a model of their baselines."""

from statistics import NormalDist

import numpy as np

from ....engine.arrays import Grid
from ....engine.axis.landmarks import landmarks_of
from ....kernels.compiler import Floats
from ....kernels.windows import bridged
from ....statistics.noise import noise_between_bands, noise_profile
from ....statistics.robust import row_median, row_quantile
from ....statistics.sampling import thinned
from ....statistics.unmixing import OUTLYING
from ...refined.known import standardised
from ..model import artefacts
from ..model.applying import band_and_noise, by_components, contexts_of, poolings_of, setting_of
from ..model.likeness import unexplained
from ..model.pooling import pooling_of
from ..model.record import NOT_BINNED, Model
from ..model.separate import (
    NOTABLE,
    PLAIN_LENGTH,
    Prepared,
    Separate,
    Setting,
    finished,
    predictions,
    prepared,
    tallest_band,
)
from ..network.binning import BINS
from ..network.context import MOST_SPECTRA, context_of
from ..network.smoother import artefact_share, is_inverted
from .components import SPECTRA_PER_COMPONENT, Subspace, find_subspace
from .marking import exact_marks, with_recognised
from .ripple import with_ripple

_GRAIN = 2.0**-3  # of the noise. Rounding keeps a model short, and free of BLAS's last bits.
_USUAL = 0.98  # the share of a sample that the limit of the misfit must hold for
_WIDENING = 1.5  # of a set's uncertainty: measured backgrounds are less smooth than the network expects
_HALF_SHARE = 0.02  # the uncertainty, over the tallest band, at which the set's smoother makes half of a fit
_SEPARATE_LIMITS = (0.3, 0.7)  # of a model without components, as a share of the bands that is unexplained


def significant(value: Floats | float) -> float:
    """To three digits, which are easy to type."""
    return float(f"{value:.3g}")


def _rounded(values: Floats, grain: Floats | float) -> Floats:
    return np.rint(values / grain) * grain + 0.0  # the sum turns -0 into 0


def _to_bits(values: Floats, bits: int) -> Floats:
    return _rounded(values, 2.0 ** (np.frexp(np.abs(values).max())[1] - bits))


def _without_artefacts(spectra: Prepared, setting: Setting) -> Prepared:
    """Straight across the dips and noisy ranges that a few fits without a context show."""
    few = spectra.of_rows(thinned(np.arange(len(spectra.rest)), MOST_SPECTRA // 16))
    sides = []
    for binned, found in zip(spectra.binned, predictions(few, setting), strict=True):
        is_kept = np.median(artefact_share(found), axis=0) < 0.5
        values = bridged(np.where(is_kept | ~is_kept.any(), binned.values, np.nan))
        sides.append(binned._replace(values=values))
    return spectra._replace(binned=sides)


def _with_context(model: Model, spectra: Prepared) -> Model:
    sides = []
    for binned in spectra.binned:
        rows = thinned(np.flatnonzero(~np.isnan(binned.values[:, 0])), MOST_SPECTRA)
        components, envelopes = context_of(binned.of_rows(rows), model.peaks == "both")
        sides.append(np.vstack([_to_bits(envelopes, 11), _rounded(components, 4 * _GRAIN)]))
    curves = max(map(len, sides))
    padded = [np.pad(side, ((0, curves - len(side)), (0, 0))) for side in sides]
    return model._replace(context=np.array(padded))


def _stand_in_lam(model: Model) -> float:
    """Of a plain smoother with about the smoothing length of the set's."""
    _, log_weights, log_lam = model.pooling.swapaxes(0, 1)
    lengths = (np.exp(np.median(log_lam, axis=1)) / np.exp(log_weights).mean(axis=1)) ** 0.25
    points = np.diff([0, *model.breaks, len(model.marks)])
    return significant(max(np.mean(lengths * points) / BINS, 1) ** (2 * model.diff_order))


def _with_fits(
    model: Model, setting: Setting, spectra: Prepared, half_share: float
) -> tuple[Model, Separate]:
    """The network's fits of a sample, and what they say of the set."""
    found = predictions(spectra, setting, contexts_of(model))
    tallest = tallest_band(spectra, found)
    poolings = np.array([pooling_of(each, tallest, half_share) for each in found])
    model = model._replace(pooling=_rounded(poolings, np.c_[[_GRAIN**2, _GRAIN, _GRAIN]]))
    fits = finished(spectra, setting, found, poolings_of(model))
    typical = row_median(fits.ambiguity.T)
    unsure = np.flatnonzero(typical >= typical.max() / 2)
    model = model._replace(
        marks=artefacts.with_breaks(with_recognised(model.marks, fits.artefacts, spectra.rest), model.breaks),
        lam=_stand_in_lam(model),
        ambiguity=round(float(np.median(fits.ambiguity.max(axis=1))), 3),
        is_inverted=bool(is_inverted(fits.artefacts)),
        least_sure=(int(unsure[0]), int(unsure[-1])),
    )
    return model, fits


def _uncertainty_profile(uncertainty: Floats, corrected: Floats, model: Model) -> Floats:
    """The part that grows with a spectrum's bands, and the part that grows with its noise."""
    sizes = band_and_noise(corrected, model.noise_profile)
    relative = sizes[:, :, 0].T / uncertainty.mean(axis=1, keepdims=True)
    weights = _to_bits(np.linalg.lstsq(relative, np.ones(len(relative)), rcond=1e-9)[0].clip(0), 6)
    profile = _WIDENING * row_median((uncertainty / np.tensordot(weights, sizes, 1)).T)
    return np.outer(weights, np.maximum(_to_bits(profile, 12), _to_bits(profile.min(), 2)))


def _linear(model: Model, setting: Setting, spectra: Floats, subspace: Subspace) -> Model:
    """Fits denoised spectra, and regresses the fits on the scores: one linear operator then serves all."""
    rows, scores, components = subspace
    # Picked by their place in the sample, so that leaving one spectrum out does not change the others.
    usual = np.searchsorted(rows[:-1], thinned(np.arange(len(spectra)), 2 * MOST_SPECTRA))
    rare = np.argsort(-np.square(scores).sum(axis=1), kind="stable")[: MOST_SPECTRA // 2]
    chosen = np.union1d(rare, usual)
    raw, scores = spectra[rows[chosen]], scores[chosen]
    denoised = scores @ components
    # The network needs some noise. It is always the same, so how they were smoothed does not matter.
    noise = _GRAIN * model.noise_profile * np.random.default_rng(0).standard_normal(raw.shape)
    values = np.where(components.any(axis=0), denoised + np.sign(denoised.sum()) * noise, raw)
    ready = prepared(_rounded(values, _GRAIN**2), setting)
    # The more spectra the regression has to even out the fits, the less they need the set's smoother.
    half_share = min(_HALF_SHARE * len(rows) / len(components) / SPECTRA_PER_COMPONENT, NOTABLE)
    model, fits = _with_fits(
        _with_context(model, _without_artefacts(ready, setting)), setting, ready, half_share
    )

    fits = fits._replace(baseline=with_ripple(fits, denoised, subspace, setting))
    # A usual spectrum stands for several.
    weights = np.sqrt(np.where(np.isin(chosen, rare), 1.0, len(rows) / len(usual)))[:, None]
    baselines = np.linalg.lstsq(weights * scores, weights * fits.baseline, rcond=1e-9)[0]
    linear = scores @ baselines
    of_scores = np.square(baselines).T @ (1 / np.square(components / model.noise_profile).sum(axis=1))
    half_width = NormalDist().inv_cdf(0.95)  # of the interval that holds 90% of normal errors
    squares = np.square(fits.uncertainty) + half_width**2 * (np.square(fits.baseline - linear) + of_scores)
    return model._replace(
        components=_rounded(components, _GRAIN),
        context=NOT_BINNED,
        pooling=NOT_BINNED,
        baselines=_rounded(baselines, _GRAIN),
        uncertainty_profile=_uncertainty_profile(np.sqrt(squares), raw - linear, model),
    )


def _separate_limit(model: Model, spectra: Prepared, repaired: Prepared) -> float:
    """Each half of the sample shows how far from the other half a spectrum of the same kind may be."""

    def misfits(of: Prepared, by: Model) -> Floats:
        return unexplained(of.binned, [each.components for each in contexts_of(by)])

    limit = _SEPARATE_LIMITS[1]
    if len(spectra.rest) > 3:
        even, odd = slice(0, None, 2), slice(1, None, 2)
        across = [
            misfits(spectra.of_rows(one), _with_context(model, repaired.of_rows(other)))
            for one, other in ((even, odd), (odd, even))
        ]
        limit = np.clip(2 * np.median(np.concatenate(across)), *_SEPARATE_LIMITS)
    return significant(max(limit, 1.3 * np.quantile(misfits(spectra, model), _USUAL)))


def _separate(model: Model, setting: Setting, spectra: Floats) -> Model:
    spectra = _rounded(thinned(spectra, 4 * MOST_SPECTRA), _GRAIN**2)
    ready = prepared(spectra, setting)
    repaired = _without_artefacts(ready, setting)
    model = _with_context(model, repaired)
    few = ready.of_rows(thinned(np.arange(len(spectra)), MOST_SPECTRA))
    model = _with_fits(model, setting, few, _HALF_SHARE)[0]
    return model._replace(limit=_separate_limit(model, ready, repaired))


def _blank(grid: Grid, order: int, background: Floats | None, is_two_sided: bool) -> Model:
    points = len(grid.x)
    none = np.empty((0, points))
    return Model(
        landmarks=landmarks_of(grid.x),
        marks=artefacts.with_breaks(np.zeros(points, np.int8), grid.breaks),
        noise_profile=np.ones(points),
        components=none,
        baselines=none,
        uncertainty_profile=none,
        known=none if background is None else standardised(background),
        context=np.zeros((len(grid.breaks) + 1, 2, BINS)),
        pooling=np.zeros((len(grid.breaks) + 1, 3, BINS)),
        breaks=grid.breaks,
        lam=significant(max(PLAIN_LENGTH * points, 1) ** (2 * order)),
        diff_order=order,
        peaks="both" if is_two_sided else "up",
    )


def learn(
    sample: Floats,
    grid: Grid,
    order: int = 2,
    background: Floats | None = None,
    is_two_sided: bool = False,
    threads: int = 1,
) -> Model:
    """`order` is only that of the `lam` to fall back on."""
    model = _blank(grid, order, background, is_two_sided)
    if not len(sample):
        return model
    marks = exact_marks(artefacts.without_no_data(sample))
    spectra = artefacts.measured(sample, marks)
    free = artefacts.set_aside(spectra, marks == artefacts.DEAD)[0]  # of ceilings too, which have no noise
    profile = _rounded(noise_profile(thinned(free, 2 * MOST_SPECTRA)), _GRAIN / 2)
    model = model._replace(spectra=len(sample), marks=marks, noise_profile=profile)
    noise = noise_between_bands(free, profile)[:, None]
    spectra, free, setting = spectra / noise, free / noise, setting_of(model, grid)._replace(threads=threads)
    if subspace := find_subspace(free, profile):
        linear = _linear(model, setting, free, subspace)
        misfits = by_components(spectra[subspace.rows], linear)[1]
        if row_median(misfits[None]) < OUTLYING:
            usual = row_quantile(np.where(np.isfinite(misfits), misfits, np.nan)[None], _USUAL)[0]
            return linear._replace(limit=significant(max(1.5 * usual, OUTLYING)))
    return _separate(model, setting, spectra)
