"""The step `despike`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Unpack

import numpy as np
import xarray as xr

from ...engine.arrays import Grid, Parameters
from ...engine.axis import Axis
from ...engine.checks import warn
from ...engine.declaring.keywords import StepKeywords
from ...engine.declaring.operation import OPERATIONS, Choice, Record, Sample
from ...engine.declaring.rules import Number
from ...engine.decorators import step
from ...engine.outputs import Output
from ...kernels.compiler import Floats
from ...statistics.blas import one_thread
from .learning import Shared, learn

_MASK = Output("spike", {"long_name": "replaced as part of a spike"}, bool, per_point=True)
_SUSPICIOUS = 3  # spikes in a spectrum


def _despike(spectra: Floats, grid: Grid, *, threshold: float, output: str, shared: Shared) -> Any:
    cleaned = shared.despiked(spectra).cleaned
    return {"spike": cleaned < spectra} if output == "mask" else cleaned


def _warn_of_lines(spectra: Floats, shared: Shared) -> None:
    """Cosmic rays are rare, while narrow lines come in numbers."""
    is_hit = shared.despiked(spectra).cleaned < spectra
    peaks = int(np.median(is_hit[:, 0] + np.sum(is_hit[:, 1:] > is_hit[:, :-1], axis=1)))
    if peaks >= _SUSPICIOUS:
        warn(
            f"despike takes {peaks} peaks from a typical spectrum, by their shape alone. Real lines under "
            'three points wide look the same: check with output="mask", or despike more spectra together'
        )


def _learn(sample: Sample) -> Parameters:
    spectra = np.asarray(sample.spectra, float)
    with one_thread(len(spectra)):
        shared = learn(spectra, len(sample.grid.x), sample.settings["threshold"])
    if spectra.size and not len(shared.shapes):
        _warn_of_lines(spectra[:: len(spectra) // 16 + 1], shared)
    return {"shared": shared}


def _describe(settings: Parameters, axis: Axis) -> Record:
    return Record("despike", {name: settings[name] for name in ("threshold", "dim")}, "despike")


@step(
    _despike,
    attribute="despiking",
    choice=Choice(lambda parameters: True, _learn, needs_variety=True),
    describe=_describe,
    is_exact=True,
    further_outputs=(_MASK,),
    wanted=lambda given: "spike" if given.get("output") == "mask" else "spectra",
)
def despike(
    da: xr.DataArray,
    *,
    threshold: Annotated[float, Number(3, includes_low=True)] = 6.0,
    output: Literal["spectra", "mask"] = "spectra",
    **shared: Unpack[StepKeywords],
) -> xr.DataArray:
    """Remove cosmic rays: narrow peaks that the other spectra cannot explain.

    It learns what the spectra share from a sample, which is read at once. In what is left of each, a spike
    is up to three points wide and has no shoulders. So a narrow band stays if other spectra have it too, and
    so does any band with a line shape. A lone spectrum is judged by shape alone, and warns if that
    takes three peaks or more.

    Parameters
    ----------
    da : DataArray
        Spectra. Points outside spikes keep their exact values, except that infinite ones become NaN.
    threshold : float
        The height that a spike needs, in noises; at least 3.
    output : {"spectra", "mask"}
        "mask" gives True at the points that would be replaced.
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
    >>> import xbaseline
    >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
    >>> da[1, 2, 300] += 5000
    >>> despike(da, output="mask").values.nonzero()
    (array([1]), array([2]), array([300]))
    """


def despike_keywords(given: Any) -> dict[str, Any] | None:
    """What ``despike=`` means to every function that takes it. None is no despiking."""
    operation = OPERATIONS["despike"]
    if isinstance(given, Mapping):
        return operation.checked_as_given(given)
    if given is None or isinstance(given, bool | np.bool_):
        return {} if given else None
    if isinstance(given, str):
        raise TypeError(f"despike must be False or True, a threshold, or a dict of keywords, not {given!r}")
    return {"threshold": operation.keywords["threshold"].checked("despike", given)}
