"""Plain NumPy versions of the methods, written from the equations with dense matrices."""

from itertools import pairwise

import numpy as np
from numpy.polynomial import Polynomial
from scipy.ndimage import binary_erosion, gaussian_filter1d, grey_opening, label
from scipy.optimize import curve_fit
from scipy.special import expit


def differences(n, order, x=None):
    """With `x`, divided differences times order!, in units of the median step."""
    matrix = np.eye(n)
    x = np.arange(n) if x is None else x / np.median(np.diff(x))
    for k in range(1, order + 1):
        matrix = np.diff(matrix, axis=0) * (k / (x[k:] - x[:-k]))[:, None]
    return matrix


def penalty(n, order=2, x=None):
    return differences(n, order, x).T @ differences(n, order, x)


def moved(old, new):
    return np.linalg.norm(new - old) / np.linalg.norm(old)


def arpls(y, lam, order=2, x=None, rounds=51, extra=0.0, extra_right=0.0):
    valid = ~np.isnan(y)
    y, w, matrix = np.nan_to_num(y), valid * 1.0, lam * penalty(len(y), order, x) + extra
    for _ in range(rounds):
        z = np.linalg.solve(np.diag(w) + matrix, w * y + extra_right)
        d = y - z
        below = d[valid & (d < 0)]
        m = below.mean()
        s = below.std(ddof=1)
        w, old = valid * expit(-2 * (d - (2 * s - m)) / s), w
        if moved(old, w) < 1e-3:
            break
    return z


def drpls(y, lam, eta, order, x, rounds):
    valid = ~np.isnan(y)
    y, w = np.nan_to_num(y), valid * 1.0
    slopes = differences(len(y), 1, x)
    steepness = slopes.T * (np.diff(x) / np.median(np.diff(x))) @ slopes  # the integral of the squared slope
    for count in range(1, rounds + 1):
        matrix = np.diag(w) + steepness + lam * (1 - eta * w)[:, None] * penalty(len(y), order, x)
        z = np.linalg.solve(matrix, w * y)
        d = y - z
        below = d[valid & (d < 0)]
        s = below.std(ddof=1)
        u = np.exp(count) * (d - (2 * s - below.mean())) / s
        w = valid * 0.5 * (1 - u / (1 + abs(u)))
    return z


def aspls(y, lam, rounds=101):
    w = np.ones(len(y))
    alpha = np.ones(len(y))
    matrix = lam * penalty(len(y))
    for _ in range(rounds):
        z = np.linalg.solve(np.diag(w) + alpha[:, None] * matrix, w * y)
        d = y - z
        m = d[d < 0].mean()
        s = d[d < 0].std(ddof=1)
        w, old, alpha = expit(-2 * (d - (s - m)) / s), w, np.abs(d) / np.abs(d).max()
        if moved(old, w) < 1e-3:
            break
    return z


