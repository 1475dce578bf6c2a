"""From a file's bytes, compressed or not, to text."""

import bz2
import codecs
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .errors import FormatError, NotTextError

TEXT_LIMIT = 2**30  # bytes, after decompression
_PIECE = 2**22
_HELD_UNCHECKED = 2**26
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def _open(path: Path) -> Any:
    with path.open("rb") as file:
        start = file.read(6)
    for magic, module in ((b"\x1f\x8b", gzip), (b"BZh", bz2), (b"\xfd7zXZ\0", lzma)):
        if start.startswith(magic):
            return module.open(path)
    if start.startswith(b"PK\3\4"):
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
            if len(names) != 1:
                raise FormatError(
                    f"it is a workbook or an archive of {len(names)} files: save or unpack it as text"
                )
            return archive.open(names[0])
    _check_size(path.stat().st_size)
    return path.open("rb")


def _check_size(size: int) -> None:
    if size > TEXT_LIMIT:
        raise FormatError(
            f"it holds more than the limit of {TEXT_LIMIT >> 20} MiB of text: export a binary format"
        )


def _pieces(path: Path) -> Iterator[bytes]:
    try:
        with _open(path) as file:
            yield from iter(lambda: file.read(_PIECE), b"")
    except PermissionError:
        raise
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise FormatError(f"it is truncated or damaged ({error})") from error


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[:4096:2].count(0), start[1:4096:2].count(0)
    if max(even, odd) > 0.4 * len(start[:4096]) and min(even, odd) < 0.05 * len(start[:4096]):
        return "utf-16-be" if even > odd else "utf-16-le"
    if b"\0" in start.rstrip(b"\0") or start.startswith(b"\0"):
        raise NotTextError
    return None


def read_text(path: Path, encoding: str | None) -> str:
    """The text, with \\n line ends."""
    held = []
    size = 0
    for piece in _pieces(path):
        encoding = encoding if size else encoding or _marked_encoding(piece)
        size += len(piece)
        _check_size(size)
        # A large file is measured before it is held, so that refusing it takes little memory.
        held.append(piece if size <= _HELD_UNCHECKED else b"")
    data = b"".join(held if size <= _HELD_UNCHECKED else _pieces(path))
    # Numbers are the same in every 8-bit code page, so a wrong guess can only misspell a label.
    for candidate in [encoding] if encoding else ["utf-8", "cp1252", "latin-1"]:
        try:
            text = data.decode(candidate)
        except LookupError:
            raise FormatError(f"encoding must be the name of a text encoding, not {encoding!r}") from None
        except UnicodeError:
            continue
        return (
            text.replace("\r\r\n", "\n")
            .replace("\r\n", "\n")
            .replace("\r", "\n")
            .replace("\ufeff", "")
            .rstrip("\0\x1a")
        )
    raise FormatError(f"it is truncated, or is not {encoding} text: name its encoding with encoding=")
