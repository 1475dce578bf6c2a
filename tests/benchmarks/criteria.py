"""Simpler ways to choose arPLS's lam, kept as the yardstick for the judge.

Each takes the spectra, a grid of lams and the fits [lam, spectrum, point], and returns a cost for each lam.
"""

import numpy as np
import xarray as xr

from tests.spectra import spectrum_array


def path(spectra, lams, **keywords):
    return (
        spectrum_array(spectra).baseline.arpls(xr.DataArray(lams, dims="lam"), workers=1, **keywords).values
    )


def rms(values):
    return np.sqrt(np.nanmean(values**2, axis=(-2, -1)))


def _peak(points, centre, sd):
    return np.exp(-0.5 * ((np.arange(points) - centre) / sd) ** 2)


def added_peak_outside(spectra, lams, fits):
    """As in erPLS."""
    points = spectra.shape[1]
    tail, added = np.arange(points - points // 20, points), np.arange(points, points + points // 5)
    line = (np.vander(added, 2) @ np.polyfit(tail, spectra[:, tail].T, 1)).T
    peak = spectra.max(axis=1, keepdims=True) * _peak(len(added), len(added) / 2, len(added) / 12)
    return rms(path(np.hstack([spectra, line + peak]), lams)[..., points:] - line)


def added_peaks_inside(spectra, lams, fits):
    """How far the fit moves when peaks are added, plus how far it lies above the data."""
    points = spectra.shape[1]
    height = (spectra - fits[len(lams) // 2]).max(axis=1, keepdims=True) / 2
    peaks = height * sum(_peak(points, share * points, points / 100) for share in (0.2, 0.5, 0.8))
    return rms(path(spectra + peaks, lams) - fits) + rms(np.minimum(spectra - fits, 0))


def stability(spectra, lams, fits):
    """The least change from one lam to the next, short of the plateau where the fit is a line."""
    change = rms(np.diff(fits, axis=0))
    return np.where(np.arange(len(change)) <= change.argmax(), change, np.inf)


def cross_validation(spectra, lams, fits):
    """The median error on held-out stretches, over points that a middling fit takes for baseline."""
    points, residual = spectra.shape[1], spectra - fits[len(lams) // 3]
    is_held = np.arange(points) * 50 // points % 4 == 2
    is_baseline = residual < 2 * rms(np.where(residual < 0, residual, np.nan))
    errors = np.abs(path(np.where(is_held, np.nan, spectra), lams) - spectra)
    return np.median(errors[:, is_held & is_baseline], axis=1)


def _curve(spectra, fits):
    return rms(np.minimum(spectra - fits, 0)), rms(np.diff(fits, 2))


def l_curve(spectra, lams, fits):
    """The sharpest corner of misfit against roughness."""
    u, v = (np.gradient(np.log(each)) for each in _curve(spectra, fits))
    return -np.abs(u * np.gradient(v) - v * np.gradient(u)) / (u * u + v * v) ** 1.5


def u_curve(spectra, lams, fits):
    return sum((each - each.min()) / np.ptp(each) for each in _curve(spectra, fits))


CRITERIA = {
    "A peak added outside, as in erPLS": added_peak_outside,
    "Peaks added inside": added_peaks_inside,
    "Stability across `lam`": stability,
    "Cross-validation on baseline points": cross_validation,
    "L-curve": l_curve,
    "U-curve": u_curve,
}
