"""From a sample of a set's spectra to a model of their baselines."""

import numpy as np

from ...engine.arrays import Grid, Parameters
from ...kernels import doubt
from ...kernels.compiler import Floats
from ...kernels.windows import row_quantile
from . import backgrounds
from .amounts import amounts_below
from .applying import by_model, set_aside
from .artefacts import find_artefacts, with_breaks
from .below import NO_FITS, Blend, Detector, blended
from .evidence import Hints
from .judge import MOST_JUDGED, Verdict, weigh_fits
from .known import blend_beside, explained_by, standardised
from .model import Model, landmarks
from .noise import noise_levels, noise_profile
from .picking import some
from .subspace import Subspace, find_subspace

FALLBACK_REACH = 0.03  # share of the axis
_NOISE_KEPT = 0.3  # in denoised spectra: with none, a curve would have to follow every flaw of the detector
_MOST_FITTED = 160
_GRAIN = 2.0**-3  # of a shape, in noises. Rounding keeps a model short, and free of BLAS's last bits.
_LEAST_LIMIT = 8.0
_LEAST_PLATEAU_LIMIT = 0.1
_MOST_TYPICAL_MISFIT = 6.0
_MOST_TOO_HIGH = 0.1  # share of the sample; beyond it, one linear map does not suit the set
_USUAL = 0.98  # the share of a sample that sets the limit of the misfit


def significant(value: Floats | float) -> float:
    """To three digits, which are easy to type."""
    return float(f"{value:.3g}")


def _rounded(values: Floats, grain: float) -> Floats:
    return np.rint(values / grain) * grain + 0.0  # the sum turns -0 into 0


def _plain_setting(blend: Blend) -> Parameters:
    order = int(max(np.unique(blend.orders), key=lambda each: blend.shares[blend.orders == each].sum()))
    reach = np.exp(np.average(np.log(blend.reaches), weights=blend.shares * (blend.orders == order)))
    return {"lam": significant(reach ** (2 * order)), "diff_order": order}


def _scaled(blend: Blend, total: float) -> Blend:
    """With rounded shares that add up to exactly `total`, so that an offset passes through unchanged."""
    if not total:
        return NO_FITS
    shares = _rounded(total * blend.shares, 2.0**-20)
    shares[shares.argmax()] += total - shares.sum()
    return blend._replace(shares=shares)


def _blank(grid: Grid, order: int) -> Model:
    points = len(grid.x)
    blend = Blend(np.array([order]), np.array([max(FALLBACK_REACH * points, 1)]), np.ones(1))
    return Model(
        landmarks=landmarks(grid.x),
        marks=with_breaks(np.zeros(points, np.int8), grid.breaks),
        profile=np.ones(points),
        shapes=np.empty((0, points)),
        baselines=np.empty((0, points)),
        backgrounds=np.empty((0, points)),
        known=np.empty((0, points)),
        blend=blend,
        rest_blend=NO_FITS,
        known_blend=NO_FITS,
        limit=_LEAST_PLATEAU_LIMIT,
        **_plain_setting(blend),
    )


