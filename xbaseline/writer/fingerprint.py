"""Tells whether an unfinished run may be resumed: nothing that shapes the result may have changed."""

import marshal
from typing import Any

import numpy as np
from dask.base import tokenize

from .. import release
from ..engine.running.plan import Plan


def _outside_settings(plan: Plan) -> Any:
    """A record only names a user's function, and shortens the arrays passed to it."""
    if not plan.job.operation.passed_on:
        return None
    codes = [value.__code__ for value in plan.job.parameters.values() if hasattr(value, "__code__")]
    return plan.job.parameters, [(code.co_code, marshal.dumps(code.co_consts, 2)) for code in codes]


def fingerprint(plan: Plan, source_state: str, *choices: Any) -> str:
    """From text where text says it all: Dask's tokens of other objects can differ between processes."""
    facts = release.current(), source_state, plan.attributes, plan.da.name, plan.da.shape, choices
    known = [value for value in plan.job.parameters.values() if isinstance(value, np.ndarray)]
    return tokenize(repr(facts), known, plan.per_point, plan.per_pixel, _outside_settings(plan))[:16]
