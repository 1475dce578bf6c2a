"""From a raw Raman image to a picture: crop, despike, correct and normalise, in one pass over the file.

    python examples/raman_image.py [FILE]

FILE is an image that xbaseline.open_spectra reads; without it, one is simulated. From the shell, the pass is

    xbaseline correct FILE flat.zarr --crop 600 1800 --despike --normalise area
"""

import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import xbaseline

CROP = (600, 1800)
BAND = (1430, 1470)  # CH2 bending


def simulated_file(folder):
    """A cell with fluorescence, and a cosmic ray in every tenth spectrum."""
    image = xbaseline.synthetic.raman_image(60, 60).intensity
    rng = np.random.default_rng(0)
    image.values.flat[rng.integers(image.size, size=360)] += rng.uniform(1000, 10_000, 360)
    image.to_netcdf(folder / "map.nc")
    return folder / "map.nc"


def within(spectra, low, high):
    shift = spectra[spectra.dims[-1]]
    return spectra[..., (shift >= low) & (shift <= high)]


def two_pixels(raw, flat):
    """The one with the sharpest jump, as at a cosmic ray, and the one with most of the band."""
    shift = raw.dims[-1]
    scores = raw.diff(shift).max(shift), within(flat, *BAND).mean(shift)
    return [np.unravel_index(np.nanargmax(each.values), each.shape) for each in scores]


def draw(raw, flat):
    pixels = two_pixels(raw, flat)
    figure, panels = plt.subplots(2, 2, figsize=(11, 6.5), width_ratios=(3, 2), layout="constrained")
    for (lines, image), title, spectra in zip(panels, ("Raw", "Finished"), (raw, flat), strict=True):
        shift = spectra[spectra.dims[-1]]
        for pixel in pixels:
            lines.plot(shift, spectra[pixel], linewidth=0.6)
        lines.set(title=title, xlabel="Raman shift (cm⁻¹)", xmargin=0)
        lines.set_ylabel("counts" if spectra is raw else "share of the area, per cm⁻¹")
        within(spectra, *BAND).mean(shift.name).rename(None).plot(ax=image)
        image.set(title="Mean of {} to {} cm⁻¹".format(*BAND), aspect=1)
    return figure


with tempfile.TemporaryDirectory() as scratch:
    source = sys.argv[1] if len(sys.argv) > 1 else simulated_file(Path(scratch))
    target = Path(scratch, "flat.zarr")
    counts = xbaseline.correct_file(source, target, crop=CROP, despike=True, normalise="area")
    print(f"{counts['converged']} of {sum(counts.values())} spectra converged")

    flat = xbaseline.open_spectra(target)
    raw = within(xbaseline.open_spectra(source).transpose(*flat.dims), *CROP)
    draw(raw, flat).savefig("raman_image.png", dpi=80)
    print("Saved raman_image.png")
