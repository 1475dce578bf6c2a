"""Libraries that come with an extra."""

import importlib
from types import ModuleType


def require(module: str, extra: str, purpose: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f'{purpose} needs the extra {extra!r}: pip install "xbaseline[{extra}]" '
            f'(in a clone: pip install ".[{extra}]"). {error}'
        ) from error
