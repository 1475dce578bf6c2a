"""How near each hot loop comes to what the processor's multipliers and divider could do."""

from functools import partial

import numba
import numpy as np

from tests.benchmarks.timing import heading, in_turns, ratio, row
from tests.spectra import fluorescent
from xbaseline.kernels.simd.lanes import add_product
from xbaseline.kernels.simd.planes import plane, row_width, workspace
from xbaseline.synthetic import raman_image

STEPS = 200_000
REGISTERS = 8
INDEC = {"poly_order": 5, "cost_function": "asymmetric_indec", "tol": 0, "max_iter": 100}
# For each point and round, counted in the source: multiplications, fused or not, and divisions.
LOOPS = [
    ("asls", "f4", {}, 18, 1),
    ("asls", "f8", {}, 18, 1),
    ("airpls", "f4", {}, 25, 1),
    ("arpls", "f4", {}, 24, 2),
    ("arpls", "f8", {}, 26, 2),
    ("aspls", "f8", {}, 36, 2),
    ("modpoly", "f4", {"poly_order": 5}, 10, 0),
    ("penalized_poly", "f8", INDEC, 11, 1),
    ("auto", "f4", {}, 26, 0),
]


@numba.njit(error_model="numpy")
def _repeat(work, divides):
    rows = plane(work, 0)
    value = rows[0]
    other = rows[1]
    if divides:
        for _ in range(STEPS):
            value = other / value
    else:
        for _ in range(STEPS):
            value = add_product(other, value, other)
    rows[0] = value


def loops():
    heading("Loop", "Type", "Multiplications, divisions", "ns a point and round", "Limit", "Share of it")
    for method, dtype, keywords, products, divisions in LOOPS:
        da = (raman_image(64, 64).intensity if method == "auto" else fluorescent(1024)).astype(dtype)
        keywords = {"model": da.baseline.learn()} if method == "auto" else keywords
        steps = 1024 * da.baseline.fit(method, **keywords).iterations.sum().item()
        width = REGISTERS * row_width(dtype)
        work = workspace(1, 2, width, dtype)
        work["lanes"] = 0.5
        ours, multiplying, dividing = in_turns(
            partial(getattr(da.baseline, method), **keywords, workers=1),
            partial(_repeat, work, False),
            partial(_repeat, work, True),
            repeats=15,
        )
        ours *= 1e9 / steps
        limit = 1e9 * np.maximum(products * multiplying, divisions * dividing) / (STEPS * width)
        cells = f"{np.median(ours):.2f}", f"{np.median(limit):.2f}", f"{ratio(limit, ours):.0%}"
        row(f"`{method}`", np.dtype(dtype).name, f"{products}, {divisions}", *cells)
