"""HDF5's filters "shuffle" and "deflate", applied by us, so that they can run on several threads."""

import zlib

import numpy as np

_HEADER = b"\x78\x01"
_TRIAL_BYTES = 2**12
_WORTHWHILE = 0.97  # of the size


def _blocks(data: np.ndarray, level: int) -> bytes:
    """They end on a whole byte, so that others can follow. In measured values, only runs ever repeat."""
    compressor = zlib.compressobj(level, wbits=-zlib.MAX_WBITS, memLevel=9, strategy=zlib.Z_RLE)
    return compressor.compress(data.data) + compressor.flush(zlib.Z_SYNC_FLUSH)


def _is_noise(data: np.ndarray) -> bool:
    trial = data[:: max(len(data) // _TRIAL_BYTES, 1) | 1].copy()
    return len(_blocks(trial, 1)) > _WORTHWHILE * len(trial)


def shuffled_and_deflated(values: np.ndarray) -> bytes:
    """The low bytes of measured values are noise. They would take most of the time, so they are stored."""
    as_bytes = np.ascontiguousarray(values).reshape(-1, 1).view(np.uint8)
    planes = np.ascontiguousarray(as_bytes.T)
    parts = [_blocks(each, 0 if _is_noise(each) else 1) for each in planes]
    last = zlib.compressobj(wbits=-zlib.MAX_WBITS).flush()
    return b"".join([_HEADER, *parts, last, zlib.adler32(planes.data).to_bytes(4, "big")])
