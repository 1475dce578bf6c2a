"""Bands, and how their heights vary over a set. Places and full widths are shares of the axis."""

import numpy as np
from scipy.ndimage import minimum_filter1d, uniform_filter1d

from tests.suite import log_uniform

# The chance of each kind, then ranges of: the number of bands, their typical width, their Lorentzian share.
# Last comes the standard deviation of the logarithms of their heights.
KINDS = {
    "molecule": (0.21, (5, 70), (0.003, 0.028), (0.1, 1), 0.9),
    "tissue": (0.09, (20, 80), (0.01, 0.04), (0, 0.7), 0.7),
    "crystal": (0.125, (1, 16), (0.002, 0.04), (0, 1), 1.6),
    "infrared": (0.15, (3, 60), (0.01, 0.07), (0, 0.7), 1.0),
    "lines": (0.125, (3, 160), (0.0006, 0.012), (0, 0.6), 1.5),
    "glass": (0.07, (3, 10), (0.025, 0.09), (0, 0.3), 0.7),
    "carbon": (0.12, (2, 5), (0.06, 0.32), (0.3, 1), 0.5),
    "broad": (0.075, (1, 4), (0.07, 0.27), (0, 0.1), 0.5),
    "overtones": (0.035, (8, 25), (0.05, 0.16), (0, 0.5), 0.7),
}
# Of the valleys, in the baseline of one spectrum. The smoother that a set falls back on takes them all.
_OWN_SHARE = 0.3


def _places(rng, count, width):
    low, high = (-0.03, 1.03) if rng.random() < 0.5 else (rng.uniform(0, 0.25), rng.uniform(0.3, 1))
    if rng.random() < 0.15:
        low, high = -0.03, rng.uniform(0.15, 0.7)
    centres = rng.uniform(low, high, count)
    if rng.random() < 0.5:
        clusters = rng.uniform(low, high, rng.integers(2, 9))
        centres = rng.choice(clusters, count) + rng.normal(0, rng.uniform(0.8, 3.5) * width, count)
    return centres, high


def _stretches(rng, kind, start, tallest):
    """CH, OH or both, beyond the fingerprint range."""
    at = rng.uniform(start + 0.08, 0.86)
    centres = np.r_[at + rng.normal(0, 0.015, 4), at + rng.uniform(0.08, 0.17) + rng.normal(0, 0.028, 2)]
    widths = np.r_[log_uniform(rng, 0.006, 0.025, 4), log_uniform(rng, 0.04, 0.13, 2)]
    of_ch = log_uniform(rng, 0.1, 2) * log_uniform(rng, 0.2, 1, 4) * (kind != "glass")
    of_oh = log_uniform(rng, 0.05, 4) * log_uniform(rng, 0.4, 1, 2) * (kind == "glass" or rng.random() < 0.6)
    return centres, widths, tallest * np.r_[of_ch, of_oh]


def _carbon(rng):
    """The D, G and 2D bands, from glassy carbon to graphene, on an axis that may end close to them."""
    low = rng.uniform(1100, 1310) if rng.random() < 0.7 else rng.uniform(200, 1100)
    span = (1700 + log_uniform(rng, 20, 350) if rng.random() < 0.75 else rng.uniform(2000, 3300)) - low
    centres = rng.normal([1345, 1510, 1590, 1585, 1200, 2690], [12, 30, 8, 8, 20, 25])
    widths = log_uniform(rng, [60, 100, 40, 10, 120, 30], [360, 240, 130, 30, 240, 300], 6)
    heights = log_uniform(rng, [0.4, 0.08, 0.4, 0.3, 0.02, 0.05], [1.5, 0.8, 1.2, 8, 0.35, 2], 6)
    heights[3] *= rng.integers(2)
    return (centres - low) / span, widths / span, heights


def band_shapes(rng, t, kind, copies=1):
    """[band, point], each at its typical height; and the length beyond which a rise is no band.

    `copies` gives the bands of that many substances.
    """
    _, counts, typical, lorentzian, spread = KINDS[kind]
    count = min(int(log_uniform(rng, *counts)) * copies, 160)
    width, lorentzian = log_uniform(rng, *typical), rng.uniform(*lorentzian)
    centres, end = _places(rng, count, width)
    widths = np.clip(
        width * rng.lognormal(0, rng.uniform(0.1, 0.6), count), 1.3 / len(t), max(0.14, 1.2 * width)
    )
    heights = rng.lognormal(0, spread * rng.uniform(0.4, 1.2), count)
    if kind == "carbon" and rng.random() < 0.72:
        centres, widths, heights = _carbon(rng)
    elif kind == "overtones":
        centres = rng.uniform(0, 1.1, count)
        heights *= np.exp(rng.uniform(-3, 3) * centres)
    elif kind in ("molecule", "tissue", "infrared", "glass") and end < 0.75 and rng.random() < 0.8:
        more = _stretches(rng, kind, end, heights.max())
        centres, widths, heights = map(np.append, (centres, widths, heights), more)
    elif rng.random() < (0.6 if kind == "carbon" else 0.15):  # a few sharp lines that tower over the rest
        centres = np.r_[centres, rng.choice(centres, 2) + rng.normal(0, 0.04, 2)]
        widths = np.r_[widths, np.maximum(log_uniform(rng, 0.003, 0.035, 2), 1.3 / len(t))]
        heights = np.r_[heights, heights.max() * log_uniform(rng, 0.3, 6 if kind == "carbon" else 60, 2)]
    u = (t.astype("f4") - centres[:, None].astype("f4")) * (2 / widths[:, None]).astype("f4")
    if rng.random() < 0.5:  # broad bands, such as those of hydrogen bonds, lean the most
        leans = np.where(widths > 0.05, log_uniform(rng, 0.5, 2.8), log_uniform(rng, 0.65, 1.5))[
            :, None
        ].astype("f4")
        u *= np.where(u > 0, leans, 1 / leans)
    u *= u
    share = np.where((widths > 0.05) & (kind != "carbon"), 0.3 * lorentzian, lorentzian)[:, None].astype("f4")
    # Far wings cannot be told from a background, and those who draw baselines count them as such.
    wings = 1 / ((1 + u) * (1 + u * np.float32(log_uniform(rng, 4, 40) ** -2)))
    shapes = (1 - share) * np.exp(-0.693 * np.minimum(u, 100)) + share * wings
    return shapes * heights[:, None].astype("f4"), max(0.1, 17 * width, 4 * widths.max())


