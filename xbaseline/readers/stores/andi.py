"""ANDI chromatograms (ASTM E1947 and E2077): netCDF whose time axis is in other variables."""

import numpy as np
import xarray as xr

from ..errors import FormatError
from .variables import check_length

_TRACE, _TOTAL_IONS = "ordinate_values", "total_intensity"
_NULL = -9999
_UNITS = {"": "s", "seconds": "s", "second": "s", "sec": "s", "minutes": "min", "minute": "min"}


def trace_of(dataset: xr.Dataset) -> str | None:
    """The name of its chromatogram, if it is such a file."""
    for name, companions in (
        (_TRACE, ("actual_sampling_interval", "raw_data_retention")),
        (_TOTAL_IONS, ("scan_acquisition_time",)),
    ):
        if name in dataset and dataset[name].ndim == 1 and any(each in dataset for each in companions):
            return name
    return None


def _setting(dataset: xr.Dataset, name: str) -> float | None:
    if name not in dataset or dataset[name].size != 1 or dataset[name].dtype.kind not in "iuf":
        return None
    value = float(str(dataset[name].values.ravel()[0]))  # so that 0.4 in single precision stays 0.4
    return value if np.isfinite(value) and value != _NULL else None


def _times(dataset: xr.Dataset, trace: xr.DataArray) -> np.ndarray:
    listed = dataset.get("raw_data_retention" if trace.name == _TRACE else "scan_acquisition_time")
    if listed is not None and listed.shape == trace.shape and listed.dtype.kind in "iuf":
        times = listed.values.astype(float)
        if np.isfinite(times).all() and np.ptp(times):
            return times
    step = _setting(dataset, "actual_sampling_interval")
    if not step or step < 0 or str(trace.attrs.get("uniform_sampling_flag", "")).upper().startswith("N"):
        raise FormatError("it is an ANDI file with neither an even sampling interval nor a list of times")
    return (_setting(dataset, "actual_delay_time") or 0) + step * np.arange(trace.size)


def along_time(dataset: xr.Dataset, trace: xr.DataArray) -> xr.DataArray:
    """`trace` is the lazy variable of that dataset."""
    check_length(trace.name, trace.size)
    if not trace.size:
        raise FormatError("it is an ANDI file with no points")
    written = str(dataset.attrs.get("retention_unit", "")).strip().lower().removeprefix("time in ")
    times = "time", _times(dataset, trace), {"units": _UNITS.get(written, written)}
    known = {"units": dataset.attrs.get("detector_unit"), "title": dataset.attrs.get("sample_name")}
    attrs = {
        **trace.attrs,
        **{key: value for key, value in known.items() if isinstance(value, str) and value},
    }
    da = xr.DataArray(trace.data, {"time": times}, "time", "intensity", attrs)
    da.encoding = trace.encoding
    return da
