"""Numbered pieces of work as Dask tasks, which are made only as they are needed."""

import functools
import operator
import pickle
import uuid
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import cloudpickle
import dask
from dask.delayed import Delayed

from ... import release
from ...readers.files.identity import allowing_copies

Arguments = Callable[[int], tuple[Any, ...]]
MOST_TASKS = 1024  # that exist at a time, unless a cluster has the threads for more


def added(results: Iterable[Any]) -> Any:
    return functools.reduce(operator.add, results)


class Parcel:
    """A function that is pickled at most once, and that only the same xbaseline unpacks."""

    def __init__(self, work: Callable[..., Any], allows_copies: bool) -> None:
        self._work: Callable[..., Any] | None = work
        self._allows_copies = allows_copies
        self._release = release.current()
        self._pickled = b""

    def __getstate__(self) -> dict[str, Any]:
        if not self._pickled:
            with allowing_copies(self._allows_copies):
                self._pickled = cloudpickle.dumps(self._work)
        return {**vars(self), "_work": None}

    def unpacked(self) -> Callable[..., Any]:
        release.check(self._release)
        if self._work is None:
            import zarr  # noqa: F401  (threads that begin with different parts of it would deadlock)

            self._work = pickle.loads(self._pickled)
        return self._work


def _between_pieces(first: int, done: int, topic: str) -> None:
    """On a cluster's worker. Dask cannot stop a task, so one whose worker is shutting down must look."""
    from distributed import Reschedule, Status, get_worker

    worker = get_worker()
    if worker.status in (Status.closing, Status.closed):
        raise Reschedule
    if topic:
        worker.log_event(topic, [first, done])


def _run(parcel: Parcel, first: int, stop: int, arguments: list[Any] | None, topic: str | None) -> Any:
    work = parcel.unpacked()
    results = []
    for done, number in enumerate(range(first, stop)):
        if done and topic is not None:
            _between_pieces(first, done, topic)
        results.append(work(number, *(arguments[done] if arguments else ())))
    return added(results)


class Tasks:
    def __init__(self, parcel: Parcel, count: int, per_task: int, arguments: Arguments | None) -> None:
        self.parcel = parcel
        self.name = f"xbaseline-{uuid.uuid4().hex}"
        self._count = count
        self._firsts = range(0, count, per_task)
        self._arguments = arguments

    def __len__(self) -> int:
        return len(self._firsts)

    def numbers_of(self, key: Any) -> range:
        """There are none if the key is of a task that only supplies an argument."""
        if not isinstance(key, tuple) or key[0] != self.name:
            return range(0)
        return range(key[1], min(key[1] + self._firsts.step, self._count))

    def delayed(self, parcel: Any, topic: str | None = None) -> Iterator[Delayed]:
        """Only a cluster has a `topic`. Unless that is empty, tasks log their progress under it."""
        run = dask.delayed(_run, pure=False)
        for first in self._firsts:
            numbers = self.numbers_of(key := (self.name, first))
            arguments = list(map(self._arguments, numbers)) if self._arguments else None
            yield run(parcel, first, numbers.stop, arguments, topic, dask_key_name=key)
