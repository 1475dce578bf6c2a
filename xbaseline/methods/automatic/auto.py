"""The method `auto`: learns a model or takes one, applies it, and records it."""

import os
from typing import Annotated, Unpack

import xarray as xr

from ...engine.arrays import Fit, Grid, Parameters
from ...engine.axis import Axis
from ...engine.blas import one_thread
from ...engine.checks import warn
from ...engine.declaring import Accessor, method
from ...engine.keywords import SmootherKeywords
from ...engine.operation import Choice, Record, Sample, title_of
from ...engine.precision import SingleLimits
from ...engine.rules import Whole
from ...kernels.compiler import Floats
from ..keywords import Lam
from . import dataset
from .applying import apply_model
from .choice import is_lam_open
from .learning import learn
from .model import Model, to_text
from .refined import refined


def _fit(
    spectra: Floats,
    grid: Grid,
    *,
    lam: Floats,
    diff_order: int | None,
    model: Model | None,
    out: Floats | None = None,
) -> Fit:
    if model is None:
        return refined(spectra, grid, lam=lam, diff_order=diff_order)
    return apply_model(spectra, grid, model, out)


def _has_shapes(grid: Grid, parameters: Parameters) -> bool:
    """A linear map suits single precision. Smooth fits take third differences too, which do not."""
    return parameters["model"] is not None and len(parameters["model"].shapes) > 0


def _settings_of_model(parameters: Parameters, da: xr.DataArray, axis: Axis) -> Parameters:
    """A `lam` beside a model is what to use where the model cannot be: that is how results record both."""
    if parameters["model"] is None:
        return {}
    model = dataset.as_model(parameters["model"])
    lam = parameters["lam"]
    has_lam = not isinstance(lam, str)
    is_unchanged = parameters["diff_order"] in (None, model.diff_order) and (
        not has_lam or (isinstance(lam, float) and lam == model.lam)
    )
    if has_lam and not is_unchanged:
        warn("lam or diff_order is not what was recorded with the model, so the model is not used")
        return {"model": None}
    if not model.suits(axis.x):
        if not has_lam:
            raise ValueError(f"{dataset.other_axis(model, axis)}: interpolate onto its axis, or learn again")
        warn(f"{dataset.other_axis(model, axis)}, so the fit falls back on lam={lam:g}")
        return {"model": None}
    own = {name: getattr(model, name) for name in ("diff_order", "peaks", "spacing")}
    for name, value in own.items():
        if parameters[name] not in (None, value):
            raise ValueError(f"the model was learned with {name}={value!r}, not {parameters[name]!r}")
    return {"model": model, "lam": model.lam, **own}


def _choose_model(sample: Sample) -> Parameters:
    with one_thread(len(sample.spectra)):
        model = learn(sample.spectra, sample.grid, sample.settings["diff_order"])
    model = model._replace(peaks=sample.settings["peaks"], spacing=sample.settings["spacing"])
    return {"lam": model.lam, "diff_order": model.diff_order, "model": model}


def _describe(settings: Parameters, axis: Axis) -> Record:
    model = settings["model"]
    others = {name: value for name, value in settings.items() if name != "model"}
    if model is None:
        return Record("auto", others, title_of("auto", others, ("lam",)))
    return Record("auto", {**others, "model": to_text(model)}, "auto", dataset.recognised(model, axis))


@method(
    _fit,
    fewest_points=lambda parameters: 4,
    settle=_settings_of_model,
    choice=Choice(is_lam_open, _choose_model, needs_variety=True),
    takes_out=True,
    single=SingleLimits(_has_shapes),
    follows_labels=True,
    describe=_describe,
)
def auto(
    self: Accessor,
    *,
    model: xr.Dataset | str | os.PathLike[str] | None = None,
    lam: Lam = "auto",
    diff_order: Annotated[int | None, Whole(2, 3)] = None,
    **shared: Unpack[SmootherKeywords],
) -> xr.DataArray:
    """A good baseline with nothing to tune; the default method.

    It learns from a sample of the array, which is read at once: what the instrument did, such as a filter
    edge; which shapes the spectra are mixtures of; and the baseline of those. A spectrum that is unlike
    the sample is fitted alone. Where a broad band and a hump of background look the same, no rule can
    tell them apart: look at `plot`, and at ``doubt`` in `fit`.

    ``baseline_parameters`` records the model. Pass those settings back to treat further spectra alike;
    on another axis they fall back on `lam`, with a warning.

    Parameters
    ----------
    model : Dataset or path, optional
        From `learn`. No sample is read then, and each result depends on its own spectrum alone.
    lam : float, DataArray or "auto"
        With a value and no model, nothing is learned: each spectrum gets arPLS, refitted without the feet
        of its peaks.
    diff_order : {2, 3}, optional
        Order of the differences that are penalised. By default both serve, or 2 if `lam` is given.
    spacing : {"index", "coordinate"}, optional
        Whether points count as evenly spaced, as by default, or lie where the coordinate says.
    dim, where, exclude, breaks, peaks, precision, workers
        The axis, the points to fit, the bands' direction, the arithmetic and the threads: see `correct`.

    Returns
    -------
    DataArray
        The baseline; lazy if the input is.

    References
    ----------
    The manual's page on automatic choices. The fit at a given `lam` builds on Baek, Park, Ahn and Choo
    (2015), Analyst 140, 250.

    Examples
    --------
    >>> import xbaseline
    >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
    >>> da.baseline.auto().attrs["baseline_method"]
    'auto'
    """
