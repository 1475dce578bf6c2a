"""The step `despike`."""

from typing import Annotated, Any, Literal, Unpack

import numpy as np
import xarray as xr

from ...engine.arrays import Grid, Parameters
from ...engine.axis import Axis
from ...engine.checks import warn
from ...engine.declaring.keywords import StepKeywords
from ...engine.declaring.operation import Choice, Record, Sample
from ...engine.declaring.rules import Number, Whole
from ...engine.decorators import step
from ...engine.outputs import Output
from ...kernels.compiler import Floats
from ...statistics.blas import one_thread
from ...statistics.robust import row_median
from ...statistics.sampling import thinned
from .bands import runs_in
from .finding import WIDEST
from .learning import learn
from .model import SpikeModel, model_on

_MASK = Output("spike", {"long_name": "replaced as part of a spike"}, bool, per_point=True)
SPIKES = "spikes_removed"  # also a variable of stored results
_COUNT = Output(SPIKES, {"long_name": "number of spikes removed"}, np.int32)
_OUTPUTS = {"mask": _MASK.name, "count": SPIKES}
_SUSPICIOUS = 3  # spikes in a typical spectrum


def _counts(is_spike: np.ndarray) -> np.ndarray:
    hits, is_first = runs_in(is_spike)
    return np.bincount(hits[is_first] // is_spike.shape[1], minlength=len(is_spike))


def _despike(
    spectra: Floats,
    grid: Grid,
    *,
    threshold: float,
    model: SpikeModel,
    outputs: tuple[str, ...],
    out: Floats | None = None,
    **_: Any,
) -> dict[str, np.ndarray]:
    cleaned = model.despiked(spectra, threshold, out)[0]
    if outputs == ("spectra",):
        return {"spectra": cleaned}
    is_spike = cleaned < spectra
    return {"spectra": cleaned, _MASK.name: is_spike, SPIKES: _counts(is_spike)}


def _warn_of_lines(spectra: Floats, cleaned: Floats, is_by_shape: bool) -> None:
    """Cosmic rays are rare, while narrow lines come in numbers or hold most of the signal."""
    signal = np.nansum(np.abs(spectra - row_median(spectra)[:, None]), axis=1)
    share = np.median(np.nansum(spectra - cleaned, axis=1) / signal)
    peaks = int(np.median(_counts(cleaned < spectra)))
    if (is_many := is_by_shape and peaks >= _SUSPICIOUS) or share > 0.5:
        taken = f"{peaks} peaks" if is_many else f"{share:.0%} of the signal"
        warn(
            f"despike takes {taken} from a typical spectrum. Real lines under three points wide look the "
            'same as spikes: check with output="mask", or despike more spectra together'
        )


def _learn(sample: Sample) -> Parameters:
    threshold = sample.settings["threshold"]
    with one_thread(len(sample.spectra)):
        model = learn(sample, threshold, sample.settings["max_width"])
    if len(few := thinned(sample.spectra, 16)):
        _warn_of_lines(few, model.despiked(few, threshold)[0], not len(model.components))
    return {"model": model, "max_width": model.max_width}


def _settle(parameters: Parameters, da: xr.DataArray, axis: Axis) -> Parameters:
    if parameters["model"] is None:
        return {}
    model = model_on(axis, parameters["model"])
    max_width = parameters["max_width"] or model.max_width
    return {"model": model._replace(max_width=max_width), "max_width": max_width}


def _describe(settings: Parameters, axis: Axis) -> Record:
    shown = {name: settings[name] for name in ("threshold", "max_width", "dim")}
    return Record("despike", {**shown, "model": settings["model"] and settings["model"].to_text()}, "despike")


@step(
    _despike,
    attribute="despiking",
    settle=_settle,
    choice=Choice(lambda parameters: parameters["model"] is None, _learn, needs_variety=True),
    describe=_describe,
    is_exact=True,
    takes_out=True,
    further_outputs=(_MASK, _COUNT),
    wanted=lambda given: _OUTPUTS.get(str(given.get("output")), "spectra"),
)
def despike(
    da: xr.DataArray,
    *,
    threshold: Annotated[float, Number(3, includes_low=True)] = 6.0,
    max_width: Annotated[int | None, Whole(1, WIDEST)] = None,
    model: str | None = None,
    output: Literal["spectra", "mask", "count"] = "spectra",
    **shared: Unpack[StepKeywords],
) -> xr.DataArray:
    """Remove cosmic rays: narrow peaks that the other spectra cannot explain.

    It learns what the spectra share from a sample, which is read at once. In what is left of each, a spike
    drops straight to the level around it. So a narrow band stays if other spectra have it too, and so does a
    band with a line shape, unless the set's bands are all three times as wide. A lone spectrum has only its
    shape to go by. There is a warning if that takes three peaks or more, or most of the signal.

    Parameters
    ----------
    da : DataArray
        Spectra. Points outside spikes keep their exact values, except that infinite ones become NaN.
    threshold : float
        The height that a spike needs, in standard deviations of the noise; at least 3.
    max_width : int, optional
        The most points in a spike, up to 16. Any unexplained peak whose foot is no wider then goes, even one
        with a line shape. By default it is from 3 to 12, as the set's narrowest bands allow. Beside a
        `model`, it changes the width alone.
    model : str, optional
        What was learned from a set, from the attribute ``despiking_parameters`` of its result. Each spectrum
        is then treated as it would have been in that set, and no sample is read.
    output : {"spectra", "mask", "count"}
        "mask" gives True at the points that would be replaced, and "count" each spectrum's number of spikes.
    dim : str, optional
        The spectral dimension. By default it is found from names and units.
    workers : int, optional
        Threads for an array in memory; by default one for each core.

    Returns
    -------
    DataArray
        Lazy if the input is.

    Examples
    --------
    >>> import json, xbaseline
    >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
    >>> da[1, 2, 300] += 5000
    >>> settings = json.loads(despike(da).attrs["despiking_parameters"])
    >>> int(despike(da[1, 2], **settings, output="count"))
    1
    """
