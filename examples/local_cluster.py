"""Correct a cube from store to store on a cluster of worker processes, never holding it in memory.

    python examples/local_cluster.py [PIXELS_A_SIDE]

Each pixel takes 4 kB, so 2000 a side makes 16 GB. The stores go in a temporary folder.
"""

import sys
import tempfile
from pathlib import Path

import xarray as xr
from dask.distributed import Client, LocalCluster

import xbaseline
from xbaseline.synthetic import raman_image

if __name__ == "__main__":
    size = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    # Port 0 is any free one: the usual one may be taken.
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, memory_limit="2GB", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster), tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "raw.zarr"), Path(folder, "corrected.zarr")
        raman_image(size, size, lazy=True).intensity.to_zarr(source, consolidated=False)
        print(xbaseline.correct_file(source, target, "arpls", lam=1e6))
        band = xr.open_zarr(target).corrected.sel(raman_shift=slice(1430, 1470)).mean()
        print(f"Mean of the band at 1450 cm-1: {float(band):.0f} counts")
