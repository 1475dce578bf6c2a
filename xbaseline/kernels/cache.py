"""Where compiled kernels are kept between processes.

Numba's own cache overlooks edits to a callee in another file, goes stale when a line moves, and keeps every
old file. Here a kernel's files are named after the code that it is made from, less docstrings and comments.
"""

import contextlib
import functools
import hashlib
import pickle
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCPUCodegen
from numba.core.serialize import dumps

_PYTHON = f"py{sys.version_info.major}{sys.version_info.minor}"
_CHECKSUM_BYTES = 32

# Sources are read at import. Read later, an edited file would give its name to the code still in memory.
_SHARED = [path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py"))]
_sources: dict[str, bytes] = {}


def remember_source(function: Callable[..., Any]) -> None:
    file = function.__code__.co_filename
    if file not in _sources:
        with contextlib.suppress(OSError):  # such a function is not cached either
            _sources[file] = Path(file).read_bytes()


def _without_lines(value: Any) -> Any:
    if isinstance(value, CodeType):
        names = value.co_name, value.co_names, value.co_varnames
        return value.co_code, names, [_without_lines(each) for each in value.co_consts]
    return sorted(map(repr, value)) if isinstance(value, frozenset) else value


@functools.cache
def _code_digest(source: bytes) -> bytes:
    code = compile(source, "", "exec", dont_inherit=True, optimize=2)  # which drops docstrings
    return hashlib.sha256(repr(_without_lines(code)).encode()).digest()


def _ingredients(function: Callable[..., Any], found: dict[str, bytes]) -> None:
    """The files of a function and of all that it calls, and the constants that Numba freezes into them."""
    code = function.__code__
    found[f"{function.__module__}.{function.__name__}"] = _code_digest(_sources.get(code.co_filename, b""))
    scopes = [function.__globals__]
    scopes += [vars(each) for name in code.co_names if isinstance(each := scopes[0].get(name), ModuleType)]
    for name in code.co_names:
        for scope in scopes:
            value = scope.get(name)
            if isinstance(value, int | float | tuple | np.ndarray):
                found[f"{scope['__name__']}.{name}"] = repr(np.asarray(value, object).tolist()).encode()
            elif (callee := getattr(value, "py_func", None)) and (
                f"{callee.__module__}.{callee.__name__}" not in found
            ):
                _ingredients(callee, found)


def _digest(kernel: Callable[..., Any]) -> str:
    """All of kernels/ counts, since operators and overloads reach it without naming it."""
    found: dict[str, bytes] = {}
    _ingredients(kernel, found)
    parts = [*map(_code_digest, _SHARED), *found.values(), numba.__version__.encode()]
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:12]


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()


class KernelCache(FunctionCache):
    """A file for each signature, with no index for processes to race on. A bad file only costs a compilation.

    Raises RuntimeError if neither the install nor the home folder is writable. Raises AttributeError if
    Numba lacks a private name that it needs.
    """

    def __init__(self, kernel: Callable[..., Any]) -> None:
        super().__init__(kernel)
        self._folder = Path(self.cache_path)
        self._processor_of = JITCPUCodegen.magic_tuple
        self._can_keep = self._impl.check_cachable
        self._reduce, self._rebuild = self._impl.reduce, self._impl.rebuild
        self._kernel = kernel
        self._stem = f"{Path(kernel.__code__.co_filename).stem}.{kernel.__name__}"

    @functools.cached_property
    def _current(self) -> str:
        """Not before the first call: by then the kernel's callees are defined."""
        return f"{self._stem}-{_digest(self._kernel)}.{_PYTHON}"

    def _path(self, signature: Any, codegen: Any) -> Path:
        variant = _checksum(repr((signature, self._processor_of(codegen))).encode()).hex()[:16]
        return self._folder / f"{self._current}.{variant}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            content = self._path(signature, context.codegen()).read_bytes()
        except OSError:
            return None
        if content[:_CHECKSUM_BYTES] != _checksum(content[_CHECKSUM_BYTES:]):
            return None
        # Numba would first load all that it needs to compile, which takes several times as long.
        return self._rebuild(context, pickle.loads(content[_CHECKSUM_BYTES:]))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not self._can_keep(compiled):
            return
        content = dumps(self._reduce(compiled))
        path = self._path(signature, compiled.codegen)
        unfinished = path.with_suffix(f".{uuid.uuid4().hex}.part")
        with contextlib.suppress(OSError):  # such as a full disk
            path.parent.mkdir(parents=True, exist_ok=True)
            unfinished.write_bytes(_checksum(content) + content)
            unfinished.replace(path)
        for each in path.parent.glob(f"{self._stem}-*.{_PYTHON}.*"):
            if each == unfinished or not each.name.startswith(self._current):
                with contextlib.suppress(OSError):  # another process may be at it too
                    each.unlink()
