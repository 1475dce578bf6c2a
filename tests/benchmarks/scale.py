"""Arrays larger than memory. `store` needs about 30 GB in the temporary folder."""

import tempfile
from pathlib import Path

import dask.array
import numpy as np
import xarray as xr
import zarr

from tests.benchmarks.timing import heading, in_new_process, in_turns, row, seconds
from xbaseline.synthetic import raman_image

WIDTH = 1000
POINTS = 1024
FULL_HEIGHT = 2000  # 8.2 GB of float32


def graph():
    cube = dask.array.zeros((15_625, 15_625, POINTS), dtype="f4", chunks=(125, 125, -1))
    da = xr.DataArray(cube, dims=("y", "x", "wavenumber"))
    heading(
        f"{cube.nbytes / 1e12:.0f} TB in {cube.npartitions:,} chunks",
        "Seconds to build",
        "Tasks a chunk, with the source's",
    )
    for name in ("correct", "fit"):
        build = getattr(da.baseline, name)
        tasks = len(build("arpls").__dask_graph__()) / cube.npartitions
        row(f"`{name}`", f"{seconds(lambda build=build: build('arpls')):.2f}", f"{tasks:.0f}")


def _write(path, layout, height):
    """Repeats a strip of a simulated image, which is much quicker than simulating it all."""
    strip = raman_image(8, WIDTH, POINTS).intensity
    cube = dask.array.concatenate([dask.array.from_array(strip.values, -1)] * (height // 8))
    da = xr.DataArray(cube, {"raman_shift": strip.raman_shift}, strip.dims, "intensity")
    if layout == "netCDF":
        da.to_netcdf(path)
    elif layout == "Zarr":
        da.to_zarr(path)
    else:
        da.transpose("raman_shift", ...).to_zarr(
            path, compute=False, encoding={"intensity": {"chunks": (1, height, WIDTH)}}, safe_chunks=False
        )
        planes = zarr.open_array(path / "intensity")
        for index in range(POINTS):
            planes[index] = np.tile(strip.values[..., index], (height // 8, 1))


def _run(code):
    """Seconds and peak MB."""
    return in_new_process(f"""
import dask, xarray, xbaseline
dask.config.set(num_workers=2)
start = time.perf_counter()
{code}
result = time.perf_counter() - start, peak()
""")


def _correct(layout, height, folder, settings=""):
    source, target = Path(folder, "in.nc" if layout == "netCDF" else "in.zarr"), Path(folder, "out.zarr")
    _write(source, layout, height)
    return _run(f"xbaseline.correct_file({str(source)!r}, {str(target)!r}, 'arpls', lam=1e6, {settings})")


def store(layouts=("Zarr", "Zarr of image planes", "netCDF")):
    """Memory does not depend on the rounds, so two of the layouts take few."""
    heading("Source, to Zarr on two threads", "Peak MB, 8 GB", "Peak MB, 0.8 GB", "Ratio")
    for layout in layouts:
        peaks = []
        for height in (FULL_HEIGHT, FULL_HEIGHT // 10):
            with tempfile.TemporaryDirectory() as folder:
                peaks.append(_correct(layout, height, folder, "" if layout == "Zarr" else "max_iter=1")[1])
        row(layout, *(f"{peak:.0f}" for peak in peaks), f"{peaks[0] / peaks[1]:.2f}")


def wall_time(height=FULL_HEIGHT // 5):
    with tempfile.TemporaryDirectory() as folder:
        wall, _ = _correct("Zarr", height, folder)
        copy, _ = _run(f"xarray.open_zarr('{folder}/in.zarr').to_zarr('{folder}/copy.zarr')")
        part = xr.open_zarr(f"{folder}/in.zarr").intensity[: height // 10].compute()
        kernel = 10 * np.median(
            in_turns(lambda: part.baseline.correct("arpls", lam=1e6, workers=2), repeats=3)
        )
    heading(
        f"{height * WIDTH * POINTS * 4 / 1e9:.1f} GB, Zarr to Zarr, s",
        "A plain copy",
        "The kernel, in memory",
        "Time over their sum",
    )
    row(f"{wall:.1f}", f"{copy:.1f}", f"{kernel:.1f}", f"{wall / (copy + kernel):.2f}")
