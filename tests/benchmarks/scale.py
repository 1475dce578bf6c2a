"""Arrays larger than memory. `store` needs about 30 GB in the temporary folder."""

import os
import shutil
import tempfile
from pathlib import Path

import dask.array
import numpy as np
import xarray as xr
import zarr

from tests.benchmarks.timing import heading, in_new_process, in_turns, row, seconds
from xbaseline.synthetic import raman_image

WIDTH, POINTS, FULL_HEIGHT = 1000, 1024, 2000  # 8.2 GB of float32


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
    os.sync()
    return in_new_process(f"""
import dask, xarray, xbaseline
dask.config.set(num_workers=2)
start = time.perf_counter()
{code}
result = time.perf_counter() - start, peak()
""")


def store():
    heading("Source, to Zarr on two threads", "Peak MB, 8 GB", "Peak MB, 0.8 GB", "Ratio", "Seconds, 8 GB")
    for layout in ("Zarr", "Zarr of image planes", "netCDF"):
        results = []
        for height in (FULL_HEIGHT, FULL_HEIGHT // 10):
            with tempfile.TemporaryDirectory() as folder:
                source, target = (
                    Path(folder, "in.nc" if layout == "netCDF" else "in.zarr"),
                    Path(folder, "out.zarr"),
                )
                _write(source, layout, height)
                results.append(
                    _run(f"xbaseline.correct_file({str(source)!r}, {str(target)!r}, 'arpls', lam=1e6)")
                )
                if layout == "Zarr" and height == FULL_HEIGHT:
                    shutil.rmtree(target)
                    wall, (copy, _) = (
                        results[0][0],
                        _run(f"xarray.open_zarr({str(source)!r}).to_zarr({str(target)!r})"),
                    )
                    part = xr.open_zarr(source).intensity[: height // 50].compute()
                    kernel = 50 * np.median(
                        in_turns(lambda part=part: part.baseline.correct("arpls", lam=1e6, workers=2))
                    )
        (time, full), (_, tenth) = results
        row(layout, f"{full:.0f}", f"{tenth:.0f}", f"{full / tenth:.2f}", f"{time:.0f}")
    heading("Zarr to Zarr, s", "A plain copy", "The kernel, in memory", "Time over their sum")
    row(f"{wall:.0f}", f"{copy:.0f}", f"{kernel:.0f}", f"{wall / (copy + kernel):.2f}")
