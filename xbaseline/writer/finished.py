"""Tells whether a batch's result was made from this very source, with these very settings.

Zarr and netCDF results carry a digest of both as an attribute. CSV has no place for one, and a further file
among the results would trip scripts that read them all, so for tables it goes to the user's cache.
"""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .. import netcdf_access
from ..readers.files.identity import file_state
from ..readers.files.locations import Remote
from .formats.zarr_output import ROOT

ATTRIBUTE = "xbaseline_request"
_request: ContextVar[str | None] = ContextVar("request", default=None)


def _described(value: Any) -> Any:
    if isinstance(value, xr.DataArray):
        return value.to_dict() if value.chunks is None else value.data.name
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def digest(source_state: str, settings: Mapping[str, Any]) -> str:
    """It holds no version of xbaseline: a finished result stays finished after an upgrade."""
    plain = json.loads(json.dumps(settings, default=_described), parse_int=float)  # 100000 is 1e5
    return hashlib.sha256(json.dumps([source_state, plain], sort_keys=True).encode()).hexdigest()[:32]


def attributes() -> dict[str, str]:
    """For the result that is being written."""
    return {ATTRIBUTE: request} if (request := _request.get()) else {}


def _note(target: Path) -> Path:
    cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
    return Path(cache, "xbaseline", "finished", hashlib.sha256(bytes(target)).hexdigest()[:32])


@contextmanager
def recording(request: str, target: Path | Remote, kind: str) -> Iterator[None]:
    """Around the call that writes the target."""
    token = _request.set(request)
    try:
        yield
    finally:
        _request.reset(token)
    if kind in ("csv", "xlsx") and isinstance(target, Path):
        with suppress(OSError, RuntimeError):  # there may be no home, and the result is whole all the same
            _note(target).parent.mkdir(parents=True, exist_ok=True)
            _note(target).write_text(json.dumps([request, file_state(target)]))


def recorded(target: Path | Remote, kind: str) -> str | None:
    with suppress(OSError, RuntimeError, ValueError, KeyError):
        if isinstance(target, Remote):
            return str(json.loads(target.files.cat_file(f"{target.path}/{ROOT}"))["attributes"][ATTRIBUTE])
        if kind == "zarr":
            return str(json.loads((target / ROOT).read_bytes())["attributes"][ATTRIBUTE])
        if kind == "netcdf":
            return str(netcdf_access.attributes(target)[ATTRIBUTE])
        request, state = json.loads(_note(target).read_text())
        return str(request) if tuple(state) == file_state(target) else None
    return None
