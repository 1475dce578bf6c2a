"""Turns a declaration, which is a signature and a docstring, into a public method or step.

Editors and type checkers read the declaration as it stands. At run time the engine supplies its body.
"""

import functools
import inspect
from collections.abc import Callable
from inspect import Parameter
from typing import Any, Unpack, cast, get_args, get_origin

import xarray as xr

from ..kernels.compiler import Floats, Function
from . import calls
from .arrays import Fit
from .checks import check_is_array
from .keywords import Keyword, bare
from .operation import OPERATIONS, Method, Operation, Step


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


def _declared(
    kind: type[Operation], details: dict[str, Any], answer: Callable[[Any, Any, Any], xr.DataArray]
) -> Callable[[Function], Function]:
    """`answer` gets the first argument, the operation, and the other arguments by name."""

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
            return answer(given.pop(first.name, None), operation, given)

        shown = [each.replace(annotation=bare(each.annotation)) for each in (first, *others)]
        call.__signature__ = signature.replace(parameters=shown)  # type: ignore[attr-defined]
        return cast(Function, call)

    return decorate


def method(run: Callable[..., Fit], **details: Any) -> Callable[[Function], Function]:
    """Declares a method of the accessor. `details` are fields of `Method`."""

    def baseline(accessor: Accessor, operation: Operation, given: Any) -> xr.DataArray:
        return calls.as_array(accessor._da, operation, given, "baseline", "baseline")

    return _declared(Method, {"run": run, **details}, baseline)


def step(run: Callable[..., Floats], **details: Any) -> Callable[[Function], Function]:
    """Declares a function from spectra to spectra. `details` are fields of `Step`."""

    def spectra(da: xr.DataArray, operation: Step, given: Any) -> xr.DataArray:
        check_is_array(da)
        output = operation.output_for(given)
        return calls.as_array(da, operation, given, output.name, output.name if output.dtype else da.name)

    return _declared(Step, {"run": run, **details}, spectra)
