"""Runs at the start of each Python under Wine, which unlike Windows cannot resolve a long path."""

import ntpath

_MORE_DATA = 234
_resolve = ntpath._getfinalpathname


def _resolve_any(path):
    try:
        return _resolve(path)
    except OSError as error:
        if error.winerror != _MORE_DATA:
            raise
        return "\\\\?\\" + ntpath.abspath(path).removeprefix("\\\\?\\")


ntpath._getfinalpathname = _resolve_any
