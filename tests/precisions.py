"""Single against double precision. The tests and the benchmarks both read this."""

import warnings

import numpy as np
import xarray as xr

import xbaseline

ORDER_5 = {"poly_order": 5}
SINGLE = {"auto": {}, "arpls": {}, "asls": {}, "airpls": {}, "poly": ORDER_5, "modpoly": ORDER_5, "snip": {}}


def disagreement(da, method, **keywords):
    """For each spectrum, the largest difference over its range. Both results are rounded to float32."""
    with warnings.catch_warnings(action="ignore"):  # of gaps and labels
        single = getattr(da.baseline, method)(**keywords).values
        double = getattr(da.astype(float).baseline, method)(**keywords).values.astype(single.dtype)
        ranges = np.nanmax(da.values, axis=-1) - np.nanmin(da.values, axis=-1)
        return np.where(ranges > 0, np.abs(single - double).max(axis=-1) / ranges, 0).ravel()


def measured_sets(folder):
    """By file, its arrays as float32."""
    sets = {
        path.name: [xbaseline.open_spectra(path)]
        for path in sorted(folder.glob("*.*"))
        if path.suffix != ".md"
    }
    with warnings.catch_warnings(action="ignore"):  # of rows that are left out
        for path in sorted(folder.glob("formats/*")):
            sets[f"formats/{path.name}"] = [
                xbaseline.open_spectra(path, variable="0" if path.suffix == ".wip" else None)
            ]
    for path in sorted(folder.glob("measured/*.nc")):
        sets[path.name] = [
            each for each in xr.load_dataset(path).values() if each.ndim and each.shape[-1] > 100
        ]
    return {
        name: [
            xr.DataArray(
                each.values.reshape(-1, each.shape[-1]).astype("f4"),
                {"spectral": each[each.dims[-1]].values},
                ("spectrum", "spectral"),
            )
            for each in arrays
        ]
        for name, arrays in sets.items()
    }
