"""From transmittance or reflectance to absorbance."""

import re
from typing import Annotated, Unpack

import numpy as np
import xarray as xr

from ..engine.arrays import Grid, Parameters
from ..engine.axis import Axis
from ..engine.axis.direction import labels_of
from ..engine.checks import warn
from ..engine.declaring.keywords import StepKeywords
from ..engine.declaring.operation import Choice, Record, Sample
from ..engine.declaring.rules import FLAG
from ..engine.decorators import step
from ..kernels.compiler import Floats
from ..statistics.robust import row_quantile

# Of the brighter parts of the brighter spectra.
_MOST_FRACTION = 1.5
_PLAUSIBLE_PERCENT = (3.0, 200.0)


def _convert(spectra: Floats, grid: Grid, *, percent: bool) -> Floats:
    return 2.0 * percent - np.log10(np.where(spectra > 0, spectra, np.nan))


def _from_labels(parameters: Parameters, da: xr.DataArray, axis: Axis) -> Parameters:
    labels = [text.lower() for text in labels_of(da)]
    if da.attrs.get("conversion") == "absorbance":
        raise ValueError("the spectra have been converted to absorbance already")
    if parameters["percent"] and str(da.attrs.get("units")).lower() in ("1", "fraction"):
        warn("the units of the spectra say that they are fractions, but percent=True takes them for per cent")
    if any("absorbance" in text for text in labels) and parameters["percent"] is None:
        raise ValueError(
            "the spectra are labelled as absorbance already. If they are not, rename them or pass percent="
        )
    if not (word := next((text for text in labels if re.search("%|per ?cent", text)), None)):
        return {}
    if parameters["percent"] is False:
        warn(f"the spectra are labelled {word!r}, but percent=False takes them for fractions")
    return {"percent": parameters["percent"] is not False}


def _from_values(sample: Sample) -> Parameters:
    """Quantiles, since the ends of a ratio of two beams are often wild."""
    if not len(sample.spectra):
        return {"percent": False}
    level = float(np.quantile(row_quantile(sample.spectra, 0.75), 0.9))
    if level > _MOST_FRACTION and not _PLAUSIBLE_PERCENT[0] <= level <= _PLAUSIBLE_PERCENT[1]:
        warn(
            f"the spectra reach {level:.3g}, which is unlike a fraction or a percentage, and are taken for "
            "the latter. Divide them by a reference beam first, or pass percent="
        )
    return {"percent": level > _MOST_FRACTION}


def _describe(settings: Parameters, axis: Axis) -> Record:
    return Record(
        "absorbance", settings, "absorbance", attrs={"long_name": "absorbance", "standard_name": None}
    )


@step(
    _convert,
    attribute="conversion",
    keeps_units=False,
    uses_axis=False,
    result_name="absorbance",
    settle=_from_labels,
    choice=Choice(lambda parameters: parameters["percent"] is None, _from_values, True, takes_constant=True),
    describe=_describe,
)
def absorbance(
    da: xr.DataArray, *, percent: Annotated[bool | None, FLAG] = None, **shared: Unpack[StepKeywords]
) -> xr.DataArray:
    """Absorbance, log10(1 / T), from transmittance or reflectance.

    Parameters
    ----------
    da : DataArray
        Spectra, as a fraction or in per cent. Values that are not above zero become NaN.
    percent : bool, optional
        Whether they are in per cent. By default they are if their units or name say so, or else if a sample,
        which is read at once, lies well above one. One answer holds for the whole array.
    dim : str, optional
        The spectral dimension. By default it is found from names and units.
    workers : int, optional
        Threads for an array in memory; by default one for each core.

    Returns
    -------
    DataArray
        Named ``absorbance``, so that methods take its bands to point up; lazy if the input is.

    Examples
    --------
    >>> absorbance(xr.DataArray([100.0, 10.0, 1.0])).values
    array([0., 1., 2.])
    """
