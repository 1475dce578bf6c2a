"""Runs numbered pieces of work on threads, or on the Dask scheduler that is in force.

Dask's settings belong to the whole process, so nothing here changes them, even for a moment.
"""

import functools
import sys
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import dask
import dask.callbacks
import dask.threaded
from dask.base import get_scheduler

from ...kernels.interrupts import pool_of
from ...readers.files.identity import OtherSourceError
from . import cluster
from .progress import Progress, Watcher, shown
from .tasks import MOST_TASKS, Arguments, Parcel, Tasks, added

_VALUES_IN_A_TASK = 2**24  # enough work to dwarf what a task costs the scheduler
_MOST_IN_A_TASK = 8  # so that a modest file still has several tasks
_ENOUGH_TASKS = 4096  # beyond which they grow instead, since a scheduler handles only so many a second
_MOST_IN_A_LONG_TASK = 32


def _client() -> Any:
    if "distributed" not in sys.modules:  # it is slow to import
        return None
    owner = getattr(get_scheduler(), "__self__", None)
    return owner if isinstance(owner, sys.modules["distributed"].Client) else None


class Runner:
    def __init__(self, workers: int | None = None, watcher: bool | Watcher = False) -> None:
        self.is_threaded = dask.config.get("scheduler", None) in (None, "threads", "threading")
        self.threads = workers or dask.config.get("num_workers", None) or dask.system.CPU_COUNT
        self._watcher = watcher
        self._client = None if self.is_threaded else _client()
        self._has_checked_workers = False
        self._allows_copies = False

    def threads_for_each(self, count: int) -> int:
        """Few pieces share the spare threads."""
        return max(self.threads // count, 1) if self.is_threaded else 1

    def per_task(self, values: int, most: int = _MOST_IN_A_TASK) -> int:
        """How many pieces of that size one task should take."""
        return 1 if self.is_threaded else min(max(_VALUES_IN_A_TASK // values, 1), most)

    def total(
        self,
        work: Callable[..., Any],
        count: int,
        per_task: int,
        arguments: Arguments | None = None,
        progress: Progress | None = None,
    ) -> Any:
        """The sum of ``work(number, *arguments(number))``, over the numbers below `count`.

        A worker gets `work` once. Any piece may be run twice, and its arguments may be Dask's delayed values.
        """
        if not self.is_threaded and arguments is None:  # a task holds all its arguments at once
            per_task = max(per_task, min(count // _ENOUGH_TASKS, _MOST_IN_A_LONG_TASK))
        with shown(progress, self._watcher) as report:
            while True:
                tasks = Tasks(Parcel(work, self._allows_copies), count, per_task, arguments)
                try:
                    return added(self._results(tasks, report))
                except OtherSourceError:
                    if self._allows_copies:
                        raise
                    self._allows_copies = True  # comparing them is slow, so it waits for this need

    def _results(self, tasks: Tasks, report: Callable[[int], None]) -> Iterator[Any]:
        if self._client is not None:
            if not self._has_checked_workers:
                cluster.check_workers(self._client)
                self._has_checked_workers = True
            yield from cluster.results(self._client, tasks, report)
        elif self.is_threaded:
            with pool_of(self.threads) as pool:
                yield from _in_rounds(tasks, report, scheduler=dask.threaded.get, pool=pool)
        else:
            yield from _in_rounds(tasks, report)


def _in_rounds(tasks: Tasks, report: Callable[[int], None], **how: Any) -> Iterator[Any]:
    finished = 0

    def after_task(key: Any, *_: Any) -> None:
        nonlocal finished
        report(finished := finished + len(tasks.numbers_of(key)))

    callbacks = [(None, None, None, after_task, None), *dask.callbacks.Callback.active]
    compute = functools.partial(dask.compute, optimize_graph=False, callbacks=callbacks, **how)
    waiting = tasks.delayed(tasks.parcel)
    while some := list(islice(waiting, MOST_TASKS)):
        yield from compute(*some)
