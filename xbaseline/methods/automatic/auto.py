"""The method `auto`: learns a model or takes one, applies it, and records it."""

import os
from typing import Annotated, Literal, Unpack

import xarray as xr

from ...engine.arrays import Fit, Grid, Parameters
from ...engine.axis import Axis
from ...engine.blas import one_thread
from ...engine.declaring import Accessor, method
from ...engine.keywords import FittingKeywords, Known, Spacing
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
from .refined import at_given_lam
from .settling import settled


def _fit(
    spectra: Floats,
    grid: Grid,
    *,
    lam: Floats,
    diff_order: int | None,
    model: Model | None,
    background: Floats | None,
    is_two_sided: bool,
    out: Floats | None = None,
) -> Fit:
    if model is None:
        return at_given_lam(spectra, grid, lam, diff_order or 2, background, is_two_sided)
    return apply_model(spectra, grid, model, out)


def _has_shapes(grid: Grid, parameters: Parameters) -> bool:
    """A linear map suits single precision. Smooth fits take third differences too, which do not."""
    model = parameters["model"]
    return model is not None and len(model.shapes) > 0


def _choose_model(sample: Sample) -> Parameters:
    settings = sample.settings
    with one_thread(len(sample.spectra)):
        model = learn(
            sample.spectra,
            sample.grid,
            settings["diff_order"],
            settings["background"],
            settings["is_two_sided"],
        )
    model = model._replace(peaks=settings["peaks"], spacing=settings["spacing"])
    return {"lam": model.lam, "diff_order": model.diff_order, "model": model}


def _describe(settings: Parameters, axis: Axis) -> Record:
    model = settings["model"]
    others = {name: value for name, value in settings.items() if name not in ("model", "is_two_sided")}
    if model is not None and len(model.known):
        others["background"] = [{"dims": ["known", str(axis.dim)], "shape": model.known.shape}]
    if others["background"] is None:
        del others["background"]
    if model is None:
        return Record("auto", others, title_of("auto", others, ("lam",)))
    return Record("auto", {**others, "model": to_text(model)}, "auto", dataset.recognised(model, axis))


@method(
    _fit,
    fewest_points=lambda parameters: 4,
    settle=settled,
    choice=Choice(is_lam_open, _choose_model, needs_variety=True),
    takes_out=True,
    single=SingleLimits(_has_shapes),
    follows_labels=True,
    spans_breaks=lambda parameters: is_lam_open(parameters) or parameters["model"] is not None,
    describe=_describe,
)
def auto(
    self: Accessor,
    *,
    model: xr.Dataset | str | os.PathLike[str] | None = None,
    lam: Lam = "auto",
    diff_order: Annotated[int | None, Whole(2, 3)] = None,
    background: Known = None,
    peaks: Literal["up", "down", "both"] | None = None,
    spacing: Spacing = None,
    **shared: Unpack[FittingKeywords],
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
    background : DataArray or list of them, optional
        Up to eight measured spectra, such as a slide's, a solvent's or a blank. Each is scaled for each
        pixel together with the smooth part, and counts as baseline. They are interpolated onto the axis.
    peaks : {"up", "down", "both"}, optional
        The bands' direction; "both" for difference spectra and dichroism. By default it is "down" if the
        array's name or units say transmittance or reflectance, and otherwise "up".
    spacing : {"index", "coordinate"}, optional
        Whether points count as evenly spaced, as by default, or lie where the coordinate says.
    dim, where, exclude, breaks, precision, workers
        The axis, the points to fit, the arithmetic and the threads: see `correct`.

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
