"""What a run reads: whether it has changed, and that a target is no part of it."""

import hashlib
import os
import posixpath
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ..readers import listing
from ..readers.files.identity import file_state
from ..readers.files.locations import Remote, is_url, object_state
from ..readers.formats import parts_of
from ..readers.stores.zarr import METADATA, check_present
from .running import Runner, folders


def _number(facts: object) -> int:
    return int.from_bytes(hashlib.sha256(repr(facts).encode()).digest()[:16])


@dataclass(frozen=True)
class _Found:
    """A sum, so that it does not depend on how the files were shared out."""

    state: int
    links: list[str]

    def __add__(self, other: "_Found") -> "_Found":
        return _Found(self.state + other.state, self.links + other.links)


def _look_at(metadata: Path, expected: object, paths: list[str]) -> _Found:
    if file_state(metadata) != expected:
        raise OSError(f"{metadata} is not the file that it was")
    state, links = 0, []
    waiting = list(paths)
    while waiting:
        if os.path.islink(path := waiting.pop()):
            links.append(os.path.realpath(path, strict=True))
        if os.path.isdir(path):
            waiting += (os.path.join(path, name) for name in os.listdir(path))
        else:
            stat = os.stat(path)
            state += _number((path, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns))
    return _Found(state, links)


def _look_into(path: Path, runner: Runner) -> _Found:
    if not path.is_dir():
        return _Found(_number(file_state(path)), [])
    metadata = next(each for name in METADATA if (each := path / name).is_file())
    return folders.over_branches(partial(_look_at, metadata, file_state(metadata)), path, runner)


def _identities(*paths: Path) -> list[tuple[int, int]]:
    """Unlike names, they see through hard links, bind mounts and case."""
    return [(stat.st_dev, stat.st_ino) for stat in (each.stat() for each in paths if each.exists())]


class LocalSource:
    """One look at all of a source's files. `state` changes whenever one of them does."""

    def __init__(self, source: listing.Sources, runner: Runner) -> None:
        self._parts: dict[tuple[int, int], Path] = {}
        self._holders: dict[tuple[int, int], Path] = {}  # those, and the folders above them
        states = []
        for path in (part for each in listing.list_files(source, warns=False) for part in parts_of(each)):
            found = _look_into(path.resolve(), runner)
            states.append(found.state)
            for part in (path.resolve(), *map(Path, found.links)):
                self._parts.update(dict.fromkeys(_identities(part), path))
                self._holders.update(dict.fromkeys(_identities(part, *part.parents), path))
        self.state = f"{_number(states):x}"
        self._series = [each for each in listing.as_paths(source) if listing.is_series(each)]

    def check_apart(self, target: Path | Remote) -> None:
        if isinstance(target, Remote):
            return
        place = target.resolve()
        beside = place.with_name(place.name + listing.PARTIAL_SUFFIX)
        shared = [self._parts.get(each) for each in _identities(place, *place.parents)]
        shared += [self._holders.get(each) for each in _identities(place, beside)]
        if part := next(filter(None, shared), None):
            raise _overlap(target, part)
        if self._series and listing.would_include(self._series, target):
            raise ValueError(
                f"the target {target} would be read as part of the source next time: write somewhere else"
            )


class RemoteSource:
    def __init__(self, source: Remote) -> None:
        self._source = source

    @property
    def state(self) -> str:
        check_present(self._source)
        if not (objects := self._source.objects()):
            raise ValueError(
                f"{self._source} cannot be listed, so a change in it would go unseen: copy it first"
            )
        state = sum(_number((name, object_state(each))) for name, each in objects.items())
        return f"{_number((self._source.url, state)):x}"

    def check_apart(self, target: Path | Remote) -> None:
        """Whatever their options say, since two addresses may lead to one server."""
        source = self._source
        if not isinstance(target, Remote) or type(source.files) is not type(target.files):
            return
        own, other = (posixpath.normpath("/" + each.path.lstrip("/")) + "/" for each in (source, target))
        beside = other.removesuffix("/") + listing.PARTIAL_SUFFIX + "/"
        if own.startswith((other, beside)) or other.startswith(own):
            raise _overlap(target, source)


def _overlap(target: object, source: object) -> ValueError:
    return ValueError(f"the target {target} is the source {source} or overlaps it: write somewhere else")


def survey(source: listing.Sources | Remote, runner: Runner | None = None) -> LocalSource | RemoteSource:
    return RemoteSource(source) if isinstance(source, Remote) else LocalSource(source, runner or Runner())


def check_apart(source: listing.Sources, target: Path | Remote) -> None:
    if isinstance(target, Path) and not is_url(source):
        survey(source).check_apart(target)
