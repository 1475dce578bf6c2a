"""What instruments do to spectra, on made-up data."""

from typing import NamedTuple

import numpy as np
import xarray as xr

import xbaseline  # noqa: F401

KINDS = {
    "clean": None,
    "zero tail": "dead",
    "dead column": "dead",
    "filter edge": "edge",
    "negative dip": "dip",
    "noisy end": "noisy",
    "saturation": None,
    "detector join": "join",
    "transmittance": None,
}


class Case(NamedTuple):
    da: xr.DataArray
    truth: np.ndarray
    counted: np.ndarray  # the points at which the baseline is known
    by_hand: dict | int  # the keywords that a user would reach for, or the point at which to split

    def error(self, baseline):
        """In noises."""
        misses = (np.asarray(baseline) - self.truth)[np.broadcast_to(self.counted, self.da.shape)]
        return float(np.sqrt(np.mean(misses**2)))

    def helped(self):
        if isinstance(self.by_hand, dict):
            return self.da.baseline.auto(**self.by_hand)
        return np.hstack(
            [self.da[:, : self.by_hand].baseline.auto(), self.da[:, self.by_hand :].baseline.auto()]
        )


def case(name, seed=0, count=16, points=1000):
    return next(Case(*rest) for each, *rest in _cases(seed, count, points) if each == name)


def _cases(seed, count, points):
    rng = np.random.default_rng(seed)
    t = np.linspace(0, 1, points)

    def band(centre, width):
        return np.exp(-0.5 * ((t - centre) / width) ** 2)

    def labelled(values, name=None):
        return xr.DataArray(
            values, dims=("spectrum", "raman_shift"), coords={"raman_shift": 1800 * t + 20}, name=name
        )

    base = (250 + 150 * np.exp(-2 * t) + 50 * band(rng.uniform(0.4, 0.7), 0.22)) * rng.uniform(
        0.8, 1.2, (count, 1)
    )
    bands = np.array(
        [band(c + rng.uniform(-0.02, 0.02), rng.uniform(0.003, 0.01)) for c in (0.2, 0.34, 0.45, 0.7, 0.82)]
    )
    amounts = rng.uniform(25, 75, (count, 5))
    peaks = amounts @ bands
    noise = rng.standard_normal((count, points))
    all_points = np.ones(points, bool)
    clean = base + peaks + noise
    join = rng.uniform(0.52, 0.62)

    yield "clean", labelled(clean), base, all_points, {}
    for name, dead in {
        "zero tail": t > 1 - rng.uniform(0.005, 0.03),
        "dead column": np.arange(points) == int(join * points),
    }.items():
        yield (
            name,
            labelled(np.where(dead, 0, clean)),
            base,
            ~dead,
            {"where": labelled(np.tile(~dead, (count, 1)))},
        )
    edge = rng.uniform(0.03, 0.06)
    dark = (base + peaks) / (1 + np.exp((edge - t) / 0.003)) + noise
    yield "filter edge", labelled(dark), base, t > edge + 0.03, {"exclude": (None, 1800 * (edge + 0.03) + 20)}
    yield (
        "negative dip",
        labelled(clean - 150 * band(join, 0.004)),
        base,
        all_points,
        {"exclude": (1800 * join - 10, 1800 * join + 50)},
    )
    wild = clean + 200 * (t < 0.08) * rng.standard_normal(clean.shape)
    yield "noisy end", labelled(wild), base, t > 0.09, {"exclude": (None, 1800 * 0.08 + 20)}
    hump = base + 600 * band(0.58, 0.25)
    top = np.quantile(hump, 0.9)
    clipped = np.minimum(hump + peaks + noise, top)
    yield "saturation", labelled(clipped), hump, hump + peaks < top - 5, {"where": labelled(clipped < top)}
    yield (
        "detector join",
        labelled(clean + 30 * (t > join)),
        base + 30 * (t > join),
        all_points,
        int(join * (points - 1)) + 1,
    )
    yield (
        "transmittance",
        labelled(base - peaks + noise, "transmittance"),
        base,
        all_points,
        {"peaks": "down"},
    )
