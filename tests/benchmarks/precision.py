"""Single against double precision, on the instrument files in XBASELINE_TEST_DATA."""

import os
from pathlib import Path
from unittest import mock

import numpy as np

from tests.benchmarks.timing import heading, row
from tests.precisions import SINGLE, disagreement, measured_sets
from xbaseline.engine.running import blocks


def _sets():
    return measured_sets(Path(os.environ["XBASELINE_TEST_DATA"]))


def _errors(sets, method, change=lambda da: da, **keywords):
    return {
        name: np.concatenate([disagreement(change(each), method, **keywords) for each in arrays])
        for name, arrays in sets.items()
    }


def agreement():
    sets = _sets()
    count = sum(len(each) for arrays in sets.values() for each in arrays)
    heading(f"{count:,} spectra in {len(sets)} files", "99th percentile", "Worst", "Beyond 1e-5")
    for method, keywords in SINGLE.items():
        errors = _errors(sets, method, **keywords)
        every = np.concatenate(list(errors.values()))
        beyond = [
            f"{(each > 1e-5).sum()} of {len(each)} in {name}"
            for name, each in errors.items()
            if each.max() > 1e-5
        ]
        row(
            f"`{method}`",
            f"{np.quantile(every, 0.99):.0e}",
            f"{every.max():.0e}",
            "; ".join(beyond) or "None",
        )


def _in_ranges(da):
    return np.ptp(da.values, axis=1, keepdims=True)


CHANGES = {
    "range": lambda value: lambda da: (da / np.maximum(_in_ranges(da), 1e-9) * value).astype("f4"),
    "offset": lambda value: lambda da: da + value * _in_ranges(da),
    "missing end": lambda value: lambda da: da.where(np.linspace(0, 1, da.shape[1]) > value),
    "gap": lambda value: lambda da: da.where(abs(np.linspace(-1, 1, da.shape[1])) > value),
}


def limits():
    """With the rule switched off, so that single precision is tried beyond it too."""
    sets = _sets()
    heading("Share beyond 1e-5", "At the limit", "Beyond it")
    for method, name, values, fixed in [
        ("arpls", "lam", (1e9, 1e12), {}),
        ("asls", "lam", (1e8, 1e10), {}),
        ("airpls", "lam", (1e7, 1e10), {}),
        ("airpls", "diff_order", (2, 3), {"lam": 1e7}),
        ("airpls", "tol", (1e-3, 1e-5), {}),
        ("asls", "p", (1e-3, 1e-4), {}),
        ("arpls", "range", (1e-12, 1e-20), {}),
        ("arpls", "range", (1e15, 1e22), {}),
        ("asls", "offset", (30, 300), {}),
        ("poly", "offset", (8, 30), {"poly_order": 5}),
        ("arpls", "missing end", (0.05, 0.3), {}),
        ("arpls", "gap", (0.3, 0.6), {}),
    ]:
        cells = []
        for value in values:
            given = {"change": CHANGES[name](value)} if name in CHANGES else {name: value}
            with mock.patch.object(blocks, "suits_single", lambda _, usable, *__: usable.outcome == 0):
                errors = np.concatenate(list(_errors(sets, method, **given, **fixed).values()))
            cells.append(f"{value:g}: {np.mean(errors > 1e-5):.2%}")
        row(f"`{method}`, {name}", *cells)
