"""Where compiled kernels are kept between processes.

Numba's own cache overlooks edits to a callee in another file, goes stale when a line moves, and keeps every
old file. Here a kernel's files are named after the code that it is made from, less docstrings and comments.
"""

import ast
import contextlib
import functools
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile

_PYTHON = f"py{sys.version_info.major}{sys.version_info.minor}"

# Sources are read at import. Read later, an edited file would give its name to the code still in memory.
_SHARED = [path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py"))]
_sources: dict[str, bytes] = {}


def remember_source(function: Callable[..., Any]) -> None:
    file = function.__code__.co_filename
    if file not in _sources:
        with contextlib.suppress(OSError):  # such a function is not cached either
            _sources[file] = Path(file).read_bytes()


def _drop_docstrings(node: ast.AST) -> None:
    if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
        if ast.get_docstring(node) is not None:
            del node.body[0]
        for each in node.body:
            _drop_docstrings(each)


@functools.cache
def _code_digest(source: bytes) -> bytes:
    tree = ast.parse(source)
    _drop_docstrings(tree)
    return hashlib.sha256(ast.dump(tree).encode()).digest()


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
    parts = [*map(_code_digest, _SHARED), *found.values()]
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:12]


class KernelCache(FunctionCache):
    """Raises RuntimeError if neither the install nor the home folder is writable."""

    def __init__(self, kernel: Callable[..., Any]) -> None:
        super().__init__(kernel)
        self._kernel = kernel
        self._stem = f"{Path(kernel.__code__.co_filename).stem}.{kernel.__name__}"

    @functools.cached_property
    def _current(self) -> str:
        return f"{self._stem}-{_digest(self._kernel)}.{_PYTHON}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba always tries this first. By then the kernel's callees are defined."""
        self._cache_file = IndexDataCacheFile(self.cache_path, self._current, self._current)
        return super().load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        super().save_overload(signature, compiled)
        for path in Path(self.cache_path).glob(f"{self._stem}-*.{_PYTHON}.*"):
            if not path.name.startswith(self._current):
                with contextlib.suppress(OSError):  # another process may be at it too
                    path.unlink()
