"""What `auto` learns from a set, and that as one line of text for a result's record."""

import base64
import json
import zlib
from typing import NamedTuple

import numpy as np

from ...engine.arrays import Grid
from ...kernels.compiler import Floats
from . import artefacts
from .below import NO_FITS, Blend, Detector

VERSION = 1
_PREFIX = "xbaseline-model-"
_LANDMARKS = 17
_AXIS_TOLERANCE = 0.05  # of a step
ARRAYS = ("profile", "shapes", "baselines", "backgrounds", "known")
BLENDS = ("blend", "rest_blend", "known_blend")


class Model(NamedTuple):
    """It has `shapes` and their `baselines` if the spectra are mixtures of a few; otherwise, blends."""

    landmarks: tuple[float, ...]  # of the axis
    marks: np.ndarray  # of artefacts, for each point
    profile: Floats  # of the noise
    shapes: Floats
    baselines: Floats
    backgrounds: Floats
    known: Floats  # measured backgrounds. The blends fit what those leave; a map has them folded in.
    blend: Blend  # fits of the spectrum
    rest_blend: Blend  # fits of what the backgrounds leave; the shares of both add up to one
    known_blend: Blend  # fits beside which the measured backgrounds are scaled
    limit: float  # the misfit beyond which a spectrum is unlike the rest
    lam: float  # with `diff_order`, the nearest plain setting
    diff_order: int
    ambiguity: float = 0.0  # see `judge.Verdict`
    spectra: int = 0  # that it was learned from
    peaks: str = "up"
    spacing: str = "index"

    @property
    def joins(self) -> tuple[int, ...]:
        return tuple(np.flatnonzero(self.marks == artefacts.JOIN).tolist())

    def detector(self, grid: Grid) -> Detector:
        return Detector(grid, self.profile, self.joins, self.peaks == "both")

    def suits(self, x: Floats) -> bool:
        step = (x[-1] - x[0]) / len(x)
        is_near = np.abs(np.subtract(landmarks(x), self.landmarks)) <= _AXIS_TOLERANCE * step
        return len(x) == len(self.marks) and bool(is_near.all())


def landmarks(x: Floats) -> tuple[float, ...]:
    return tuple(x[np.linspace(0, len(x) - 1, _LANDMARKS).astype(int)].tolist())


def check_version(version: object) -> None:
    if str(version) != str(VERSION):
        raise ValueError(
            f"the model has format version {version}, and this xbaseline reads {VERSION}: upgrade"
        )


def _as_integers(row: Floats) -> tuple[int, np.ndarray]:
    """The row as the smallest integers times a power of two. Learning rounds rows to keep those small."""
    exponent = int(np.frexp(np.abs(row).max())[1]) - 53
    integers = np.ldexp(row, -exponent).astype(np.int64)
    bits = int(np.bitwise_or.reduce(integers))
    spare = (bits & -bits).bit_length() - 1 if bits else 0
    return exponent + spare, integers >> spare


def to_text(model: Model) -> str:
    rows = np.vstack([model.marks, *(getattr(model, name) for name in ARRAYS)])
    exponents, integers = zip(*map(_as_integers, rows), strict=True)
    header = {name: value for name, value in model._asdict().items() if name not in ("marks", *ARRAYS)}
    header.update({name: [each.tolist() for each in header[name]] for name in BLENDS})
    header.update(shapes=len(model.shapes), known=len(model.known), exponents=exponents)
    # Steps between points are small; with the sign in the lowest bit, their high bytes are all zero.
    steps = np.diff(integers, prepend=0)
    by_byte = ((steps << 1) ^ (steps >> 63)).astype("<i8").view(np.uint8).reshape(-1, 8).T
    packed = zlib.compress(json.dumps(header).encode() + b"\n" + by_byte.tobytes())
    return f"{_PREFIX}{VERSION}:{base64.b64encode(packed).decode()}"


def is_text(text: str) -> bool:
    return text.startswith(_PREFIX)


def from_text(text: str) -> Model:
    version, _, packed = text.removeprefix(_PREFIX).partition(":")
    check_version(version[:20])
    try:
        line, _, body = zlib.decompress(base64.b64decode(packed)).partition(b"\n")
    except (ValueError, zlib.error):
        raise ValueError("the recorded model is damaged or cut short") from None
    header = json.loads(line)
    exponents = np.array(header.pop("exponents"))
    count = header.pop("shapes")
    folded = np.frombuffer(body, np.uint8).reshape(8, -1).T.copy().view("<i8").reshape(len(exponents), -1)
    rows = np.ldexp(np.cumsum((folded >> 1) ^ -(folded & 1), axis=1).astype(float), exponents[:, None])
    first_known = len(rows) - 2 - header.pop("known", 0)
    shapes, baselines, backgrounds, known = np.split(rows[2:], [count, 2 * count, first_known])
    header.update({name: Blend(*map(np.array, header.get(name, NO_FITS))) for name in BLENDS})
    header.update(landmarks=tuple(header["landmarks"]))
    return Model(
        marks=rows[0].astype(np.int8),
        profile=rows[1],
        shapes=shapes,
        baselines=baselines,
        backgrounds=backgrounds,
        known=known,
        **header,
    )
