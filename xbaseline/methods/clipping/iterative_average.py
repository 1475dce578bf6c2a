"""The iterative average (Shen 2018): lower each point to the mean of its neighbours, again and again."""

from typing import Annotated, Unpack

import xarray as xr

from ...engine.arrays import Fit, Grid
from ...engine.declaring.keywords import MethodKeywords
from ...engine.declaring.rules import Whole
from ...engine.decorators import Accessor, method
from ...kernels.compiler import Floats, frozen, jit
from ...kernels.driver import Queue, make_queue, per_lane, refill, retire, signal_fit_weights, start_lanes
from ...kernels.interrupts import spend
from ...kernels.simd.lanes import maximum, minimum, where
from ...kernels.simd.planes import filled
from ...kernels.windows import bridged
from ..keywords import Tolerance


@jit
def _iterative_average(queue: Queue, starts: Floats) -> None:
    y, z, _ = signal_fit_weights(queue)
    area = filled(y, 0.0)
    points = len(y)
    while refill(queue):
        start_lanes(queue, starts)
        before = where(per_lane(queue, queue.iterations) > 0.0, area, 0.0)
        for margin in range(1, points // 2):
            spend(queue.meter, points)
            left = z[margin - 1]
            for i in range(margin, points - margin):
                z[i] = left = minimum(z[i], (left + z[i + 1]) * 0.5)
        area = filled(y, 0.0)
        for i in range(points):
            area += maximum(y[i] - z[i], 0.0)
        retire(queue, where(area > 0.0, (area - before) / area, 0.0))


def _fit(spectra: Floats, grid: Grid, *, tol: float, max_iter: int) -> Fit:
    queue = make_queue(spectra, tol, max_iter)
    _iterative_average(queue, frozen(bridged(spectra)))
    return Fit.of(queue)


@method(_fit, fewest_points=lambda parameters: 3)
def iterative_average(
    self: Accessor,
    tol: Tolerance = 0.01,
    *,
    max_iter: Annotated[int, Whole(1)] = 500,
    **shared: Unpack[MethodKeywords],
) -> xr.DataArray:
    """The iterative average (IA).

    Sweeps the spectrum again and again, lowering each point to the mean of its neighbours. It needs no
    window and suits clean infrared spectra. It sits low in noise, and its time grows with the square of
    the number of points. The stop rule is ours, and may differ from the paper's.

    Parameters
    ----------
    tol : float
        Stop when a pass adds less than this share to the area removed. Smaller cuts deeper.
    max_iter : int
        Most passes.
    dim, where, exclude, breaks, peaks, precision, workers
        The axis, the points to fit, the bands' direction, the arithmetic and the threads: see `correct`.

    Returns
    -------
    DataArray
        The baseline; lazy if the input is.

    References
    ----------
    Shen et al. (2018), Optics Express 26, A609.

    Examples
    --------
    >>> import xbaseline
    >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
    >>> da.baseline.iterative_average(tol=0.02).shape
    (3, 4, 512)
    """
