"""What a run reads: whether it has changed, and that a target is no part of it."""

import hashlib
import os
import posixpath
from collections.abc import Iterator
from pathlib import Path

from ..readers import listing
from ..readers.files.lazy import file_state
from ..readers.files.locations import Remote, is_url
from ..readers.formats import parts_of
from ..readers.stores.zarr import check_present

_SIGNS_OF_CHANGE = ("size", "ETag", "etag", "generation", "LastModified", "last_modified", "mtime", "created")


def files_in(path: Path) -> Iterator[Path]:
    if not path.is_dir():
        yield path
    for folder, _, names in os.walk(path, followlinks=True):
        yield from (Path(folder, name) for name in names)


def _paths(source: listing.Sources) -> list[Path]:
    return [part for each in listing.list_files(source, warns=False) for part in parts_of(each)]


def state(source: listing.Sources | Remote) -> str:
    """Changes whenever the source does."""
    facts: list[object]
    if isinstance(source, Remote):
        check_present(source)
        objects = sorted(source.objects().items())
        if not objects:
            raise ValueError(f"{source} cannot be listed, so a change in it would go unseen: copy it first")
        facts = [source.url, *((name, *map(each.get, _SIGNS_OF_CHANGE)) for name, each in objects)]
    else:
        facts = [file_state(file) for path in _paths(source) for file in sorted(files_in(path))]
    return hashlib.sha256(repr(facts).encode()).hexdigest()


def _contains(outer: Path, inner: Path) -> bool:
    """By identity rather than name, which sees through hard links, bind mounts and case."""
    return outer.exists() and any(each.exists() and each.samefile(outer) for each in (inner, *inner.parents))


def _overlaps(source: Path, target: Path) -> bool:
    partial = target.with_name(target.name + listing.PARTIAL_SUFFIX)
    links = [Path(folder, name) for folder, folders, files in os.walk(source) for name in folders + files]
    parts = [source, *(link.resolve() for link in links if link.is_symlink())]
    return any(
        _contains(part, target) or _contains(target, part) or _contains(partial, part) for part in parts
    )


def _overlaps_remotely(source: Remote, target: Remote) -> bool:
    """Whatever their options say, since two addresses may lead to one server."""
    own, other = (posixpath.normpath("/" + each.path.lstrip("/")) + "/" for each in (source, target))
    partial = other.removesuffix("/") + listing.PARTIAL_SUFFIX + "/"
    is_same_kind = type(source.files) is type(target.files)
    return is_same_kind and (own.startswith((other, partial)) or other.startswith(own))


def check_apart(source: listing.Sources | Remote, target: Path | Remote) -> None:
    shared: list[object] = []
    if isinstance(source, Remote):
        shared += [source] if isinstance(target, Remote) and _overlaps_remotely(source, target) else []
    elif isinstance(target, Path) and not is_url(source):
        shared += [each for each in _paths(source) if _overlaps(each.resolve(), target.resolve())]
        if not shared and listing.would_include(source, target):
            raise ValueError(
                f"the target {target} would be read as part of the source next time: write somewhere else"
            )
    if shared:
        raise ValueError(
            f"the target {target} is the source {shared[0]} or overlaps it: write somewhere else"
        )
