"""Correct a Raman image without tuning, and look at the result.

    python examples/raman_image.py [FILE]

FILE is anything that xbaseline.open_spectra reads; without it the image is simulated.
"""

import sys

import xbaseline
from xbaseline.synthetic import raman_image

da = xbaseline.open_spectra(sys.argv[1]) if len(sys.argv) > 1 else raman_image(60, 60).intensity

da.baseline.plot(["auto", "arpls", "snip"], pixels=2).savefig("raman_spectra.png")
da.baseline.plot_band((1430, 1470)).savefig("raman_band.png")

fit = da.baseline.fit().compute()
print(f"{int((fit.status == 0).sum())} of {fit.status.size} spectra converged")
print(f"{int((fit.doubt > 0).sum())} are doubtful")
print("Saved raman_spectra.png and raman_band.png")
