"""Where spectra are: at a path, or at a URL that fsspec knows."""

import glob
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote

import fsspec

if TYPE_CHECKING:
    from zarr.storage import FsspecStore

PathLike = str | os.PathLike[str]
_URL = re.compile(r"(?:\w+::)*[A-Za-z][\w+.-]+://")
_SHORTENED_URL = re.compile(r"(s3a?|gcs|gs|abfss?|az|https?|memory):[/\\](?![/\\])")
_SIGNS_OF_CHANGE = ("size", "ETag", "etag", "generation", "LastModified", "last_modified", "mtime", "created")


def object_state(details: Mapping[str, Any]) -> tuple[str, ...]:
    """Changes whenever the object does."""
    return tuple(str(details.get(each)) for each in _SIGNS_OF_CHANGE)


def is_url(place: Any) -> bool:
    return (
        isinstance(place, str) and bool(_URL.match(place)) and not place.startswith(("file://", "local://"))
    )


def as_path(place: PathLike) -> Path:
    text = os.fspath(place)
    if is_url(text):
        raise ValueError(f"{text} is a URL, and only a path on a file system can be used here")
    if _SHORTENED_URL.match(text):
        raise ValueError(f"{text} looks like a URL that has lost a slash, as in a Path: pass the URL as text")
    if _URL.match(text):
        text = fsspec.core.strip_protocol(text)
        text = text if os.path.exists(text) else unquote(text)
    return Path(text).expanduser()


class Remote:
    """A Zarr store, or the place for one, on an fsspec file system."""

    def __init__(self, url: str, options: Mapping[str, Any] | None) -> None:
        if "::" in url.replace("[::", ""):  # a cache in the chain would hide changes, and what the source is
            raise ValueError(f"{url} is a chain of protocols: give the store's own URL")
        self.url = url.rstrip("/")
        # fsspec would otherwise answer from listings that it has remembered.
        self._options = {**(options or {}), "use_listings_cache": False}
        try:
            self.files, path = fsspec.url_to_fs(self.url, **self._options)
        except ImportError as error:
            raise ImportError(
                f"{url} needs a package for its protocol, such as s3fs or gcsfs: {error}"
            ) from error
        self.path: str = path.rstrip("/")

    def __str__(self) -> str:
        return self.url

    def store(self, read_only: bool) -> "FsspecStore":
        import zarr

        return zarr.storage.FsspecStore.from_url(self.url, self._options, read_only=read_only)

    def has(self, path: str) -> bool:
        """Whether it is an object. Unlike fsspec's `isfile`, this does not hide a refusal or a lost line."""
        try:
            return bool(self.files.info(path)["type"] == "file")
        except FileNotFoundError:
            return False

    def state_of(self, name: str) -> tuple[str, ...]:
        return object_state(self.files.info(f"{self.path}/{name}"))

    def remove(self, paths: list[str]) -> None:
        """fsspec would take a name with brackets for a pattern, and remove what matches it."""
        if plain := [each for each in paths if not glob.has_magic(each)]:
            self.files.rm(plain)
        for each in filter(glob.has_magic, paths):
            self.files.rm_file(each)

    def objects(self, path: str | None = None) -> dict[str, dict[str, Any]]:
        """What is known of each object below a path, by its name from there."""
        prefix = (path or self.path) + "/"
        found = self.files.find(prefix, detail=True)
        return {name.removeprefix(prefix): each for name, each in found.items() if name.startswith(prefix)}
