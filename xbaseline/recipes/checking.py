"""Whether a record can be repeated. It may come from anywhere, so nothing in it is trusted."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from ..engine.history import FORMAT_KEY, FORMAT_VERSION, KIND
from .stages import decoded, operation_of

_AXIS_TYPES = {"coordinate": str, "units": str, "size": int, "first": int | float, "last": int | float}


class CannotRepeatError(ValueError):
    pass


def _encoded_within(value: Any) -> Iterator[dict[str, Any]]:
    if isinstance(value, dict) and KIND in value:
        yield value
    elif isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _encoded_within(each)


def _check_values(step: dict[str, Any]) -> None:
    for name, value in step["settings"].items():
        for each in _encoded_within(value):
            if each[KIND] == "unrecorded":
                raise CannotRepeatError(
                    f"a recipe cannot hold {step['step']}'s {name}=, which {each['cause']}. Run that step "
                    "yourself, or use a method and settings that hold for all spectra"
                )
            if each[KIND] == "lazy":
                raise CannotRepeatError(
                    f"the {name} of {step['step']} was lazy, and was not stored with the result. Take the "
                    f"recipe before you store the result, or pass a {name} that is in memory"
                )
            decoded(each)


def _check_step(step: dict[str, Any]) -> None:
    try:
        operation, _ = operation_of(step["step"])
    except ValueError:
        raise CannotRepeatError(
            f"it has a step {step['step']!r}, which this xbaseline lacks: upgrade"
        ) from None
    if step["gives"] is None:
        raise CannotRepeatError(
            f"the baseline from {step['step']} was used or renamed outside xbaseline, which a recipe cannot "
            "repeat: use correct or divide"
        )
    model = step["settings"].get("model") if "model" in operation.keywords else None
    is_sound = (
        operation.name != "apply"
        and step["gives"] in operation.outputs
        and isinstance(step["version"], str)
        and all(isinstance(step["axis"][key], kind) for key, kind in _AXIS_TYPES.items())
        and (model is None or model.startswith(("xbaseline-model-", "xbaseline-spikes-")))  # not a path
    )
    if not is_sound:
        raise ValueError(f"its step {step['step']!r} is not as xbaseline writes it")
    plain = {name: value for name, value in step["settings"].items() if not any(_encoded_within(value))}
    operation.checked_as_given({name: plain[name] for name in plain if name not in ("where", "sigma")})


def _check_unbroken(steps: list[dict[str, Any]]) -> None:
    for first, second in pairwise(steps):
        left, found = first.get("new_axis", first["axis"]), second["axis"]
        if left["coordinate"] == found["coordinate"] and any(
            left[key] != found[key] for key in ("size", "first", "last")
        ):
            raise CannotRepeatError(
                f"the axis was changed between {first['step']} and {second['step']}, as by sel or interp, "
                "which a recipe cannot repeat: use xbaseline.crop or xbaseline.resample"
            )


def checked(record: Any) -> dict[str, Any]:
    if not isinstance(record, dict) or type(version := record.get(FORMAT_KEY)) is not int:
        raise ValueError(f"it is no recipe, since it lacks {FORMAT_KEY!r}")
    if version > FORMAT_VERSION:
        raise ValueError(
            f"it has format version {version}, and this xbaseline reads up to {FORMAT_VERSION}: upgrade"
        )
    try:
        if not record["steps"]:
            raise ValueError("it has no steps")
        for step in record["steps"]:
            _check_values(step)
            _check_step(step)
        _check_unbroken(record["steps"])
    except CannotRepeatError as error:
        raise ValueError(str(error)) from None
    except (AttributeError, KeyError, RecursionError, TypeError, ValueError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise ValueError(f"the recipe is damaged: {cause}") from None
    return record
