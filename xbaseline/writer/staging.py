"""Turns input stored as image planes into whole spectra, by way of the disk.

Each spectrum needs a value from every plane, so regrouping in memory would hold the whole array. Instead
each block is saved raw, spectral axis last, and tiles are then gathered from slices of those files.
"""

import math
import os
import socket
import uuid
from functools import partial
from pathlib import Path

from ..readers.files.regions import Blocks, Readable, shape_of
from .formats.raw import Saved, as_bytes
from .running import Runner
from .running.progress import Progress
from .tiling import TiledSource


def _save(array: Readable, blocks: Blocks, folder: Path, scratch: Path, number: int) -> int:
    if not scratch.is_dir():
        raise FileNotFoundError(
            f"{socket.gethostname()} cannot see {scratch}, where image planes are regrouped: all hosts must "
            "share the target's folder, or TMPDIR if the target is a URL"
        )
    if not (folder / str(number)).exists():
        (unfinished := scratch / uuid.uuid4().hex).write_bytes(as_bytes(array[blocks.region(number)]))
        unfinished.replace(folder / str(number))
    return 1


def staged(source: TiledSource, folder: Path, scratch: Path, runner: Runner) -> Readable:
    """Blocks that an earlier run left in `folder` are kept."""
    folder.mkdir(exist_ok=True)
    blocks = source.blocks
    runner.total(
        partial(_save, source.array, blocks, folder, scratch),
        len(blocks),
        runner.per_task(math.prod(shape_of(blocks.region(0)))),
        progress=Progress("reading", len(blocks), lambda: len(os.listdir(folder))),
    )
    return Saved(folder, blocks, source.array.dtype)
