"""Follow a reaction while the fluorescence under its band bleaches.

python examples/time_series.py
"""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

import xbaseline  # noqa: F401

time = xr.DataArray(t := np.linspace(0, 60, 240), {"time": ("time", t, {"units": "min"})})
shift = xr.DataArray(v := np.linspace(600, 1800, 800), {"raman_shift": ("raman_shift", v, {"units": "cm-1"})})
product = 400 * (1 - np.exp(-time / 15))
fluorescence = (800 + 3000 * np.exp(-time / 20)) * np.exp(-(((shift - 1300) / 700) ** 2))
bands = product * np.exp(-(((shift - 1600) / 9) ** 2)) + (400 - product) * np.exp(
    -(((shift - 1000) / 6) ** 2)
)
series = (fluorescence + bands).copy(data=np.random.default_rng(0).poisson(fluorescence + bands))

# One setting serves the whole series, so the trace has no steps that come from the fit.
corrected = series.baseline.correct()

figure, panel = plt.subplots(layout="constrained")
for label, spectra in {"raw": series, "corrected": corrected}.items():
    panel.plot(time, spectra.sel(raman_shift=1600, method="nearest"), label=label)
panel.plot(time, product, "k--", label="true")
panel.set(xlabel="time (min)", ylabel="counts at 1600 cm⁻¹")
panel.legend()
figure.savefig("time_series.png")
bias = float((corrected.sel(raman_shift=1600, method="nearest") - product).mean())
print(f"Mean error of the corrected band: {bias:.1f} counts. Saved time_series.png")
