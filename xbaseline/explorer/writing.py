"""The button that runs a whole file."""

import os
import threading
import weakref
from collections.abc import Callable
from typing import NamedTuple

import panel as pn

from ..engine.checks import warnings_as_notes
from .fitting import Choices
from .text import ERROR, Text
from .threads import Courier

Watcher = Callable[[str, int, int], None]


class Run(NamedTuple):
    choices: Choices
    overwrite: bool
    percent: int | None = -1  # None once it has ended; -1 before its size is known
    report: str = "Starting"
    problem: str = ""


class Writing:
    """One target, which all pages watch.

    `write` gets the choices, whether to overwrite, and a watcher of its progress. It returns a summary.
    """

    def __init__(self, target: str | None, write: Callable[[Choices, bool, Watcher], str]) -> None:
        self.target = target
        self.last: Run | None = None
        self._write = write
        self._views: list[weakref.ref[WritingView]] = []

    @property
    def unfinished(self) -> Run | None:
        run = self.last
        return run if run and run.percent is not None else None

    def add_view(self, view: "WritingView") -> None:
        self._views = [*(each for each in self._views if each()), weakref.ref(view)]

    def start(self, choices: Choices, overwrite: bool) -> None:
        self._tell(run := Run(choices, overwrite))
        threading.Thread(target=self._run, args=(run,), daemon=True).start()

    def _tell(self, run: Run) -> None:
        self.last = run
        for reference in self._views:
            if view := reference():
                view.refresh()

    def _run(self, run: Run) -> None:
        def watch(stage: str, finished: int, total: int) -> None:
            report = f"{stage.capitalize()}: {finished} of {total} chunks"
            self._tell(run._replace(percent=100 * finished // max(total, 1), report=report))

        report = problem = ""
        try:
            with warnings_as_notes():  # the page shows them already
                report = self._write(run.choices, run.overwrite, watch)
        except Exception as error:
            problem = str(error) or type(error).__name__
        self._tell(run._replace(percent=None, report=report, problem=problem))


class WritingView:
    def __init__(self, writing: Writing, later: Courier) -> None:
        self._writing = writing
        self._later = later
        self._choices: Choices | None = None  # that the page shows
        self._is_settled = False  # its controls say the same
        self._is_bad = False  # they never will
        self._is_pressed = False
        self._refusal = ""
        shared = {"sizing_mode": "stretch_width", "margin": (3, 6)}
        self._button = pn.widgets.Button(label="Correct the whole file", color="primary", **shared)
        self._button.on_click(lambda event: later(self._on_press))
        self._replace = pn.widgets.CheckBoxGroup(options=["Replace it"], visible=False, **shared)
        self._bar = pn.indicators.Progress(visible=False, height=12, **shared)
        self._outcome, self._problem = Text("outcome"), Text("failure", ERROR)
        texts = self._outcome.view, self._problem.view
        self.view = pn.Column(self._button, self._bar, *texts, self._replace, sizing_mode="stretch_width")
        writing.add_view(self)
        self._draw()

    def expect(self) -> None:
        """A press now waits for the fit: leaving a box for the button starts one."""
        self._is_settled = self._is_bad = False

    def offer(self, choices: Choices) -> None:
        self._choices, self._is_settled, self._is_bad = choices, True, False
        self._answer_press()

    def refuse(self) -> None:
        self._is_settled, self._is_bad = False, True
        self._answer_press()

    def refresh(self) -> None:
        """From any thread."""
        self._later(self._draw)

    def _on_press(self) -> None:
        self._is_pressed, self._refusal = True, ""
        self._answer_press()

    def _answer_press(self) -> None:
        if self._is_pressed and (self._is_settled or self._is_bad):
            self._is_pressed = False
            self._refusal = self._try_to_start()
        self._draw()

    def _try_to_start(self) -> str:
        """Returns why it does not."""
        writing, overwrite = self._writing, bool(self._replace.value)
        if self._is_bad or self._choices is None:
            return "Nothing was written: mend the settings, and press again."
        if writing.unfinished:
            return f"Nothing was started: {writing.target} was being written already."
        if os.path.exists(os.path.expanduser(writing.target or "")) and not overwrite:
            self._replace.visible = True
            return f"{writing.target} exists. To write over it, tick the box and press again."
        self._replace.param.update(value=[], visible=False)
        writing.start(self._choices, overwrite)
        return ""

    def _draw(self) -> None:
        target, run = self._writing.target, self._writing.last
        percent = run.percent if run else None
        self._button.disabled = not target or percent is not None or self._is_pressed
        self._bar.param.update(value=percent or 0, visible=percent is not None)
        if run and run.report:
            is_other = self._choices is not None and self._choices.key != run.choices.key
            self._outcome.show(run.report + ("\nThat is with other settings than these." if is_other else ""))
        else:
            self._outcome.show(f"to {target}" if target else "For this, start with --output OUT")
        self._problem.show(self._refusal or (run.problem if run else ""))
