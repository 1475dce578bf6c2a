"""A model's baselines. Each spectrum's depends on the model and on that spectrum alone."""

import numpy as np

from ....engine import doubt
from ....engine.arrays import Fit, Grid
from ....kernels import status
from ....kernels.compiler import Floats
from ....statistics.counting import size_and_noise
from ....statistics.noise import noise_between_bands
from ....statistics.robust import winsorised_mean
from ....statistics.stuck import Stuck, find_stuck
from ....statistics.unmixing import project
from ..network.context import Context
from ..network.outputs import ROUNDS
from . import artefacts
from .likeness import unexplained
from .pooling import Pooling
from .record import MOST_AMBIGUITY, Model
from .separate import Separate, Setting, finished, predictions, prepared

_UNCAPPED = 0.98  # share of the points, in the mean size of a spectrum's bands
_WHOLLY_UNLIKE = 1.5  # times the model's limit
_MOST_UNKNOWN = 0.02  # share of the axis that was dead in the set, and may be alive in a spectrum like it


def setting_of(model: Model, grid: Grid) -> Setting:
    return Setting(grid._replace(breaks=model.breaks), model.marks, model.known, model.peaks == "both")


def contexts_of(model: Model) -> list[Context]:
    return [Context(side[2:], side[:2]) for side in model.context]


def poolings_of(model: Model) -> list[Pooling]:
    return [Pooling(*side) for side in model.pooling]


def band_and_noise(corrected: Floats, noise_profile: Floats) -> Floats:
    """[2, spectrum, 1]: the mean size of what is left, with spikes capped, and the noise in it."""
    corrected = corrected.astype(float)
    bands = winsorised_mean(np.abs(corrected), _UNCAPPED)
    return np.array([bands, noise_between_bands(corrected, noise_profile)])[:, :, None]


def _integrated(values: Floats, integrals: Floats | None) -> Floats:
    return values if integrals is None else np.transpose([(values * each).sum(axis=1) for each in integrals])


def _linear_uncertainty(
    spectra: Floats, baseline: Floats, found: Stuck, model: Model, integrals: Floats | None
) -> Floats:
    """For integrals, a few per cent matter less than time."""

    def exact(rows: slice | np.ndarray) -> Floats:
        corrected = artefacts.measured(spectra[rows], model.marks) - baseline[rows]
        return band_and_noise(corrected, model.noise_profile)

    if integrals is None:
        return (model.uncertainty_profile[:, None] * exact(slice(None))).sum(axis=0)
    profile = np.where(np.isin(model.marks, (artefacts.UNSEEN, artefacts.DEAD)), np.nan, model.noise_profile)
    sizes = size_and_noise(spectra, baseline, profile, _UNCAPPED)[:, :, None]
    if len(rows := np.union1d(np.flatnonzero(np.isnan(sizes[1])), found.rows)):
        sizes[:, rows] = exact(rows)
    return (_integrated(model.uncertainty_profile, integrals)[:, None] * sizes).sum(axis=0)


def _ambiguous(own: Separate) -> np.ndarray:
    return (doubt.AMBIGUOUS * (own.ambiguity.max(axis=1) > MOST_AMBIGUITY)).astype(np.int8)


