"""From a file's bytes, compressed or not, to blocks of whole lines."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import FormatError, NotTextError

TEXT_LIMIT = 2**30  # bytes, after decompression
PART_LIMIT = 2**30  # the same, for a compressed part of a binary file
LINE_LIMIT = 2**23  # characters
BLOCK = 2**18
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x1a]")
_TYPOGRAPHY = (("\ufeff", ""), ("\u2212", "-"), ("\u00a0", " "), ("\u202f", " "), ("\u2009", " "))


def _open(path: Path) -> Any:
    with path.open("rb") as file:
        start = file.read(6)
    for magic, module in ((b"\x1f\x8b", gzip), (b"BZh", bz2), (b"\xfd7zXZ\0", lzma)):
        if start.startswith(magic):
            return module.open(path)
    if start.startswith(b"PK\3\4"):
        with zipfile.ZipFile(path) as archive:
            files = [each for each in archive.infolist() if not each.is_dir()]
            files = [each for each in files if "__MACOSX" not in each.filename]
            if len(files) != 1:
                raise FormatError(f"it is an archive of {len(files)} files: unpack it, and open the folder")
            check_size(files[0].file_size)
            return archive.open(files[0])
    check_size(path.stat().st_size)
    return path.open("rb")


def check_size(size: int) -> None:
    if size > TEXT_LIMIT:
        raise FormatError(
            f"it holds more than the limit of {TEXT_LIMIT >> 20} MiB of text: export a binary format"
        )


def check_unpacked(size: int, limit: int = PART_LIMIT) -> None:
    if size > limit:
        raise FormatError(
            f"it would unpack to {size >> 20:,} MiB, which is past the limit of {limit >> 20} MiB"
        )


def _pieces(path: Path) -> Iterator[bytes]:
    size = 0
    try:
        with _open(path) as file:
            while piece := file.read(BLOCK):
                check_size(size := size + len(piece))
                yield piece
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
    # Some instruments pad a name in the header with zero bytes.
    if start.startswith(b"\0") or (
        b"\0" in start.rstrip(b"\0") and _CONTROL.search(start.rstrip(b"\0\x1a\r\n"))
    ):
        raise NotTextError
    return None


def _guessed(block: str) -> str:
    """Of bytes read as Latin-1. Code pages spell numbers alike, so a wrong guess only misspells labels."""
    for encoding in () if block.isascii() else ("utf-8", "cp1252"):
        with suppress(UnicodeError):
            return block.encode("latin-1").decode(encoding)
    return block


def tidied(block: str) -> str:
    if "\r" in block:
        newlines = io.IncrementalNewlineDecoder(None, translate=True)  # twice as quick as `replace`
        block = newlines.decode(block.replace("\r\r\n", "\n"), final=True)
    for written, meant in () if block.isascii() else _TYPOGRAPHY:
        block = block.replace(written, meant)
    return block


def whole_lines(parts: Iterator[str]) -> Iterator[str]:
    """The same text, cut only at line ends. Each block ends in one."""
    rest = ""
    for part in parts:
        text = rest + part
        if len(text) > LINE_LIMIT and not re.search("[\r\n]", text[: LINE_LIMIT + 1]):
            raise FormatError(f"it has a line longer than the limit of {LINE_LIMIT >> 20} MiB")
        # The last two characters may be the start of \r\r\n.
        cut = max(text.rfind("\n"), text.rfind("\r", 0, -2)) + 1
        if text[cut - 1 : cut + 2] == "\r\r\n":
            cut += 2
        rest = text[cut:]
        if cut:
            yield text[:cut]
    if rest := rest.rstrip("\0\x1a"):
        yield rest + "\n"


def read_blocks(path: Path, encoding: str | None) -> Iterator[str]:
    """The text, with \\n line ends and plain minus signs and spaces."""
    pieces = _pieces(path)
    first = next(pieces, b"")
    encoding = encoding or _marked_encoding(first)
    try:
        "".encode(encoding or "latin-1")  # which, unlike a decoder, refuses codecs that are not for text
    except LookupError:
        raise FormatError(f"encoding must be the name of a text encoding, not {encoding!r}") from None
    decoder = codecs.getincrementaldecoder(encoding or "latin-1")()

    def decoded() -> Iterator[str]:
        yield decoder.decode(first)
        yield from map(decoder.decode, pieces)
        yield decoder.decode(b"", final=True)

    try:
        for block in whole_lines(decoded()):
            yield tidied(block if encoding else _guessed(block))
    except UnicodeError:
        raise FormatError(
            f"it is truncated, or is not {encoding} text: name its encoding with encoding="
        ) from None


def joined(blocks: Iterator[str], limit: int) -> str | None:
    """None as soon as there are more than `limit` characters."""
    parts, size = [], 0
    for part in blocks:
        parts.append(part)
        if (size := size + len(part)) > limit:
            return None
    return "".join(parts)
