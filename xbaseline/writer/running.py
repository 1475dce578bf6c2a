"""Runs tasks on threads or a cluster, with a progress bar."""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from typing import Any, NamedTuple

import dask
import dask.threaded
from tqdm import tqdm

from ..kernels.interrupts import pool_of

Watcher = Callable[[str, int, int], None]  # gets the stage, and the chunks that are finished and in all


class Progress(NamedTuple):
    """Counting what tasks leave behind works the same on every scheduler."""

    label: str
    finished: Callable[[], int]
    total: int
    seconds_between: float = 0.2


@contextmanager
def _bar(progress: Progress) -> Iterator[Watcher]:
    details: dict[str, Any] = {"desc": progress.label, "total": progress.total, "unit": "chunk"}
    with tqdm(initial=progress.finished(), leave=False, **details) as bar:
        yield lambda label, finished, total: bar.update(finished - bar.n)


@contextmanager
def _shown(progress: Progress, watcher: Watcher | None) -> Iterator[None]:
    stop = threading.Event()

    def watch() -> None:
        # If counting fails, so will the tasks, and they say why.
        with suppress(OSError), nullcontext(watcher) if watcher else _bar(progress) as show:
            show(progress.label, progress.finished(), progress.total)
            while not stop.wait(progress.seconds_between):
                show(progress.label, progress.finished(), progress.total)
            if watcher:
                show(progress.label, progress.finished(), progress.total)

    thread = threading.Thread(target=watch, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def runs_on_threads() -> bool:
    return dask.config.get("scheduler", None) in (None, "threads", "threading")


def reading_with(workers: int | None) -> AbstractContextManager[Any]:
    """Unless it is handed its scheduler, Dask imports `distributed` to look for a client, which is slow."""
    settings: dict[str, Any] = {"scheduler": dask.threaded.get} if runs_on_threads() else {}
    return dask.config.set(settings | ({"num_workers": workers} if workers else {}))


def run_tasks(tasks: list[Any], workers: int | None, progress: Progress, shown: bool | Watcher) -> None:
    """On the Dask client or scheduler that is in force, or else on threads."""
    with _shown(progress, shown if callable(shown) else None) if shown else nullcontext():
        if not runs_on_threads():
            dask.compute(*tasks, optimize_graph=False)
            return
        with pool_of(workers or dask.config.get("num_workers", None) or dask.system.CPU_COUNT) as pool:
            dask.compute(*tasks, scheduler=dask.threaded.get, pool=pool, optimize_graph=False)
