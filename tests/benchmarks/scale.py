"""Arrays larger than memory. `store` needs about 30 GB in the temporary folder."""

import itertools
import shutil
import tempfile
from pathlib import Path

import dask.array
import numpy as np
import xarray as xr
import zarr

from tests.benchmarks.timing import heading, in_new_process, row, seconds
from xbaseline.synthetic import raman_image

WIDTH = 1000
POINTS = 1024
FULL_HEIGHT = 2000  # 8.2 GB of float32
WHOLE_PATH = "crop=(600, 1800), despike=True, normalise='area'"
SIZES = (16, 128)  # MB
SMALL_CHUNKS = "xbaseline.engine.running.chunking.MOST_VALUES = 2**18"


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


def _correct(layout, height, folder, settings):
    source, target = Path(folder, "in.nc" if layout == "netCDF" else "in.zarr"), Path(folder, "out.zarr")
    _write(source, layout, height)
    return _run(f"xbaseline.correct_file({str(source)!r}, {str(target)!r}, {settings})")


def store():
    heading("Source, to Zarr on two threads", "Peak MB, 8 GB", "Peak MB, 0.8 GB")
    arpls = "'arpls', lam=1e6"
    for layout, settings in [
        ("Zarr", "'auto'"),
        ("Zarr", WHOLE_PATH),
        ("Zarr", arpls),
        ("Zarr of image planes", arpls),
        ("netCDF", arpls),
    ]:
        peaks = []
        for height in (FULL_HEIGHT, FULL_HEIGHT // 10):
            with tempfile.TemporaryDirectory() as folder:
                peaks.append(_correct(layout, height, folder, settings)[1])
        row(f"{layout}, {settings}", *(f"{peak:.0f}" for peak in peaks))


def conversion():
    """Both sizes get chunks of 1 MB, so that only growth with the whole would show."""
    heading(
        "Source in netCDF, by `poly`",
        *(f"Peak MB, {n} to {kind}" for kind in ("CSV", "netCDF") for n in SIZES),
    )
    for shape in (
        {"y": 1, "x": -1},
        {"y": -1, "x": 1},
        {"z": 2, "y": 2, "x": -1},
        {"wavenumber": POINTS, "x": -1},
    ):
        peaks = []
        for suffix, megabytes in itertools.product(("csv", "nc"), SIZES):
            sizes = {**shape, "wavenumber": POINTS}
            values = np.random.default_rng(0).random(megabytes * 2**18, "f4").reshape(*sizes.values())
            with tempfile.TemporaryDirectory() as folder:
                xr.DataArray(values, dims=tuple(sizes), name="intensity").to_netcdf(f"{folder}/in.nc")
                call = f"xbaseline.correct_file('{folder}/in.nc', '{folder}/out.{suffix}', 'poly')"
                peaks.append(_run(f"{SMALL_CHUNKS}; {call}")[1])
        row(
            " × ".join(str(each).replace("-1", "n") for each in sizes.values()),
            *(f"{each:.0f}" for each in peaks),
        )


def wall_time():
    """Each run is a new process, with the kernels in the cache."""
    with tempfile.TemporaryDirectory() as folder:
        source, results = Path(folder, "in.zarr"), Path(folder, "results")
        raman_image(400, 400).intensity.to_zarr(source)
        to_zarr, to_netcdf = (
            f"xbaseline.correct_file('{source}', '{results}/out.{e}'" for e in ("zarr", "nc")
        )
        calls = {
            "`correct_file`": f"{to_zarr})",
            "To netCDF": f"{to_netcdf})",
            "With all steps": f"{to_zarr}, {WHOLE_PATH})",
            "With `arpls`": f"{to_zarr}, 'arpls', lam=1e6)",
            "With `arpls`, to netCDF": f"{to_netcdf}, 'arpls', lam=1e6)",
            "A plain copy through xarray": f"xarray.open_zarr('{source}').to_zarr('{results}')",
        }
        figures = {name: [] for name in calls}
        for _ in range(4):
            for name, call in calls.items():
                used = _run(call)
                figures[name].append([*used, sum(each.stat().st_size for each in results.rglob("*")) / 1e6])
                shutil.rmtree(results)
    heading("400 × 400 × 1024, from Zarr to Zarr", "Seconds", "Peak MB", "MB written")
    for name, each in figures.items():
        wall, peak, size = np.median(each[1:], axis=0)
        row(name, f"{wall:.1f}", f"{peak:.0f}", f"{size:.0f}")
