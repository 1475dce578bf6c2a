"""Which files a folder, a pattern or a list stands for, in natural order."""

import glob
import os
import re
from collections import Counter
from collections.abc import Iterable
from fnmatch import fnmatch
from itertools import chain
from pathlib import Path
from typing import Any

from ..engine.checks import warn
from .files.locations import PathLike, as_path
from .formats import parts_of
from .stores.zarr import is_zarr

Sources = PathLike | Iterable[PathLike]
PARTIAL_SUFFIX = ".xbaseline-partial"  # of the folder beside an unfinished target
_NUMBER = re.compile(r"((?<![^\W_])-)?([0-9]+)(?:\.([0-9]+))?")  # a sign, a whole part and a fraction
_CLUTTER = re.compile(rf"\..*|~\$.*|thumbs\.db|desktop\.ini|.*{re.escape(PARTIAL_SUFFIX)}", re.IGNORECASE)


def _in_natural_order(paths: Iterable[Path]) -> list[Path]:
    """9 comes before 10, and 0.25 before 0.5; but 1.9 before 1.10, where fractions plainly count."""
    paths = list(paths)
    fractions = {each[3] or "" for path in paths for each in _NUMBER.finditer(path.stem)}
    has_counters = any(len(each) > 1 and each.endswith("0") for each in fractions)

    def key(name: str) -> list[Any]:
        runs = _NUMBER.split(name.casefold())
        numbers = (
            [
                (-1 if sign else 1) * each
                for each in (int(whole), float(f"{'' if has_counters else '.'}{fraction or 0}"))
            ]
            for sign, whole, fraction in zip(runs[1::4], runs[2::4], runs[3::4], strict=True)
        )
        return [*chain.from_iterable(zip(runs[::4], numbers, strict=False)), runs[-1]]

    return sorted(paths, key=lambda path: ([*map(key, (*path.parent.parts, path.stem, path.suffix))], path))


def _is_readable(path: Path) -> bool:
    is_hidden = _CLUTTER.fullmatch(path.name) or any(each.endswith(PARTIAL_SUFFIX) for each in path.parts)
    return not is_hidden and (not path.is_dir() or is_zarr(path))


def _once_each(paths: Iterable[Path]) -> list[Path]:
    """In order, with one file standing for all the parts of an image."""
    first: dict[Path, Path] = {}
    others: set[Path] = set()
    for path in _in_natural_order(paths):
        if path not in others:
            main, *rest = parts_of(path)
            first.setdefault(main.resolve(), main)
            others.update(rest)
    return [path for path in first.values() if path not in others]


def _kind(path: Path) -> str:
    return "numbered" if path.suffix[1:].isdecimal() else path.suffix.lower()  # OPUS counts in the suffix


def _in_folder(folder: Path, warns: bool) -> list[Path]:
    paths = _once_each(filter(_is_readable, folder.iterdir()))
    if not paths:
        raise ValueError(f"{folder}: it is a folder with no files, and not a Zarr store")
    kinds = Counter(map(_kind, paths))
    kind, count = kinds.most_common(1)[0]
    if 2 * count <= len(paths):
        raise ValueError(
            f"{folder}: it is not a Zarr store, and holds files of several kinds {dict(kinds)}: "
            f"pick some with a pattern, such as {str(folder / ('*' + paths[0].suffix))!r}"
        )
    if warns and (others := [each.name for each in paths if _kind(each) != kind]):
        warn(f"{folder}: took {count} {kind} files and left out {len(others)}, such as {others[:3]}")
    return [each for each in paths if _kind(each) == kind]


def is_pattern(path: Path) -> bool:
    return bool(re.search(r"[*?\[]", str(path))) and not os.path.exists(path)


def matches(pattern: Path) -> list[Path]:
    # Brackets are common in the names of folders, so they may be meant as they stand.
    for spelling in (str(pattern).replace("[", "[[]"), str(pattern)):
        if found := _once_each(filter(_is_readable, map(Path, glob.glob(spelling, recursive=True)))):
            return found
    raise FileNotFoundError(f"{pattern}: no such file, and none matches it as a pattern")


def as_paths(sources: Sources) -> list[Path]:
    return [as_path(each) for each in ([sources] if isinstance(sources, str | os.PathLike) else sources)]


def _is_folder(path: Path) -> bool:
    return os.path.isdir(path) and not is_zarr(path)


def is_series(sources: Sources) -> bool:
    if not isinstance(sources, str | os.PathLike):
        return True
    return is_pattern(path := as_path(sources)) or _is_folder(path)


def would_include(sources: Sources, new: Path) -> bool:
    """Whether a file that is yet to be written would be taken with them."""
    new = new.resolve()
    for path in as_paths(sources):
        if (
            _is_folder(path)
            and path.resolve() == new.parent
            and _kind(new) == _kind(_in_folder(path, False)[0])
        ):
            return True
        if (
            is_pattern(path)
            and fnmatch(new.name, path.name)
            and new.parent in (each.resolve().parent for each in matches(path))
        ):
            return True
    return False


def list_files(sources: Sources, warns: bool = True) -> list[Path]:
    found = []
    for path in as_paths(sources):
        if is_pattern(path):
            found += matches(path)
        elif _is_folder(path):
            found += _in_folder(path, warns)
        elif path.exists():
            found.append(path)
        else:
            raise FileNotFoundError(f"{path}: no such file")
    if not found:
        raise ValueError("the list of files is empty")
    return _once_each(found) if len(found) > 1 else found
