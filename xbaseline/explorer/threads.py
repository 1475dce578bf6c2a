"""Work is done beside the page's own thread, which must stay free to answer the browser."""

import asyncio
import threading
from collections.abc import Callable
from typing import Any

import panel as pn
from numba.core import event

Task = Callable[[], object]


class Latest:
    """Runs one task at a time. Of those that come meanwhile, as from a slider, only the last is run."""

    def __init__(self, on_idle: Task) -> None:
        self._on_idle = on_idle
        self._lock = threading.Lock()
        self._waiting: Task | None = None
        self.is_busy = False

    def submit(self, task: Task) -> None:
        with self._lock:
            self._waiting = task
            if not self.is_busy:
                self.is_busy = True
                threading.Thread(target=self._work, daemon=True).start()

    def _next(self) -> Task | None:
        with self._lock:
            task, self._waiting = self._waiting, None
            self.is_busy = task is not None
        return task

    def _work(self) -> None:
        while task := self._next():
            task()
        self._on_idle()


class Courier:
    """Brings changes from any thread to the page that was being made when it was."""

    def __init__(self, page: Callable[[], Any]) -> None:
        self._page = page
        document = pn.state.curdoc
        self._document: Any = document if document and document.session_context else None
        self.is_direct = self._document is None  # until `use_loop`

    def use_loop(self) -> bool:
        """In a notebook, later changes go through the kernel's loop. Says whether there is one."""
        try:
            self._loop = asyncio.get_running_loop()
        except RuntimeError:
            return False
        self.is_direct = False
        return True

    def __call__(self, change: Task) -> None:
        if self.is_direct:
            change()
        elif self._document is not None:
            if self._document.session_context:  # else the browser has left
                self._document.add_next_tick_callback(lambda: self._together(change))
        else:
            self._loop.call_soon_threadsafe(self._in_notebook, change)

    def _together(self, change: Task) -> None:
        """As one message, so that the browser draws once."""
        self._document.hold("combine")
        try:
            change()
        finally:
            self._document.unhold()

    def _in_notebook(self, change: Task) -> None:
        change()
        pn.io.push_notebook(self._page())


class Compiling(event.Listener):
    """Tells when Numba starts on a kernel."""

    def __init__(self, on_start: Task) -> None:
        self._on_start = on_start

    def on_start(self, event: Any) -> None:
        self._on_start()

    def on_end(self, event: Any) -> None:
        pass
