"""Turns a declaration, which is a signature and a docstring, into a public method or step.

Editors and type checkers read the declaration as it stands. At run time the engine supplies its body.
"""

import functools
import inspect
from collections.abc import Callable
from inspect import Parameter
from typing import Any, Unpack, cast, get_args, get_origin

import xarray as xr

from ..kernels.compiler import Function
from .arrays import Fit
from .checks import check_is_array
from .declaring.keywords import Keyword, bare
from .declaring.operation import OPERATIONS, Method, Operation, Step
from .running import calls


class Accessor:
    """What a method is bound to."""

    def __init__(self, da: xr.DataArray) -> None:
        check_is_array(da)
        self._da = da


def _spelt_out(parameter: Parameter) -> list[Parameter]:
    """`**shared: Unpack[...]` as the keywords that it stands for."""
    if get_origin(parameter.annotation) is not Unpack:
        return [parameter]
    shared = get_args(parameter.annotation)[0].__annotations__
    return [Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=shared[name]) for name in shared]


def _declared(kind: type[Operation], details: dict[str, Any]) -> Callable[[Function], Function]:
    def decorate(declaration: Function) -> Function:
        name = declaration.__name__
        signature = inspect.signature(declaration)
        first, *others = (each for own in signature.parameters.values() for each in _spelt_out(own))
        positional = [each.name for each in others if each.kind == each.POSITIONAL_OR_KEYWORD]
        keywords = {
            each.name: Keyword.of(each.annotation, None if each.default is each.empty else each.default)
            for each in others
            if each.kind != each.VAR_KEYWORD
        }
        passed_on = next((each.name for each in others if each.kind == each.VAR_KEYWORD), None)
        settings = {"doc": inspect.getdoc(declaration) or "", "titled": tuple(positional[:1]), **details}
        operation = OPERATIONS[name] = kind(name=name, keywords=keywords, passed_on=passed_on, **settings)

        @functools.wraps(declaration)
        def call(*arguments: Any, **given: Any) -> xr.DataArray:
            if len(arguments) > len(positional) + 1:
                raise TypeError(f"{name} takes only {positional} by position: name the other arguments")
            for key, value in zip([first.name, *positional], arguments, strict=False):
                if key in given:
                    raise TypeError(f"{name} got two values for {key!r}")
                given[key] = value
            subject = given.pop(first.name, None)
            if not isinstance(operation, Step):
                return calls.as_array(subject._da, operation, given, "baseline")
            check_is_array(subject)
            return calls.as_array(subject, operation, given, operation.wanted(given))

        shown = [each.replace(annotation=bare(each.annotation)) for each in (first, *others)]
        call.__signature__ = signature.replace(parameters=shown)  # type: ignore[attr-defined]
        return cast(Function, call)

    return decorate


def method(run: Callable[..., Fit], **details: Any) -> Callable[[Function], Function]:
    """Declares a method of the accessor. `details` are fields of `Method`."""
    return _declared(Method, {"run": run, **details})


def step(run: Callable[..., Any], **details: Any) -> Callable[[Function], Function]:
    """Declares a function from spectra to spectra. `details` are fields of `Step`."""
    return _declared(Step, {"run": run, **details})
