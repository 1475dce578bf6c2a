"""`auto` on whole measured sets, whose truth is their authors' own. The band ranges are model-labelled.

Each file's attribute `figure` says how it is scored; lower is better.
"""

import json

import numpy as np
import xarray as xr

from tests.benchmarks import scoring
from tests.benchmarks.measured import data_folder
from tests.benchmarks.timing import heading, row


def auto(da):
    return da.baseline.auto(dim=da.dims[-1])


def sets(folder):
    return {path.stem: xr.load_dataset(path) for path in sorted(folder.glob("judged/*.nc"))}


def _area(flat, band):
    return flat.sel({flat.dims[-1]: slice(*band)}).values.astype(float).sum(-1)


def _distance(flat, wanted):
    return np.mean(np.sqrt(np.nanmean((flat - wanted) ** 2, -1)) / np.nanmax(wanted, -1))


def calibration(flat, data, band, over=None):
    """The residual of a straight line from a band's area to the reference values, over their spread."""
    scale = 1 if over is None else flat[over].values if isinstance(over, str) else _area(flat, over)
    return np.sqrt(1 - max(np.corrcoef(_area(flat, band) / scale, flat.truth)[0, 1], 0) ** 2)


def published(flat, data):
    """RMSE to the baseline that the data's authors published, over the tallest band."""
    return _distance(flat.values, (data.intensity - data.published).values)


def blank(flat, data, frames):
    """The same, to the mean of the frames before and after an analyte passes."""
    y, frames = data.intensity.values, np.array(frames)
    return _distance(flat.values[frames], y[frames] - y[frames[:, None] + np.r_[-20:-8, 9:21]].mean(1))


def over_best(data):
    """The figures of `auto` and of arPLS at lam=1e5, over that of arPLS at its best lam for the figure."""
    settings, da = json.loads(data.figure), data.intensity
    figure = {each.__name__: each for each in (calibration, published, blank)}[settings.pop("kind")]
    arpls = {
        power: figure(da - da.baseline.arpls(10**power, dim=da.dims[-1]), data, **settings)
        for power in np.arange(2, 10.1, 0.5)
    }
    return np.array([figure(da - auto(da), data, **settings), arpls[5]]) / min(arpls.values())


def oh_band_kept(da):
    """Of the infrared map's OH band, above a line between the empty ranges beside it: the median share."""

    def level(values, low, high):
        return values.sel(wavenumber=slice(low, high)).mean("wavenumber")

    height = level(da, 3400, 3500) - 0.3 * level(da, 2400, 2500) - 0.7 * level(da, 3820, 3920)
    return float((level(da - auto(da), 3400, 3500) / height).where(height > height.median()).median())


def left_at_edge(da):
    """Of the fish oil's fluorescence, just past its filter edge, over the tallest band."""
    flat = (da - auto(da)).mean("spectrum")
    return float(
        abs(flat.sel(raman_shift=slice(150, 350))).mean() / flat.sel(raman_shift=slice(800, None)).max()
    )


def scores():
    found, ratios = sets(data_folder()), []
    heading("Whole measured set", "`auto()`", "`arpls(lam=1e5)`", "Spectra that jump", "Doubtful")
    for name, data in found.items():
        figures = ["", ""]
        if "figure" in data.attrs:
            ratios.append(over_best(data))
            figures = [f"{each:.2f}" for each in ratios[-1]]
        doubtful = float((data.intensity.baseline.fit(dim=data.intensity.dims[-1]).doubt > 0).mean())
        row(name, *figures, f"{scoring.jumps(auto, data.intensity):.0%}", f"{doubtful:.0%}")
    row("Geometric mean", *(f"{scoring.geometric_mean(each):.2f}" for each in np.transpose(ratios)), "", "")
    kept, left = oh_band_kept(found["map_ftir"].intensity), left_at_edge(found["fishoil"].intensity)
    print(f"\nOH band kept: {kept:.0%}. Left at the filter edge: {left:.1%}.")