def _of_mixtures(
    model: Model, spectra: Floats, subspace: Subspace, detector: Detector, order: int | None
) -> Model:
    """Fits denoised spectra, and regresses the fits on the scores: one linear map then serves all."""
    rows, scores, shapes = subspace
    # Those that stand for a rare shape, and others from all over, which each stand for several.
    rare = np.argsort(-np.square(scores).sum(axis=1), kind="stable")[: _MOST_FITTED // 4]
    # Picked by their place in the sample, so that leaving one spectrum out does not change the others.
    usual, judged = (
        np.searchsorted(rows[:-1], some(np.arange(len(spectra)), most))
        for most in (_MOST_FITTED, MOST_JUDGED)
    )
    chosen = np.unique(np.r_[rare, usual, judged])
    weights = np.sqrt(np.where(np.isin(chosen, rare), 1.0, len(rows) / len(usual)))[:, None]
    denoised = np.where(shapes.any(axis=0), scores[chosen] @ shapes, np.nan)
    left = np.clip(np.nan_to_num(spectra[rows[chosen]] - denoised), -4 * model.profile, 4 * model.profile)

    def shape_baselines(explained: Floats | float, hints: Hints) -> tuple[Floats, Verdict]:
        values = denoised + _NOISE_KEPT * left - explained
        noise = noise_levels(values, model.profile)[:, None]
        verdict = weigh_fits((values / noise)[np.searchsorted(chosen, judged)], detector, hints, order)
        fits = explained + noise * blended(values / noise, detector, verdict.blend)
        return backgrounds.regressed(weights * fits, weights * scores[chosen]), verdict

    smooth, first = shape_baselines(0.0, Hints())
    baselines = smooth.copy()
    ambiguity = first.ambiguity
    for found, trust in (
        () if detector.is_two_sided else backgrounds.from_mixtures(subspace, smooth, detector)
    ):
        explained = amounts_below(denoised, found) @ found
        better, second = shape_baselines(explained, Hints(is_rest=True))
        trust *= backgrounds.trust_in_outcome(subspace, smooth, better, detector)
        baselines += trust * (better - smooth)
        ambiguity += trust * (second.ambiguity - first.ambiguity)
    return model._replace(
        shapes=_rounded(shapes, _GRAIN),
        baselines=_rounded(baselines, _GRAIN),
        blend=NO_FITS,
        ambiguity=round(ambiguity, 3),
        **_plain_setting(first.blend),
    )


def _of_separate_spectra(model: Model, spectra: Floats, detector: Detector, order: int | None) -> Model:
    spectra = some(spectra, backgrounds.MOST_SPECTRA)
    blend, ambiguity = weigh_fits(spectra, detector, Hints(), order)
    if detector.is_two_sided:  # nothing then lies below all spectra
        return model._replace(
            blend=_scaled(blend, 1.0), ambiguity=round(ambiguity, 3), **_plain_setting(blend)
        )
    found, trust = backgrounds.from_envelope(spectra, blended(spectra, detector, blend), detector)
    if trust := round(trust * 256) / 256:
        found = _rounded(found, _GRAIN / 8)
        rest = spectra - amounts_below(spectra, found) @ found
        second = weigh_fits(rest, detector, Hints(is_rest=True), order)
        ambiguity += trust * (second.ambiguity - ambiguity)
        model = model._replace(backgrounds=found, rest_blend=_scaled(second.blend, trust))
    return model._replace(
        blend=_scaled(blend, 1 - trust), ambiguity=round(ambiguity, 3), **_plain_setting(blend)
    )


def _if_suited(mixtures: Model, spectra: Floats, detector: Detector) -> Model | None:
    """The model with its limit, unless one linear map does not suit these spectra."""
    baselines, misfits = by_model(spectra, detector, mixtures)
    too_high = (
        0.0 if detector.is_two_sided else np.mean(doubt.assess(spectra, baselines, None) & doubt.ABOVE_DATA)
    )
    if not (row_quantile(misfits[None], 0.5) < _MOST_TYPICAL_MISFIT and too_high < _MOST_TOO_HIGH):
        return None
    return mixtures._replace(limit=significant(max(1.5 * np.nanquantile(misfits, _USUAL), _LEAST_LIMIT)))


def _without_map(model: Model, spectra: Floats, detector: Detector, order: int | None) -> Model:
    model = _of_separate_spectra(model, spectra, detector, order)
    plateaus = by_model(some(spectra, _MOST_FITTED), detector, model)[1]
    return model._replace(limit=significant(2 * np.quantile(plateaus, _USUAL) + _LEAST_PLATEAU_LIMIT))


def _plain(model: Model, spectra: Floats, detector: Detector, order: int | None) -> Model:
    if (subspace := find_subspace(spectra, model.profile)) is not None:
        mixtures = _of_mixtures(model, spectra, subspace, detector, order)
        if suited := _if_suited(mixtures, spectra[subspace.rows], detector):
            return suited
    return _without_map(model, spectra, detector, order)


def _beside_known(model: Model, spectra: Floats, detector: Detector, order: int | None) -> Model:
    """Learns from what the known backgrounds leave, and then folds both parts into one map if it can."""
    model = model._replace(known_blend=_scaled(blend_beside(model.known, spectra, detector, order), 1.0))
    explained = explained_by(model.known, spectra, detector, model.known_blend)
    noise = noise_levels(spectra - explained, model.profile)[:, None]
    rest = (spectra - explained) / noise
    if (subspace := find_subspace(spectra, model.profile)) is not None:
        rows, scores, shapes = subspace
        of_rest = _plain(model, rest, detector, order)
        baselines = explained[rows] + noise[rows] * by_model(rest[rows], detector, of_rest)[0]
        mixtures = of_rest._replace(
            shapes=_rounded(shapes, _GRAIN),
            baselines=_rounded(backgrounds.regressed(np.nan_to_num(baselines), scores), _GRAIN),
            backgrounds=model.backgrounds,
            blend=NO_FITS,
            rest_blend=NO_FITS,
        )
        if suited := _if_suited(mixtures, spectra[rows], detector):
            return suited
    return _without_map(model, rest, detector, order)


def learn(
    sample: Floats,
    grid: Grid,
    order: int | None = None,
    background: Floats | None = None,
    is_two_sided: bool = False,
) -> Model:
    """`order` restricts the smooth fits to one order of differences."""
    model = _blank(grid, order or 2)._replace(peaks="both" if is_two_sided else "up")
    if background is not None:
        model = model._replace(known=standardised(background), known_blend=model.blend)
    if not len(sample):
        return model
    marks = with_breaks(find_artefacts(sample, is_two_sided), grid.breaks)
    spectra = set_aside(sample, marks)[0]
    model = model._replace(
        spectra=len(sample),
        marks=marks,
        profile=_rounded(noise_profile(some(spectra, _MOST_FITTED)), 2.0**-8),
    )
    spectra = spectra / noise_levels(spectra, model.profile)[:, None]
    return (_plain if background is None else _beside_known)(model, spectra, model.detector(grid), order)
