"""The reference of `msc` and `emsc` when none is given: the mean spectrum.

Where only some spectra have values, their plain mean has a step. So each is first matched to the mean on the
points that most have, and the others are filled in from those matches.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from ..engine.arrays import Parameters
from ..engine.axis import Axis
from ..engine.running.chunking import aligned_chunks
from ..kernels.compiler import Floats
from ..kernels.regression import regress
from .moments import finite_or_nan

_NEGLIGIBLE = 0.005  # share of the values that may be missing, with the plain mean as good as any
_FEWEST_SHARED = 0.1  # share of the points
_BLOCK_VALUES = 2**20


def _totals(spectra: Floats) -> Floats:
    """[2, point]: the sums and the counts."""
    is_valid = ~np.isnan(spectra)
    return np.array([np.where(is_valid, spectra, 0).sum(axis=0), is_valid.sum(axis=0)])


def _shared_points(counts: Floats, fewest: int) -> np.ndarray:
    """All of them, if too few values are missing to matter."""
    seen = counts[counts > 0]
    if len(seen) <= fewest or seen.mean() >= (1 - _NEGLIGIBLE) * seen.max():
        return counts > 0
    return counts >= np.sort(seen)[-max(int(_FEWEST_SHARED * len(seen)), fewest)]


def _matched_totals(spectra: Floats, totals: Floats, x: Floats, poly_order: int) -> Floats:
    """[2, point]: the sums of the spectra less their offsets, and of their scales."""
    is_shared = _shared_points(totals[1], 2 * (poly_order + 2))
    if (is_shared == (totals[1] > 0)).all():
        return np.zeros(totals.shape)
    mean = np.where(is_shared, totals[0] / np.maximum(totals[1], 1), 0)
    own = np.broadcast_to(mean, spectra.shape)
    fits, scales = regress(np.where(is_shared, spectra, np.nan), x, poly_order, None, own)
    rests = spectra - fits
    is_used = ~np.isnan(rests + scales[:, None]) & ~is_shared
    return np.array([np.where(is_used, each, 0).sum(axis=0) for each in (rests, scales[:, None])])


def _mean(totals: Floats, matched: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return np.where(matched[1] > 0, matched[0] / matched[1], totals[0] / totals[1])


def _of_chunk(chunk: np.ndarray, *others: Any, function: Callable[..., Floats], **keywords: Any) -> Floats:
    """The function's sum over blocks of spectra, with the chunk's number of dimensions and one more."""
    rows = chunk.reshape(-1, chunk.shape[-1])
    total, step = np.zeros((2, rows.shape[1])), max(_BLOCK_VALUES // rows.shape[1], 1)
    with np.errstate(all="ignore"):
        for first in range(0, len(rows), step):
            total += function(
                finite_or_nan(rows[first : first + step].astype(float, order="C")), *others, **keywords
            )
    return total.reshape((1,) * (chunk.ndim - 1) + total.shape)


def _summed(function: Callable[..., Floats], data: Any, *others: Any, **keywords: Any) -> Any:
    if isinstance(data, np.ndarray):
        return _of_chunk(data, *others, function=function, **keywords).reshape(2, -1)
    import dask.array  # slow to import

    pixels = tuple(map(str, range(data.ndim - 1)))
    parts = dask.array.blockwise(
        _of_chunk,
        (*pixels, "sum", "point"),
        *(data, (*pixels, "point")),
        *(each for other in others for each in (other, ("sum", "point"))),
        new_axes={"sum": 2},
        adjust_chunks=dict.fromkeys(pixels, 1),
        meta=np.empty((0,) * (data.ndim + 1)),
        function=function,
        **keywords,
    )
    return parts.sum(axis=tuple(range(data.ndim - 1)))


def mean_unless_given(parameters: Parameters, da: xr.DataArray, axis: Axis) -> Parameters:
    """It is lazy if the spectra are."""
    if parameters["reference"] is not None:
        return {}
    spectra = da.variable.transpose(..., axis.dim)
    data = spectra.values if da.chunks is None else aligned_chunks([spectra], axis.dim)[0].data
    data = data[..., axis.order]
    totals = _summed(_totals, data)
    matched = _summed(_matched_totals, data, totals, x=axis.x, poly_order=parameters.get("poly_order", 0))
    mean = (
        _mean(totals, matched)
        if da.chunks is None
        else totals.map_blocks(_mean, matched, drop_axis=0, dtype=float)
    )
    return {"reference": xr.DataArray(mean[axis.own_order], dims=[axis.dim])}
