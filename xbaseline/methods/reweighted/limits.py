"""The settings at which a reweighted smoother in single precision stays within 1e-5 of double.

They were found on measured spectra; `python -m tests.benchmarks limits` shows both sides of each.
"""

import numpy as np

from ...engine.arrays import Grid, Parameters
from ...engine.declaring.limits import SingleLimits, is_roughly_even

_ORDER = 2  # the third loses more digits at any useful lam, and the first at a large one
_LEAST_LAM = 10.0
_FEWEST_POINTS = 20
_MOST_POINTS = 12_000  # among more, some point nearly always lies on the fit, and the spectrum is done again
_MOST_OFFSET = 30  # more than usual, since the driver takes each spectrum's level off
_MOST_ROUNDS = 1000  # rounding can keep a fit from ever settling


def single_within(most_lam: float, least_tol: float, least_p: float = 0.0) -> SingleLimits:
    def allows(grid: Grid, parameters: Parameters) -> bool | np.ndarray:
        lam = parameters["lam"]
        p = parameters.get("p", 0.5)
        is_usual = (
            parameters["diff_order"] == _ORDER
            and parameters["tol"] >= least_tol
            and parameters["max_iter"] <= _MOST_ROUNDS
            and _FEWEST_POINTS <= len(grid.x) <= _MOST_POINTS
            and (grid.positions is None or is_roughly_even(grid.positions))
        )
        return is_usual and (lam >= _LEAST_LAM) & (lam <= most_lam) & (p >= least_p) & (1 - p >= least_p)

    return SingleLimits(allows, _MOST_OFFSET)
