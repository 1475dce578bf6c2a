"""Settings and rows of numbers as one line of text, for a result's record. Nothing is lost."""

import base64
import json
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..kernels.compiler import Floats

_MOST_BYTES = 2**29  # a recipe may come from anyone, and a few bytes can unpack to any size


def _as_integers(row: Floats) -> tuple[int, np.ndarray]:
    """The row as the smallest integers times a power of two. Learning rounds rows to keep those small."""
    exponent = int(np.frexp(np.abs(row).max())[1]) - 53
    integers = np.ldexp(row, -exponent).astype(np.int64)
    bits = int(np.bitwise_or.reduce(integers))
    spare = (bits & -bits).bit_length() - 1 if bits else 0
    return exponent + spare, integers >> spare


def packed(label: str, header: dict[str, Any], rows: Sequence[Floats]) -> str:
    """The text starts with `label`, which names the kind of model and its format version, and a colon."""
    exponents, integers = zip(*(_as_integers(row.astype(float)) for row in rows), strict=True)
    # Steps between points are small; with the sign in the lowest bit, their high bytes are all zero.
    steps = np.concatenate([np.diff(row, prepend=0) for row in integers])
    by_byte = ((steps << 1) ^ (steps >> 63)).astype("<i8").view(np.uint8).reshape(-1, 8).T
    whole = json.dumps({**header, "exponents": exponents}).encode() + b"\n" + by_byte.tobytes()
    return f"{label}:{base64.b64encode(zlib.compress(whole)).decode()}"


def unpacked(text: str) -> tuple[dict[str, Any], list[Floats]]:
    """The rows are equally long unless the header has their `lengths`."""
    try:
        inflater = zlib.decompressobj()
        whole = inflater.decompress(base64.b64decode(text.partition(":")[2]), _MOST_BYTES)
        if not inflater.eof:
            raise ValueError
    except (ValueError, zlib.error):
        raise ValueError("the recorded model is damaged or cut short") from None
    line, _, body = whole.partition(b"\n")
    header = json.loads(line)
    exponents, lengths = header.pop("exponents"), header.pop("lengths", None)
    folded = np.frombuffer(body, np.uint8).reshape(8, -1).T.copy().view("<i8").ravel()
    steps = np.split((folded >> 1) ^ -(folded & 1), np.cumsum(lengths)[:-1] if lengths else len(exponents))
    return header, [
        np.ldexp(np.cumsum(row).astype(float), e) for row, e in zip(steps, exponents, strict=True)
    ]
