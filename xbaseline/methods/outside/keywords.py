"""A user's function keeps the keywords that it can take, even if we come to have one of the same name."""

import inspect
from collections.abc import Mapping
from typing import Any

from ...engine.checks import warn
from ...engine.declaring.keywords import UNSET


def split_keywords(
    method: Any, keywords: Mapping[str, Any], **ours: Any
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The method's keywords, and those of ours that were given."""
    ours = {name: value for name, value in ours.items() if value is not UNSET}
    function: Any = keywords.get("function") if method == "apply" else method
    try:
        parameters = inspect.signature(function).parameters
    except (TypeError, ValueError):  # a method's name, or a function that does not tell
        return dict(keywords), ours
    takes_any = any(each.kind == each.VAR_KEYWORD for each in parameters.values())
    passed_on = {name: ours.pop(name) for name in list(ours) if takes_any or name in parameters}
    for name in passed_on:
        warn(
            f"{name}= goes to your function, which can take it, so ours is not run. For ours, wrap the "
            "function in one that takes only the spectrum; to keep this, use functools.partial"
        )
    return {**keywords, **passed_on}, ours
