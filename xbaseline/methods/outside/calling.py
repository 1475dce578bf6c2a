"""Calls a function of one spectrum that is not ours, so that its failures and warnings stay contained."""

import inspect
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from ...engine.arrays import Fit, Grid, Parameters
from ...engine.declaring.keywords import SHARED
from ...engine.declaring.operation import title_of
from ...engine.declaring.rules import suggestion
from ...kernels import interrupts, status
from ...kernels.compiler import Floats
from ...kernels.windows import bridged

Call = Callable[[Floats], tuple[Any, int, int]]  # from a spectrum to its baseline, rounds and status

_SUSPICIOUS_CHUNK = 8  # spectra; fewer would be a warning for each bad pixel


class _SharedSilence:
    """`warnings.catch_warnings` for overlapping threads: the last to leave restores the filters."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._stack = ExitStack()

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


def parameter_names(function: Callable[..., Any]) -> list[str]:
    try:
        return list(inspect.signature(function).parameters)
    except (TypeError, ValueError):  # some built-in functions have no signature
        return []


def check_keywords(label: str, function: Callable[..., Any], keywords: dict[str, Any], strict: bool) -> None:
    """With `strict`, a function's ``**kwargs`` does not excuse an unknown keyword."""
    if not parameter_names(function):
        return
    accepted = inspect.signature(function).parameters.values()
    if not strict and any(each.kind == each.VAR_KEYWORD for each in accepted):
        return
    known = [each.name for each in accepted if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)]
    for name in keywords:
        if name not in known:
            offered = [each for each in known if each not in ("self", "data")]
            raise TypeError(f"{label} has no keyword {name!r}. {suggestion(name, offered)}")


def _checked(result: Any, y: Floats) -> Floats:
    baseline = np.asarray(result)
    if baseline.shape not in (y.shape, ()) or baseline.dtype.kind not in "biuf":
        raise ValueError(
            f"it returned {baseline.dtype} of shape {baseline.shape}, not a baseline of {len(y)} points"
        )
    if not np.isfinite(baseline).all():
        raise ValueError("it returned NaN or infinity")
    return baseline


def fit_each(spectra: Floats, grid: Grid, call: Call) -> Fit:
    fit = Fit.blank(spectra)
    with _silence():
        for index, y in enumerate(bridged(spectra, grid.x)):
            interrupts.check()
            try:
                baseline, rounds, code = call(y)
                fit.iterations[index] = rounds
                fit.status[index] = code
                fit.baseline[index] = _checked(baseline, y)
            except Exception as error:  # one bad pixel must not end the run
                fit.status[index] = status.FAILED
                fit.failure = error
    return fit


def trial_failure(grid: Grid, call: Call) -> Exception | None:
    """What the function raises on an ordinary, made-up spectrum."""
    t = np.linspace(0, 1, len(grid.x))
    peaks = sum(50 * np.exp(-(((t - centre) / 0.015) ** 2)) for centre in (0.25, 0.5, 0.7))
    y = 100 + 30 * np.sin(2 * t) + peaks + np.random.default_rng(0).normal(size=len(t))
    return fit_each(y[None], grid, call).failure


def report_total_failure(
    name: str, call: Call, failure: Exception, grid: Grid, count: int, total: int
) -> None:
    """One chunk cannot see the others, so a made-up spectrum tells a broken function from bad pixels."""
    cause = f"{type(failure).__name__}: {failure}"
    if count == total or trial_failure(grid, call) is not None:
        raise RuntimeError(f"{name} failed on every spectrum. {cause}") from failure
    if count >= _SUSPICIOUS_CHUNK:
        warnings.warn(f"{name} failed on a whole chunk of spectra. {cause}", stacklevel=2)


def with_own_keywords(settings: Parameters) -> Parameters:
    """For a record: the function's keywords beside the shared ones, as in the call."""
    return {**settings["keywords"], **{name: value for name, value in settings.items() if name in SHARED}}


def outside_title(name: str, settings: Parameters) -> str:
    return title_of(name, settings["keywords"], tuple(settings["keywords"])[:2])
