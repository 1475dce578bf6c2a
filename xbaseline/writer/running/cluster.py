"""Feeds tasks to a Dask cluster as it gets through them, and forgets each once it is done.

So neither the client nor the scheduler holds the whole graph, and a lost worker takes no results with it.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from ... import release
from .tasks import MOST_TASKS, Parcel, Tasks

_TASKS_A_THREAD = 4
_FEW_TASKS = 100  # with more, their ends alone make a smooth progress bar


def check_workers(client: Any) -> None:
    """Each task checks too, for workers that join later. But an older xbaseline cannot load our tasks."""

    def release_there() -> str:  # nested, so that it is sent as code
        try:
            import xbaseline
        except ImportError as error:
            return f"none ({error})"
        return xbaseline.release.current() if hasattr(xbaseline, "release") else "an older one"

    for worker, found in client.run(release_there, on_error="ignore").items():
        if found != release.current():
            raise release.mismatch(worker, found, release.current())


def _hold(parcel: Parcel) -> Parcel:
    return parcel


def results(client: Any, tasks: Tasks, report: Callable[[int], None]) -> Iterator[Any]:
    from distributed import as_completed, futures_of

    finished = 0
    running: dict[Any, Any] = {}
    under_way: dict[Any, int] = {}  # the pieces that are done, of tasks that are not

    def on_event(event: Any) -> None:
        first, done = event[1]
        under_way[tasks.name, first] = done
        report(finished + sum(count for key, count in under_way.copy().items() if key in running))

    if topic := tasks.name if len(tasks) < _FEW_TASKS else "":
        client.subscribe_topic(topic, on_event)
    # Unlike scattered data, a task's result needs no worker yet, and outlives the loss of them all.
    parcel = tasks.parcel if len(tasks) == 1 else client.submit(_hold, tasks.parcel, pure=False)
    waiting, ended = tasks.delayed(parcel, topic), as_completed(loop=client.loop)
    most = MOST_TASKS
    try:
        while True:
            if len(running) <= most // 2 and (some := list(islice(waiting, most - len(running)))):
                futures = futures_of(client.persist(some, optimize_graph=False))
                running.update({each.key: each for each in futures})
                ended.update(futures)
                most = max(MOST_TASKS, _TASKS_A_THREAD * sum(client.nthreads().values()))
                del futures, some
            if not running:
                return
            batch = ended.next_batch()
            yield from client.gather(batch)
            for each in batch:
                running.pop(each.key).release()
                finished += len(tasks.numbers_of(each.key))
            report(finished)
    finally:
        with suppress(Exception):  # the scheduler may be gone, and the first error says so
            if running:
                client.cancel(list(running.values()))
            if topic:
                client.unsubscribe_topic(topic)