def _pedestal(values, length):
    """What crowded bands never come down from. Those who draw baselines go through the valleys."""
    if length > 0.8:
        return values.min(axis=1, keepdims=True) * np.ones(values.shape[1])
    half = max(int(length * values.shape[1] / 4), 1)
    floor = minimum_filter1d(values, 4 * half + 1, mode="reflect")
    for _ in range(2):
        floor = uniform_filter1d(floor, 2 * half + 1, mode="nearest")
    return floor


def _valleys(values, length):
    """The same for the low valleys between single bands, where only their feet overlap."""
    feet = np.minimum(values, 0.07 * values.max(axis=1, keepdims=True))
    return _pedestal(feet, max(0.1, length / 3.5))


def _amounts(rng, design, count, bands):
    """[spectrum, band]; and the amounts of the compounds that they come from."""
    if design == "distinct":
        chosen = rng.random((count, bands)) < max(rng.uniform(0.08, 0.3), 1.5 / bands)
        return chosen * rng.lognormal(0, 0.4, chosen.shape), rng.random((count, 1))
    if design != "mixed":
        amounts = rng.lognormal(0, rng.choice([0.1, 0.3, 0.7]), (count, bands))
        return amounts, amounts[:, :1]
    compounds = rng.integers(1, 7)
    members = rng.integers(compounds, size=bands) == np.arange(compounds)[:, None]
    members = members + (rng.random(members.shape) < 0.2) * rng.random(members.shape)
    shares = rng.dirichlet(np.full(compounds, rng.choice([0.3, 1, 4, 60])), count)
    return shares @ members, shares


def _unrelated(rng, values):
    """Each spectrum's bands moved to places of its own."""
    mirrored = np.hstack([values, values[:, ::-1]])
    return np.array([np.roll(row, rng.integers(len(row)))[: len(row) // 2] for row in mirrored])


def bands(rng, t, count, is_two_sided, is_image):
    """[spectrum, point], typically with a tallest band of one; pedestals; valleys; amounts of compounds.

    Where a set reveals its backgrounds, less of the bands counts as baseline.
    """
    kind = rng.choice(list(KINDS), p=[each[0] for each in KINDS.values()])
    design = rng.choice(["mixed", "independent", "distinct", "unrelated"], p=[0.47, 0.2, 0.17, 0.16])
    design = "mixed" if is_image else design if count > 1 else "independent"
    shapes, length = band_shapes(rng, t, kind, 5 if design == "distinct" else 1)
    amounts, compounds = _amounts(rng, design, count, len(shapes))
    if is_two_sided and rng.random() < 0.6:
        amounts = (amounts - rng.integers(2) * amounts.mean(axis=0) / 2) * rng.choice([1, -1], len(shapes))
    elif is_two_sided:
        shapes = np.gradient(shapes, axis=1) * rng.choice([1, -1])
    values = (amounts.astype("f4") @ shapes.astype("f4")).astype(float)
    if design == "unrelated":
        values = _unrelated(rng, values)
    if count > 1 and rng.random() < 0.3:
        shifts = rng.normal(0, log_uniform(rng, 0.05, 0.6), (count, 1)).clip(-1, 1)
        values += shifts * np.gradient(values, axis=1)
    values /= np.abs(values).max(axis=1).mean() + 1e-30
    if kind == "infrared" and not is_two_sided and rng.random() < 0.25:  # transmittance bottoms out
        values = -np.expm1(-log_uniform(rng, 1, 6) * values.clip(0))
    values *= rng.lognormal(0, rng.choice([0.02, 0.25, 0.6]), (count, 1))
    none = np.zeros(values.shape)
    pedestals = none if is_two_sided or is_image else _pedestal(values, length)
    is_revealed = is_image or (design in ("distinct", "unrelated") and count > 3)
    valleys = none if is_two_sided or is_revealed else _valleys(values - pedestals, length)
    pedestals = pedestals + _OWN_SHARE * valleys
    return values - pedestals, pedestals, (1 - _OWN_SHARE) * valleys, compounds
