"""Functions of one spectrum that are not ours: a user's own, or those of pybaselines."""

from typing import Any

from .pybaselines import PREFIX


def running_method(method: Any) -> tuple[Any, dict[str, Any]]:
    """A function, or "pybaselines.NAME", as the method that runs it and that method's first argument."""
    if callable(method):
        return "apply", {"function": method}
    if isinstance(method, str) and method.startswith(PREFIX):
        return "pybaselines", {"name": method.removeprefix(PREFIX)}
    return method, {}
