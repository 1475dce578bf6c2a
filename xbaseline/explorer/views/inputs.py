"""Tells what the user enters from what the page itself puts into a widget."""

from collections.abc import Callable
from typing import Any


class Inputs:
    def __init__(self) -> None:
        self._is_putting = False

    def watch(self, widget: Any, handler: Callable[[Any], None]) -> None:
        def on_value(event: Any) -> None:
            if not self._is_putting:
                handler(event.new)

        widget.param.watch(on_value, "value")

    def put(self, widget: Any, **values: Any) -> None:
        self._is_putting = True
        try:
            widget.param.update(**values)
        finally:
            self._is_putting = False
