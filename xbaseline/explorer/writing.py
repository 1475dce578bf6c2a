"""The button that runs a whole file."""

import os
import threading
from collections.abc import Callable

import panel as pn

from ..engine.checks import warnings_as_notes
from .fitting import Choices
from .text import ERROR, Text
from .threads import Courier

Watcher = Callable[[str, int, int], None]


class Writing:
    """`run` gets the choices, whether to overwrite, and a watcher of its progress. It returns a summary."""

    def __init__(self, target: str | None, run: Callable[[Choices, bool, Watcher], str]) -> None:
        self.target = target
        self.run = run
        self.lock = threading.Lock()  # held during a run, whichever page started it


class WritingView:
    def __init__(self, writing: Writing, later: Courier) -> None:
        self._writing = writing
        self._later = later
        self._choices: Choices | None = None
        self._is_running = False
        shared = {"sizing_mode": "stretch_width", "margin": (3, 6)}
        self._button = pn.widgets.Button(
            label="Correct the whole file", color="primary", disabled=True, **shared
        )
        self._button.on_click(lambda event: later(self._start))
        self._replace = pn.widgets.CheckBoxGroup(options=["Replace it"], visible=False, **shared)
        self._bar = pn.indicators.Progress(visible=False, height=12, **shared)
        self._outcome, self._problem = Text("outcome"), Text("failure", ERROR)
        self._outcome.show(f"to {writing.target}" if writing.target else "For this, start with --output OUT")
        texts = self._outcome.view, self._problem.view
        self.view = pn.Column(self._button, self._bar, *texts, self._replace, sizing_mode="stretch_width")

    def offer(self, choices: Choices | None) -> None:
        """What the page shows, or None while its controls say something else."""
        self._choices = choices
        self._button.disabled = choices is None or self._is_running or not self._writing.target

    def _start(self) -> None:
        writing, choices, overwrite = self._writing, self._choices, bool(self._replace.value)
        self._problem.show("")
        if choices is None or not writing.target:
            return
        if os.path.exists(os.path.expanduser(writing.target)) and not overwrite:
            self._problem.show(f"{writing.target} exists. To write over it, tick the box and press again.")
            self._replace.visible = True
        elif not writing.lock.acquire(blocking=False):
            self._problem.show(f"{writing.target} is being written already.")
        else:
            self._is_running = self._button.disabled = True
            self._replace.param.update(value=[], visible=False)
            self._bar.param.update(value=-1, visible=True)
            self._outcome.show("Starting")
            threading.Thread(target=self._run, args=(choices, overwrite), daemon=True).start()

    def _run(self, choices: Choices, overwrite: bool) -> None:
        outcome = problem = ""
        try:
            with warnings_as_notes():  # the page shows them already
                outcome = self._writing.run(
                    choices, overwrite, lambda *now: self._later(lambda: self._progress(*now))
                )
        except Exception as error:
            problem = str(error) or type(error).__name__
        finally:
            self._writing.lock.release()
        self._later(lambda: self._finish(outcome, problem))

    def _progress(self, stage: str, finished: int, total: int) -> None:
        self._bar.value = 100 * finished // max(total, 1)
        self._outcome.show(f"{stage.capitalize()}: {finished} of {total} chunks")

    def _finish(self, outcome: str, problem: str) -> None:
        self._is_running = self._bar.visible = False
        self._outcome.show(outcome)
        self._problem.show(problem)
        self.offer(self._choices)
