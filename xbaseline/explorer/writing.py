"""The button that runs a whole file."""

import threading
import weakref
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import panel as pn

from ..engine.checks import warnings_as_notes
from ..readers.files.identity import file_state
from ..readers.files.locations import is_url
from .fitting import Choices
from .threads import Courier
from .views.text import ERROR, MARGIN, WIDE, Text
from .watching import Watch

Watcher = Callable[[str, int, int], None]


class Run(NamedTuple):
    choices: Choices
    overwrite: bool
    source: object  # that the page had read
    percent: int | None = -1  # None once it has ended; -1 before its size is known
    report: str = "Starting"
    problem: str = ""
    written: object = None  # the target as the run left it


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

    def stamp(self) -> object:
        """None if nothing is at the target, or it is at a URL."""
        with suppress(OSError):
            return file_state(Path(self.target).expanduser()) if self.target else None
        return None

    def is_done_for(self, choices: Choices, source: object) -> bool:
        """Whether a run with those is under way, or has written what is at the target."""
        run = self.last
        if run is None or run.choices.key != choices.key or run.source is not source or run.problem:
            return False
        return run.percent is not None or (
            run.written == self.stamp() and (run.written is not None or is_url(self.target))
        )

    def add_view(self, view: "WritingView") -> None:
        self._views = [*(each for each in self._views if each()), weakref.ref(view)]

    def start(self, choices: Choices, overwrite: bool, source: object) -> None:
        self._tell(run := Run(choices, overwrite, source))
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
        self._tell(run._replace(percent=None, report=report, problem=problem, written=self.stamp()))


class WritingView:
    def __init__(self, writing: Writing, later: Courier, watch: Watch) -> None:
        self._watch = watch
        self._writing = writing
        self._later = later
        self._choices: Choices | None = None  # that the page shows
        self._is_settled = False  # its controls say the same
        self._is_bad = False  # they never will
        self._is_pressed = False
        self._is_refused = False  # the reason is shown for as long as it holds
        shared = {"margin": MARGIN, **WIDE}
        self._button = pn.widgets.Button(label="Correct the whole file", color="primary", **shared)
        self._button.on_click(lambda event: later(self._on_press))
        self._replace = pn.widgets.CheckBoxGroup(options=["Replace it"], visible=False, **shared)
        self._replace.param.watch(lambda event: self.refresh(), "value")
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
        self._is_pressed = True
        self._answer_press()

    def _answer_press(self) -> None:
        if self._is_pressed and (self._is_settled or self._is_bad):
            self._is_pressed = False
            self._is_refused = bool(self._obstacle())
            if not self._is_refused and self._choices and not self._is_done():
                overwrite = bool(self._replace.value)
                self._writing.start(self._choices, overwrite, self._watch)
                self._replace.value = []
        self._draw()

    def _is_done(self) -> bool:
        """So a double click is one press."""
        return bool(
            self._choices
            and self._writing.is_done_for(self._choices, self._watch)
            and not self._replace.value
        )

    def _obstacle(self) -> str:
        """Why a press would start nothing."""
        writing = self._writing
        if self._is_bad or self._choices is None:
            return "Nothing was written: mend the settings, and press again."
        if self._watch.has_changed():
            return "Nothing was written: the source has changed on disk. Reload this page first."
        if self._is_done():
            return ""
        if writing.unfinished:
            return f"Nothing was started: {writing.target} is being written already."
        if writing.stamp() and not self._replace.value:
            return f"{writing.target} exists. To write over it, tick the box and press again."
        return ""

    def _draw(self) -> None:
        target, run = self._writing.target, self._writing.last
        percent = run.percent if run else None
        self._button.disabled = not target or percent is not None or self._is_pressed
        self._bar.param.update(value=percent or 0, visible=percent is not None)
        is_gone = run and run.written and not self._writing.stamp()
        if run and run.report and not is_gone:
            is_other = self._choices is not None and self._choices.key != run.choices.key
            remark = "\nThat is with other settings than these." * is_other
            remark += "\nThat is from the source as it was before." * (run.source is not self._watch)
            self._outcome.show(run.report + remark)
        else:
            self._outcome.show(f"to {target}" if target else "For this, start with --output OUT")
        if self._is_settled or self._is_bad:
            refusal = self._obstacle() if self._is_refused else ""
            self._is_refused = bool(refusal)
            is_own = run and self._choices and run.choices.key == self._choices.key
            self._problem.show(refusal or (run.problem if run and is_own else ""))
            self._replace.visible = bool(self._replace.value) or "tick the box" in refusal
