"""Whether a method of pybaselines converged. It does not say, but it returns the change in each round."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from ...engine.arrays import Parameters
from ...kernels import status
from ...kernels.compiler import Floats

Ending = tuple[int, int]  # rounds and status

_ALSO_ENDS_BY_AREA = {"ria"}  # so it may stop above `tol`, and all is well
# With or without "pspline_", these give up when too few points lie below the fit.
_CAN_STALL = {"airpls", "arpls", "aspls", "drpls", "iarpls", "lsrpls"}


def _settings(fitter: type, name: str, keywords: Parameters) -> tuple[str, Parameters]:
    """The method that iterates, which may be one that `name` wraps, and all its settings."""
    parameters = inspect.signature(getattr(fitter, name)).parameters
    settings = {**{key: each.default for key, each in parameters.items()}, **keywords}
    inner = str(settings.get("method")).lower()
    if hasattr(fitter, inner):
        return _settings(fitter, inner, settings.get("method_kwargs") or {})
    return name, settings


def _of_one_loop(changes: Floats, tol: Any, max_iter: int, can_stall: bool) -> Ending:
    """A row of `changes` holds one for each tolerance. A `tol` of None is one that the method sets itself."""
    rounds = len(changes)
    if tol is None:
        return rounds, status.CAPPED if rounds > max_iter else status.CONVERGED
    if rounds and np.all(changes[-1] < tol):
        return rounds, status.CONVERGED
    cap = max_iter + 1 if can_stall else max_iter - 1  # the others count their rounds in several ways
    return rounds, status.CAPPED if rounds >= cap else status.STOPPED_EARLY


def _of_a_search(history: Floats, settings: Parameters) -> Ending:
    """A row for each tolerance of the search, then a row for each of its fits, all padded with zeros."""
    tolerances = [settings[key] for key in ("tol_2", "tol_3") if key in settings]
    steps = len(history) - len(tolerances)
    has_ended = steps < settings["max_iter_2"] or any(
        abs(history[row, steps - 1]) < tol for row, tol in enumerate(tolerances)
    )
    last_fit = np.trim_zeros(history[-1], "b")
    has_settled = len(last_fit) < max(settings["max_iter"], 1) or last_fit[-1] < settings["tol"]
    return steps, status.CONVERGED if has_ended and has_settled else status.CAPPED


def ending_of(fitter: type, name: str, keywords: Parameters) -> Callable[[Parameters], Ending]:
    """A function of what the method returns beside the baseline."""
    name, settings = _settings(fitter, name, keywords)
    can_stall = name.removeprefix("pspline_") in _CAN_STALL

    def of_history(history: Floats) -> Ending:
        if "max_iter_2" in settings:
            return _of_a_search(history, settings)
        tol = (settings["tol"], settings["tol_2"]) if history.ndim == 2 else settings["tol"]
        rounds, code = _of_one_loop(history, tol, settings["max_iter"], can_stall)
        is_own_rule = code == status.STOPPED_EARLY and name in _ALSO_ENDS_BY_AREA
        return rounds, status.CONVERGED if is_own_rule else code

    def ending(details: Parameters) -> Ending:
        histories = details.get("method_params", details).get("tol_history")
        if histories is None or not {"tol", "max_iter"} <= set(settings):
            return 1, status.CONVERGED
        rounds, codes = zip(
            *map(of_history, histories if isinstance(histories, list) else [histories]), strict=True
        )
        return sum(rounds), max(codes)

    return ending