def refit_unlike(
    fit: Fit, spectra: Floats, misfits: Floats, setting: Setting, integrals: Floats | None = None
) -> None:
    """Past a misfit of one, a spectrum's own fit takes over: gradually, so that noise cannot flip it."""
    shares = np.nan_to_num(np.log(np.clip(misfits, 1, _WHOLLY_UNLIKE)) / np.log(_WHOLLY_UNLIKE), nan=1.0)
    rows = np.flatnonzero(shares)
    if spectra.dtype == np.float32:
        fit.status[rows] = status.NEEDS_DOUBLE
        return
    if len(rows):
        ready = prepared(artefacts.measured(spectra[rows], setting.marks), setting)
        own = finished(ready, setting, predictions(ready, setting))
        share = shares[rows, None]
        uncertainty = _integrated(own.uncertainty, integrals)
        for values, theirs in ((fit.baseline, own.baseline), (fit.uncertainty, uncertainty)):
            if values is not None:
                values[rows] = np.where(share == 1, theirs, share * theirs + (1 - share) * values[rows])
        fit.iterations[rows] = ROUNDS
        assert isinstance(fit.doubt, np.ndarray)
        is_unlike = doubt.UNLIKE_THE_REST * (misfits[rows] >= _WHOLLY_UNLIKE)
        fit.doubt[rows] = np.where(share[:, 0] == 1, _ambiguous(own), fit.doubt[rows]) | is_unlike
    fit.status[~np.isfinite(fit.baseline.sum(axis=1))] = status.FAILED


def by_components(spectra: Floats, model: Model, out: Floats | None = None) -> tuple[Floats, Floats, Stuck]:
    """Baselines as if all spectra were like the sample, how far each is from that, and their stuck points."""
    kept, found = artefacts.set_aside(spectra, model.marks == artefacts.UNSEEN)
    baseline, misfits = project(kept, model.noise_profile, model.components, model.baselines, out=out)
    is_dead = model.marks == artefacts.DEAD
    if is_dead.mean() > _MOST_UNKNOWN:
        misfits[(np.abs(kept[:, is_dead]) > 0).sum(axis=1) > _MOST_UNKNOWN * len(is_dead)] = np.inf
    return baseline, misfits, found


def _linear_fit(
    spectra: Floats,
    setting: Setting,
    model: Model,
    out: Floats | None,
    with_uncertainty: bool,
    integrals: Floats | None,
) -> tuple[Fit, Stuck]:
    baseline, misfits, found = by_components(spectra, model, out)
    fit = Fit.blank(spectra, baseline)
    fit.doubt = np.full(len(spectra), doubt.AMBIGUOUS * model.is_ambiguous, np.int8)
    if with_uncertainty:
        fit.uncertainty = _linear_uncertainty(spectra, baseline, found, model, integrals)
    refit_unlike(fit, spectra, misfits / model.limit, setting, integrals)
    return fit, found


def _separate_fit(
    spectra: Floats, setting: Setting, model: Model, with_uncertainty: bool, integrals: Floats | None
) -> Fit:
    ready, contexts = prepared(artefacts.measured(spectra, model.marks), setting), contexts_of(model)
    own = finished(ready, setting, predictions(ready, setting, contexts), poolings_of(model))
    fit = Fit.blank(spectra, own.baseline)
    fit.iterations[:] = ROUNDS
    fit.doubt = _ambiguous(own)
    fit.uncertainty = _integrated(own.uncertainty, integrals) if with_uncertainty else None
    # The limit is where a spectrum is wholly unlike, as these misfits end at one.
    misfits = (
        unexplained(ready.binned, model.moved_components or [each.components for each in contexts])
        / model.limit
    )
    refit_unlike(fit, spectra, _WHOLLY_UNLIKE * misfits**2, setting, integrals)
    return fit


def apply_model(
    spectra: Floats,
    grid: Grid,
    model: Model,
    out: Floats | None = None,
    with_uncertainty: bool = False,
    integrals: Floats | None = None,
) -> Fit:
    """Float32 spectra need a linear model. Those that it does not explain are left for float64."""
    setting = setting_of(model, grid)
    if model.is_linear:
        fit, found = _linear_fit(spectra, setting, model, out, with_uncertainty, integrals)
    else:
        fit, found = _separate_fit(spectra, setting, model, with_uncertainty, integrals), find_stuck(spectra)
    for start, stop in artefacts.runs(model.marks == artefacts.DEAD):
        fit.baseline[:, start:stop][spectra[:, start:stop] == 0] = 0
    artefacts.follow_stuck(fit.baseline, spectra, found)
    fit.ignored = model.marks != artefacts.NONE
    return fit
