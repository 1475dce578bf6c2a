"""The buttons that save and load files through the browser."""

import json
from collections.abc import Callable
from itertools import count

import panel as pn

from .scripts import downloader
from .text import ERROR, MARGIN, QUIET, WIDE, Text


class Files:
    def __init__(self, on_save: Callable[[], None], on_load: Callable[[str, bytes], None]) -> None:
        self._on_load = on_load
        self._downloader = downloader()
        self._numbers = count()
        save = pn.widgets.Button(label="Save the recipe", margin=MARGIN, **WIDE)
        save.on_click(lambda event: on_save())
        self._chooser = pn.widgets.FileInput(
            accept=".json", margin=MARGIN, width=238, stylesheets=["input {min-width: 0; width: 100%}"]
        )
        self._chooser.param.watch(self._on_file, ["value", "filename"])
        label = pn.pane.HTML("Load a recipe:", margin=(2, 6, 0, 6))
        self.outcome, self.problem = Text("file-outcome", QUIET), Text("file-problem", ERROR)
        parts = save, label, self._chooser, self.outcome.view, self.problem.view, self._downloader
        self.view = pn.Column(*parts, styles={"min-width": "0"}, **WIDE)

    def _on_file(self, *events: object) -> None:
        """The name and the contents may arrive apart."""
        if self._chooser.value is not None and self._chooser.filename:
            self._on_load(self._chooser.filename, self._chooser.value)

    def forget_chosen(self) -> None:
        """So that the same file can be chosen again."""
        self._chooser.param.update(value=None, filename=None)
        self._chooser.clear()

    def tell(self, outcome: str = "", problem: str = "") -> None:
        self.outcome.show(outcome)
        self.problem.show(problem)

    def send(self, name: str, text: str) -> None:
        self._downloader.value = json.dumps([name, text, next(self._numbers)])  # the same file twice, too
