"""Work on every file in a folder. A store has a file for each chunk, so a large one is shared out."""

import math
import os
import shutil
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from . import Runner
from .tasks import MOST_TASKS

_FEW = 512  # files and folders, which the client sees to itself
_LEAST_IN_A_TASK = 64


def _branches(folder: Path) -> list[str]:
    """Files, links and folders that together hold all the files in a folder."""
    folders = deque([str(folder)])
    leaves: list[str] = []
    while 0 < len(folders) < _FEW:
        with os.scandir(folders.popleft()) as entries:
            for each in entries:
                (folders if each.is_dir(follow_symlinks=False) else leaves).append(each.path)
    return [*leaves, *folders]


def _on_group(work: Callable[[list[str]], Any], number: int, paths: str) -> Any:
    return work(paths.split("\0"))


def over_branches(work: Callable[[list[str]], Any], folder: Path, runner: Runner) -> Any:
    """The sum of `work` over lists of the folder's branches."""
    paths = _branches(folder)
    if len(paths) >= _FEW:
        count = min(math.ceil(len(paths) / _LEAST_IN_A_TASK), MOST_TASKS)
        with suppress(OSError):  # what the workers cannot do, the client may
            # As one text, since Dask would look at each item of a list.
            return runner.total(partial(_on_group, work), count, 1, lambda n: ("\0".join(paths[n::count]),))
    return work(paths)


def _remove_all(paths: list[str]) -> int:
    for path in paths:
        with suppress(OSError):
            shutil.rmtree(path) if os.path.isdir(path) and not os.path.islink(path) else os.unlink(path)
    return len(paths)


def remove(folder: Path, runner: Runner) -> None:
    """As far as it can be removed. Its name must be one that no host has another folder under."""
    with suppress(OSError):
        over_branches(_remove_all, folder, runner)
    shutil.rmtree(folder, ignore_errors=True)