def erpls(y, rounds):
    n = len(y)
    added = len(y) // 5
    at = np.arange(n, n + added)
    line = Polynomial.fit(np.arange(n)[-(n // 20) :], y[-(n // 20) :], 1)(at)
    longer = np.concatenate([y, line + y.max() * np.exp(-0.5 * ((at - at.mean()) / (added / 12)) ** 2)])
    lam = min(
        10 ** np.arange(3, 12.1, 0.3), key=lambda lam: np.sum((aspls(longer, lam, rounds)[n:] - line) ** 2)
    )
    return aspls(y, lam, rounds), lam


def mcals(y, bounds, lam=1e5, lam_2=1e2, flank=2, blur=None):
    """`bounds` are indices."""
    e = np.zeros((len(bounds), len(y)))
    for row, (left, right) in zip(e, bounds, strict=True):
        row[left - flank + 1 : left + 1] = 1
        row[right : right + flank] = -1
    filtered = y if blur is None else gaussian_filter1d(y, blur)
    return arpls(y, lam, rounds=201, extra=lam_2 * e.T @ e, extra_right=lam_2 * e.T @ e @ filtered)


def mcals_regions(y, flank=2):
    r = gaussian_filter1d(y - arpls(y, 1e5, rounds=50), 1.5)
    s = 1.4826 * np.median(np.abs(np.diff(y, 2))) / np.sqrt(6)
    runs, count = label(r > max(s, 0.01 * r.max()))
    places = [np.flatnonzero(runs == run) for run in range(1, count + 1)]
    tall = [(at[0] - 1, at[-1] + 1) for at in places if r[at].max() > max(5 * s, 0.05 * r.max())]
    return [(left, right) for left, right in tall if left - flank + 1 >= 0 and right + flank <= len(y)]


def iasls(y, lam, lam_1, p, from_level=False):
    n = len(y)
    z = np.zeros(len(y))
    slope = lam_1 * penalty(n, 1)
    curvature = lam * penalty(n)
    for _ in range(10):
        r = y - z
        counts, edges = np.histogram(r, 50)
        u = (
            edges[counts.argmax() :][:2].mean()
            if from_level
            else Polynomial.fit(np.arange(n), r, 2)(np.arange(n))
        )
        for _ in range(10):
            w = np.where(r > u, p, 1 - p)
            u = np.linalg.solve(np.diag(w**2) + slope + curvature, (np.diag(w**2) + slope) @ r)
            if np.array_equal(w, np.where(r > u, p, 1 - p)):
                break
        z = z + u
        if np.linalg.norm(u) < 0.1 * np.linalg.norm(z):
            break
    return z


def imodpoly(x, y, order, tol=1e-3):
    z = Polynomial.fit(x, y, order)(x)
    s = np.std(y - z)
    kept = y <= z + s
    for _ in range(250):
        y = np.minimum(y, z + s)
        z = Polynomial.fit(x[kept], y[kept], order)(x)
        s, old = np.std((y - z)[kept]), s
        if abs(s - old) < tol * s:
            break
    return z


def goldindec(x, y, order, ratio):
    centre = (y.max() + y.min()) / 2
    half = np.ptp(y) / 2
    y = (y - centre) / half
    powers = np.vander(2 * (x - x.min()) / np.ptp(x) - 1, order + 1)
    inverse = np.linalg.pinv(powers)
    a = 0.0
    b = 1.0
    goal = 0.7679 + 11.2358 * ratio - 39.7064 * ratio**2 + 92.3583 * ratio**3
    for _ in range(100):
        s = a + 0.618 * (b - a)
        z = powers @ (inverse @ y)
        for _ in range(1000):
            d = y - z
            z, old = powers @ (inverse @ (z + 0.495 * np.where(d < s, 2 * d, -(s**3) / (2 * d**2)))), z
            if moved(old, z) ** 2 < 1e-9:
                break
        up_down = np.sum(y >= z) / max(1, np.sum(y < z))
        a, b = (s, b) if up_down > goal else (a, s)
        if abs(up_down - goal) <= 1e-4 or abs(a + 0.618 * (b - a) - s) < 1e-5:
            break
    return z * half + centre, s * half


def cwt(y, a):
    t = np.arange(-5 * a, 5 * a + 1)
    wavelet = (1 - t**2 / a**2) * np.exp(-(t**2) / (2 * a**2)) / np.sqrt(a)
    return np.convolve(np.pad(y, 400, "edge"), wavelet - wavelet.mean(), "same")[400:-400]


def cwt_scale(y):
    shares = [np.abs(cwt(y, a)) / np.abs(cwt(y, a)).sum() for a in range(1, 61)]
    h = [-np.sum(q * np.log(q)) for q in shares]
    return next((i + 1 for i in range(1, 59) if h[i - 1] > h[i] < h[i + 1]), np.argmin(h) + 1)


def cwt_baseline_points(y, a):
    c = cwt(y, a)
    bins = 200
    last = 0
    for _ in range(10):
        counts, edges = np.histogram(c, bins)
        centres = (edges[1:] + edges[:-1]) / 2
        tall = counts > counts.max() / 3
        if tall.sum() < 3:
            tall[max(counts.argmax() - 1, 0) : counts.argmax() + 2] = True
        start = counts.max(), np.abs(centres[tall]).max() / 1.5
        (_, g), _ = curve_fit(
            lambda v, h, g: h * np.exp(-0.5 * (v / g) ** 2), centres[tall], counts[tall], start
        )
        change = int(np.clip(np.ceil(8 * np.ptp(c) / abs(g)), 8, 1e5)) - bins
        if abs(change) < 0.05 * bins or change * last < 0:
            break
        bins = bins + change
        last = change
    inside = np.sum(np.abs(c) < 3 * abs(g))
    return binary_erosion(
        np.abs(c) < abs(g) * (0.6 + 10 * (len(c) - inside) / inside), np.ones(5), border_value=1
    )


def ipf(x, y, points):
    points = points.copy()
    seen = []
    while len(seen) < 100 and points.tobytes() not in seen:
        seen.append(points.tobytes())
        d = y - Polynomial.fit(x[points], y[points], 5)(x)
        points &= d <= 1.5 * np.sqrt(np.sum(d[points] ** 2) / (points.sum() - 6))
        z = Polynomial.fit(x[points], y[points], 5)(x)
        runs, count = label(y < z)
        for at in (np.flatnonzero(runs == run) for run in range(1, count + 1)):
            if len(at) >= len(y) / 100:
                points[(at[0] + at[-1]) // 2] = True
    return z


def iterative_average(y, tol):
    z = list(y)
    area = 0.0
    while True:
        for j in range(1, len(y) // 2):
            for i in range(j, len(y) - j):
                z[i] = min(z[i], (z[i - 1] + z[i + 1]) / 2)
        area, before = np.abs(y - z).sum(), area
        if area == 0 or abs(area - before) < tol * area:
            return np.array(z)


def mpls(y, half_window, lam, p):
    runs, count = label(np.diff(grey_opening(y, 2 * half_window + 1)) == 0)
    flats = [np.flatnonzero(runs == run) for run in range(1, count + 1)]
    w = np.full(len(y), p)
    for before, after in pairwise(flats):
        w[before[-1] + 1 + np.argmin(y[before[-1] + 1 : after[0] + 1])] = 1 - p
    return np.linalg.solve(np.diag(w) + lam * penalty(len(y)), w * y)
