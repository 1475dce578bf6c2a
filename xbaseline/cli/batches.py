"""From the inputs and the output on a command line to what is read and written."""

import os
from pathlib import Path

from ..readers import listing
from ..readers.files.locations import as_path, is_url
from ..writer import sources
from ..writer.orders import ENDINGS, TARGET_KINDS

FOLDER_FORMAT = "zarr"


def as_one(given: list[str]) -> str | list[str]:
    return given[0] if len(given) == 1 else given


def expanded(given: list[str]) -> list[str]:
    """Windows leaves wildcards to the program. One that matches nothing stays, to fail in its turn."""
    found: list[str] = []
    for each in given:
        try:
            is_pattern = not is_url(each) and listing.is_pattern(as_path(each))
            found += map(str, listing.matches(as_path(each))) if is_pattern else [each]
        except FileNotFoundError:
            found.append(each)
    return found


def _stem(source: str) -> str:
    path = Path(source) if is_url(source) else Path(os.path.abspath(as_path(source)))
    name = Path(path.stem if path.suffix in (".gz", ".bz2", ".xz", ".zip") else path.name)
    return name.name if name.suffix[1:].isdigit() else name.stem  # OPUS numbers its files in the suffix


def _in_folder(inputs: list[str], folder: str, kind: str | None) -> list[tuple[str | list[str], str]]:
    targets: dict[str, str] = {}
    for source in inputs:
        name = f"{_stem(source)}.{kind or FOLDER_FORMAT}"
        path = f"{folder.rstrip('/')}/{name}" if is_url(folder) else str(as_path(folder) / name)
        if path in targets:
            raise ValueError(f"{targets[path]} and {source} would both be written to {path}")
        targets[path] = source
    # Each run guards its own source, but a target could also be another of the inputs.
    present = [each for each in inputs if not is_url(each) and as_path(each).exists()]
    if present and (existing := list(filter(os.path.exists, targets))):
        survey = sources.survey(present)
        for path in existing:
            survey.check_apart(Path(path))
    return [(source, path) for path, source in targets.items()]


def is_batch(target: str) -> bool:
    """Whether each input gets a result of its own, in a folder."""
    return Path(target).suffix.lower() not in TARGET_KINDS


def runs(given: list[str], target: str, kind: str | None, joins: bool) -> list[tuple[str | list[str], str]]:
    """Each source, with its target."""
    inputs = expanded(given)
    suffix = Path(target).suffix.lower()
    if "*" in target:
        raise ValueError(f"the last argument is OUT, which cannot be a pattern such as {target}")
    if not is_batch(target):
        if len(inputs) > 1 and not joins:
            raise ValueError(f"several inputs need a folder as OUT, or --join to write them all to {target}")
        if kind and TARGET_KINDS[f".{kind}"] != TARGET_KINDS[suffix]:
            raise ValueError(f"--format {kind} does not match {target}")
        return [(as_one(given if joins else inputs), target)]
    if joins:
        raise ValueError(f"with --join, OUT must end in {ENDINGS}, not {target}")
    out = None if is_url(target) else as_path(target)
    is_folder = (
        (out and out.is_dir()) or kind or target.endswith(("/", "\\")) or (len(inputs) > 1 and not suffix)
    )
    if not is_folder or (out and out.is_file()):
        raise ValueError(f"OUT must end in {ENDINGS}, or be a folder, not {target}")
    return _in_folder(inputs, target, kind)
