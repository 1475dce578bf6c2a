"""Shows how far a stage is, as a bar or by calling the user's function."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any, NamedTuple

from tqdm import tqdm

Watcher = Callable[[str, int, int], None]  # gets the stage, and the chunks that are finished and in all
_SECONDS_BETWEEN = 0.2


class Progress(NamedTuple):
    label: str
    total: int
    finished_before: Callable[[], int]  # by an earlier run


@contextmanager
def _bar(label: str, finished: int, total: int) -> Iterator[Watcher]:
    details: dict[str, Any] = {"desc": label, "total": total, "unit": "chunk"}
    with tqdm(initial=finished, leave=False, **details) as bar:
        yield lambda label, finished, total: bar.update(finished - bar.n)


@contextmanager
def shown(progress: Progress | None, watcher: bool | Watcher) -> Iterator[Callable[[int], None]]:
    """Yields a function that is told how many pieces this run has done, or has found to be done."""
    if progress is None or not watcher:
        yield lambda count: None
        return
    label, total, finished = progress.label, progress.total, progress.finished_before()
    stop = threading.Event()

    def report(count: int) -> None:
        nonlocal finished
        finished = min(max(finished, count), total)

    def watch(first: int) -> None:
        with nullcontext(watcher) if callable(watcher) else _bar(label, first, total) as show:
            show(label, first, total)
            while not stop.wait(_SECONDS_BETWEEN):
                show(label, finished, total)
            show(label, finished, total)

    thread = threading.Thread(target=watch, args=(finished,), daemon=True)
    thread.start()
    try:
        yield report
        report(total)
    finally:
        stop.set()
        thread.join()
