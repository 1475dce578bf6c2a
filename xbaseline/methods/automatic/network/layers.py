"""The U-Net. Its twin in PyTorch, tests/training/network.py, names the weights."""

import functools
from pathlib import Path

import numpy as np

from ....kernels.compiler import Floats
from ....kernels.convolution import Layer, convolved

WEIGHTS = Path(__file__).with_name("weights.npz")


@functools.cache
def _layers() -> dict[str, Layer]:
    with np.load(WEIGHTS) as stored:
        names = [name.removesuffix(".bias") for name in stored if name.endswith(".bias")]
        return {name: Layer.of(stored[f"{name}.weight"], stored[f"{name}.bias"]) for name in names}


def _block(values: Floats, name: str) -> Floats:
    inner = convolved(values, _layers()[f"{name}.first"])
    return values + convolved(inner, _layers()[f"{name}.second"], is_activated=True)


def predict(channels: Floats) -> Floats:
    """[spectrum, bin, channel] in and out."""
    layers = _layers()
    levels = [convolved(channels, layers["enter"])]
    depth = sum(name.startswith("down.") for name in layers)
    for level in range(depth):
        stride = len(layers[f"up.{level}"].bias) // levels[-1].shape[2]  # what the way up unfolds again
        coarser = convolved(levels[-1], layers[f"down.{level}"], stride, is_activated=not level)
        levels.append(_block(coarser, f"before.{level}"))
    values = levels.pop()
    values += convolved(values, layers["whole"], is_activated=True).mean(axis=1, keepdims=True)
    for level in reversed(range(depth)):
        finer = convolved(values, layers[f"up.{level}"]).reshape(levels[level].shape)
        values = _block(levels[level] + finer, f"after.{level}")
    return convolved(values, layers["leave"])
