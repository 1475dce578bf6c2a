"""Speed and memory through the accessor, beside pybaselines."""

import tempfile
from functools import partial

import numpy as np
import pentapy  # noqa: F401  (pybaselines is at its fastest with it)
import xarray as xr
from pybaselines import Baseline

from tests.benchmarks.timing import heading, in_new_process, in_turns, ratio, row, seconds
from tests.comparisons import COMPARISONS, REGIONS
from tests.precisions import SINGLE
from tests.spectra import fluorescent
from xbaseline.synthetic import raman_image


def _loop(case, fitter, spectra):
    return [case.run_peer(fitter, y) for y in spectra]


def methods(cases=COMPARISONS):
    heading("Method", "pybaselines, µs", "float64, µs", "Ratio", "float32, µs", "Ratio")
    for case in cases:
        da = fluorescent(case.spectra)
        arrays = [da, da.astype("f4")] if case.method in SINGLE else [da]
        runs = [partial(getattr(each.baseline, case.method), **case.keywords, workers=1) for each in arrays]
        some = da.values[:: 1 if case.method == "poly" else 16]
        peer = partial(_loop, case, Baseline(da.wavenumber.values), some) if case.peer is not None else list
        theirs, *ours = 1e6 * in_turns(peer, *runs, repeats=21 if case.spectra >= 2048 else 5)
        theirs /= len(some)
        cells = ["" if case.peer is None else f"{np.median(theirs):,.0f}"]
        for times in ours:
            times /= len(da)
            cells.append(f"{np.median(times):,.{int(np.median(times) < 20)}f}")
            cells.append("" if case.peer is None else f"{ratio(theirs, times):.0f}×")
        row(f"`{case.method}` {case.note}".strip(), *cells, *[""] * (5 - len(cells)))


def common():
    methods([each for each in COMPARISONS if str(each) in ("arpls", "asls", "airpls", "modpoly")])


def also():
    heading("Also", "Measured")
    da = fluorescent(512)
    fixed = {"tol": 0, "max_iter": 19, "workers": 1}
    times = in_turns(
        partial(da.baseline.mcals, regions=REGIONS, **fixed), partial(da.baseline.arpls, **fixed)
    )
    row("A round of `mcals` with 4 regions, over one of `arpls`", f"{ratio(*times):.1f}×")
    few = da[:64]
    fitter = Baseline(da.wavenumber.values)
    mine, theirs = in_turns(
        partial(few.baseline.goldindec, 5, workers=1), lambda: [fitter.goldindec(y, 5) for y in few.values]
    )
    row("`goldindec(5)` against pybaselines, with each library's defaults", f"{ratio(theirs, mine):.0f}×")
    image = raman_image().intensity
    row(
        "`cwt_br` on a 200 × 200 × 1024 image, one core",
        f"{seconds(partial(image.baseline.cwt_br, workers=1)):.1f} s",
    )


def threads():
    da = fluorescent(16_384)
    lazy = da.chunk(sample=1024).baseline.arpls()
    few = da[::32]
    today = xr.apply_ufunc(
        lambda y, fitter=Baseline(da.wavenumber.values): fitter.arpls(y)[0],  # noqa: B008
        few.chunk(sample=64),
        input_core_dims=[["wavenumber"]],
        output_core_dims=[["wavenumber"]],
        vectorize=True,
        dask="parallelized",
        output_dtypes=[float],
    )
    heading("`arpls`", "Spectra a second, one thread", "Two threads", "Gain")
    for label, count, run in [
        ("In memory, `workers=`", len(da), lambda n: da.baseline.arpls(workers=n)),
        ("Dask threads", len(da), lambda n: lazy.persist(num_workers=n)),
        (
            "pybaselines under `apply_ufunc(vectorize=True)`, Dask threads",
            len(few),
            lambda n: today.persist(num_workers=n),
        ),
    ]:
        one, two = in_turns(partial(run, 1), partial(run, 2))
        row(
            label,
            f"{count / np.median(one):,.0f}",
            f"{count / np.median(two):,.0f}",
            f"{ratio(one, two):.2f}×",
        )


def single():
    da = fluorescent(32)
    spectra = [each.copy() for each in da]
    fitter = Baseline(da.wavenumber.values)
    heading("One spectrum a call", "µs", "pybaselines", "Time ratio")
    for case in (
        each
        for each in COMPARISONS
        if each.method in ("arpls", "aspls", "asls", "airpls", "poly", "modpoly", "snip")
    ):
        calls = [partial(getattr(each.baseline, case.method), **case.keywords) for each in spectra]
        times = in_turns(
            lambda calls=calls: [call() for call in calls],
            partial(_loop, case, fitter, da.values),
            repeats=31,
        )
        row(
            f"`{case}`",
            *(f"{1e6 * each / len(da):,.0f}" for each in np.median(times, axis=1)),
            f"{ratio(*times):.2f}",
        )


def growth():
    heading("`arpls`, 20 rounds (spectra × points)", "Time ratio")
    for small, large in [
        ((512, 1024), (5120, 1024)),
        ((512, 102), (512, 1024)),
        ((512, 1024), (512, 10_240)),
        ((64, 10_240), (64, 102_400)),
    ]:
        runs = [
            partial(fluorescent(*size).baseline.arpls, tol=0, max_iter=19, workers=1)
            for size in (large, small)
        ]
        row(
            "{:,} × {:,} to {:,} × {:,}".format(*small, *large), f"{ratio(*in_turns(*runs, repeats=21)):.1f}×"
        )


def memory():
    heading("`arpls` (spectra × points), one thread", "MB beyond input and output")
    for count, points in [(20_000, 1024), (1000, 10_240), (1, 1_000_000)]:
        extra = in_new_process(f"""
import xbaseline
from tests.spectra import fluorescent
da = fluorescent({count}, {points})
da[:1].baseline.arpls(max_iter=1)
import ctypes; ctypes.CDLL(None).malloc_trim(0)
reset_peak(); before = peak()
out = da.baseline.arpls(max_iter=5, workers=1)
result = peak() - before - out.nbytes / 1e6
""")
        row(f"{count:,} × {points:,}", f"{extra:.0f}")


def startup():
    """arpls, and those with the most to compile."""
    heading("First call", "Empty cache, s", "Later processes, s")
    for label, size, method in [
        ("`arpls`", 40, "arpls"),
        ("`mcals`", 40, "mcals"),
        ("`correct()` on one spectrum", 1, "auto"),
        ("`correct()` on an image", 40, "auto"),
    ]:
        code = f"""
import xbaseline
da = xbaseline.synthetic.raman_image({size}, {size}).intensity
start = time.perf_counter()
da.baseline.correct({method!r})
result = time.perf_counter() - start
"""
        times = []
        for _ in range(3):
            with tempfile.TemporaryDirectory() as cache:
                times.append([in_new_process(code, NUMBA_CACHE_DIR=cache) for _ in range(2)])
        cold, warm = np.median(times, axis=0)
        row(label, f"{cold:.1f}", f"{warm:.2f}")
