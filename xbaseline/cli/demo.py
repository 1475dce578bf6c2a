"""`xbaseline demo`: a simulated Raman image, corrected through Dask."""

import itertools
import time
from argparse import Namespace
from typing import Any

import numpy as np
import xarray as xr
from tqdm.dask import TqdmCallback

from ..engine.declaring.rules import Whole
from ..extras import require
from ..plotting.text import pyplot, quantity
from ..readers.files.locations import as_path
from ..synthetic import raman_image
from .commands import save_figure

_BAND = (1430, 1470)


def _figure(raw: xr.DataArray, fit: xr.Dataset) -> Any:
    figure, panels = pyplot().subplots(2, 2, figsize=(11, 7), width_ratios=(1, 1.5), layout="constrained")
    size = raw.sizes["x"]
    places = [{"y": int(size * y), "x": int(size * x)} for y, x in ((0.35, 0.35), (0.6, 0.25), (0.82, 0.82))]
    for (image, lines), spectra, title in zip(panels, (raw, fit.corrected), ("Before", "After"), strict=True):
        band = spectra.sel(raman_shift=slice(*_BAND)).mean("raman_shift")
        figure.colorbar(image.pcolormesh(raw.x, raw.y, band), ax=image, label=quantity(raw))
        image.set(
            title=f"{title}: {_BAND[0]} to {_BAND[1]} cm⁻¹",
            xlabel=quantity(raw.x),
            ylabel=quantity(raw.y),
            aspect=1,
        )
        for place, colour in zip(places, ("tab:red", "tab:blue", "tab:orange"), strict=True):
            image.plot(raw.x[place["x"]], raw.y[place["y"]], "o", color=colour, markeredgecolor="white")
            lines.plot(raw.raman_shift, spectra[place], color=colour, linewidth=0.6)
            if spectra is raw:
                lines.plot(raw.raman_shift, fit.baseline[place], color="black", linewidth=1)
        heading = "Three pixels, with their baselines" if spectra is raw else "Corrected"
        lines.set(title=heading, xlabel=quantity(raw.raman_shift), ylabel=quantity(raw), xmargin=0)
    return figure


def run(options: Namespace) -> None:
    size = Whole(2, 1000)("--size", options.size)
    wanted = as_path(options.output)
    numbered = (wanted.with_stem(f"{wanted.stem}-{number}") for number in itertools.count(2))
    target = next(
        path for path in itertools.chain([wanted], numbered) if options.overwrite or not path.exists()
    )
    print(f"Simulating a Raman image of {size} × {size} × 1024 ...", flush=True)
    image = raman_image(size, size)
    image.intensity[:4, :4].baseline.fit()  # so that compiling is not timed

    start = time.perf_counter()
    lazy = image.intensity.chunk(y=max(size // 40, 1)).baseline.fit()
    with TqdmCallback(desc="correcting", unit="task"):
        fit = lazy.compute()
    seconds = time.perf_counter() - start
    error = float(np.sqrt(np.square(fit.baseline.values - image.true_baseline.values).mean(dtype=float)))
    noise = float(np.sqrt(image.true_baseline.values.mean(dtype=float)))
    rate = f"{size**2 / seconds:,.0f} spectra per second"
    print(f"Learned from and corrected {size**2:,} spectra in {seconds:.1f} s: {rate}")
    print(f"Baseline error (RMSE): {error:.1f} counts, in noise of {noise:.0f} counts")
    print(f"Doubtful: {int((fit.doubt > 0).sum())} spectra")
    try:
        require("matplotlib", "plot", "The picture").use("Agg")
    except ImportError as missing:
        print(missing)
        return
    save_figure(_figure(image.intensity, fit), target)
    print(f"Saved {target}")
