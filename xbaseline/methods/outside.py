"""Functions of one spectrum that are not ours: a user's own, or those of pybaselines."""

import inspect
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from ..kernels import status
from ..kernels.compiler import Floats
from ..kernels.windows import bridged
from .base import Fit, Grid, Parameters

_SUSPICIOUS_CHUNK = 8  # spectra; fewer would be a warning for each bad pixel


class _SharedSilence:
    """`warnings.catch_warnings` for overlapping threads: the last to leave restores the filters."""

    def __init__(self) -> None:
        self._lock, self._users, self._stack = threading.Lock(), 0, ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._users:
                self._stack.enter_context(warnings.catch_warnings(action="ignore"))
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._stack.close()


_silence = _SharedSilence()


def _bind(function: Callable[..., Any] | str, grid: Grid, keywords: Parameters) -> Callable[[Floats], Any]:
    """A name stands for that method of pybaselines."""
    if isinstance(function, str):
        from pybaselines import Baseline

        method = getattr(Baseline(grid.x), function)
        return lambda y: method(y, **keywords)
    names = parameter_names(function)
    if names[:2] == ["x", "y"] and "y" not in keywords:
        return lambda y: function(grid.x.copy(), y, **keywords)
    axis = [name for name in ("x", "x_data") if name in names[1:] and name not in keywords]
    return lambda y: function(y, **keywords, **{name: grid.x.copy() for name in axis})


def parameter_names(function: Callable[..., Any]) -> list[str]:
    try:
        return list(inspect.signature(function).parameters)
    except (TypeError, ValueError):  # some built-in functions have no signature
        return []


def _baseline_of(call: Callable[[Floats], Any], y: Floats) -> Floats:
    result = call(y)
    baseline = np.asarray(result[0] if isinstance(result, tuple) else result)
    if baseline.shape not in (y.shape, ()) or baseline.dtype.kind not in "biuf":
        raise ValueError(
            f"it returned {baseline.dtype} of shape {baseline.shape}, not a baseline of {len(y)} points"
        )
    if not np.isfinite(baseline).all():
        raise ValueError("it returned NaN or infinity")
    return baseline


def outside(spectra: Floats, grid: Grid, *, function: Callable[..., Any] | str, keywords: Parameters) -> Fit:
    fit, call = Fit.blank(spectra), _bind(function, grid, keywords)
    with _silence():
        for index, y in enumerate(bridged(spectra, grid.x)):
            try:
                fit.baseline[index] = _baseline_of(call, y)
            except Exception as error:  # one bad pixel must not end the run
                fit.status[index], fit.failure = status.FAILED, error
    return fit


def _trial_failure(grid: Grid, parameters: Parameters) -> Exception | None:
    """What the function raises on an ordinary, made-up spectrum."""
    t = np.linspace(0, 1, len(grid.x))
    peaks = sum(50 * np.exp(-(((t - centre) / 0.015) ** 2)) for centre in (0.25, 0.5, 0.7))
    y = 100 + 30 * np.sin(2 * t) + peaks + np.random.default_rng(0).normal(size=len(t))
    return outside(y[None], grid, **parameters).failure


def _name(function: Callable[..., Any] | str) -> str:
    return (
        f"pybaselines.{function}"
        if isinstance(function, str)
        else getattr(function, "__name__", type(function).__name__)
    )


def check_settings(grid: Grid, parameters: Parameters) -> None:
    """Let pybaselines check its own keywords now, rather than at compute time."""
    failure = _trial_failure(grid, parameters)
    if isinstance(failure, TypeError | ValueError):
        *_, (frame, _) = traceback.walk_tb(failure.__traceback__)
        # An error from deeper down says something about the made-up spectrum, not the keywords.
        if frame.f_globals["__name__"].startswith("pybaselines"):
            raise type(failure)(f"{_name(parameters['function'])}: {failure}") from failure


def on_total_failure(failure: Exception, grid: Grid, parameters: Parameters, count: int, total: int) -> None:
    """One chunk cannot see the others, so a made-up spectrum tells a broken function from bad pixels."""
    cause = f"{type(failure).__name__}: {failure}"
    if count == total or _trial_failure(grid, parameters) is not None:
        raise RuntimeError(f"{_name(parameters['function'])} failed on every spectrum. {cause}") from failure
    if count >= _SUSPICIOUS_CHUNK:
        warnings.warn(
            f"{_name(parameters['function'])} failed on a whole chunk of spectra. {cause}", stacklevel=2
        )


def record(name: str, parameters: Parameters) -> tuple[str, Parameters]:
    function, keywords = parameters["function"], parameters["keywords"]
    return (
        (_name(function), keywords)
        if isinstance(function, str)
        else (name, {"function": _name(function), **keywords})
    )
