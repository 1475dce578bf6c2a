"""A learned model as users hold it: a plain Dataset, a file of one, or the text in a result's record."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...engine import labels
from ...engine.axis import Axis
from . import artefacts, model
from .below import NO_FITS, Blend
from .model import Model

VERSION_ATTRIBUTE = "xbaseline_model_version"
_SETTINGS = {
    "peaks": str,
    "spacing": str,
    "limit": float,
    "ambiguity": float,
    "lam": float,
    "diff_order": int,
    "spectra": int,
}
# The dimension before the axis, and a description.
_CURVES = {
    "shapes": ("shape", "shapes that the spectra are mixtures of"),
    "baselines": ("shape", "baseline of each shape"),
    "backgrounds": ("background", "backgrounds that are fitted below each spectrum"),
    "known": ("known_background", "measured backgrounds, scaled from zero to one"),
}
_BLEND_PARTS = {
    "order": "order of the differences that each smooth fit penalises",
    "reach": "points over which each smooth fit reaches",
    "share": "weight of each smooth fit",
}


def to_dataset(learned: Model, da: xr.DataArray, axis: Axis) -> xr.Dataset:
    """On the ascending axis. Parts that the model does not use are left out."""
    flags = {
        "long_name": "what the instrument did here",
        "flag_values": np.arange(len(artefacts.MEANINGS), dtype=np.int8),
        "flag_meanings": " ".join(artefacts.MEANINGS),
    }
    variables: dict[str, Any] = {
        "artefact": ((axis.dim,), learned.marks, flags),
        "noise_profile": ((axis.dim,), learned.profile, {"long_name": "noise over the typical noise"}),
    }
    for name, (dim, text) in _CURVES.items():
        variables[name] = ((dim, axis.dim), getattr(learned, name), {"long_name": text})
    for blend in model.BLENDS:
        for (part, text), values in zip(_BLEND_PARTS.items(), getattr(learned, blend), strict=True):
            variables[f"{blend}_{part}"] = ((blend,), values, {"long_name": text})
    coords = {}
    if axis.name in da.coords:
        along = da[axis.name].variable[axis.order].compute()
        coords[axis.name] = ((axis.dim,), along.values, labels.inherited(along.attrs))
    attrs = {VERSION_ATTRIBUTE: model.VERSION, "axis": str(axis.name)}
    attrs.update({name: getattr(learned, name) for name in _SETTINGS})
    return xr.Dataset({name: each for name, each in variables.items() if each[1].size}, coords, attrs)


def _from_dataset(dataset: xr.Dataset) -> Model:
    if VERSION_ATTRIBUTE not in dataset.attrs:
        raise ValueError(f"model must come from learn(), but this has no attribute {VERSION_ATTRIBUTE!r}")
    model.check_version(dataset.attrs[VERSION_ATTRIBUTE])
    blends = {blend: [f"{blend}_{part}" for part in _BLEND_PARTS] for blend in model.BLENDS}
    groups = [["shapes", "baselines"], blends["blend"], [*blends["rest_blend"], "backgrounds"]]
    optional = [[*blends["known_blend"], "known"]]
    used = [group for group in groups if any(name in dataset for name in group)] or groups[:1]
    used += [group for group in optional if any(name in dataset for name in group)]
    lacking = [
        name for group in (["artefact", "noise_profile"], *used) for name in group if name not in dataset
    ]
    lacking += [name for name in ("axis", *_SETTINGS) if name not in dataset.attrs]
    if lacking:
        raise ValueError(f"the model is incomplete: it lacks {lacking}")
    axis = Axis.of(
        dataset.artefact, dataset.attrs["axis"] if dataset.attrs["axis"] in dataset.coords else None
    )
    dataset = dataset.isel({axis.dim: axis.order}).transpose(..., axis.dim)
    none = np.empty((0, len(axis.x)))
    if spoilt := [name for name, each in dataset.data_vars.items() if not np.isfinite(each).all()]:
        raise ValueError(f"the model has missing or infinite values in {spoilt}")
    parts: dict[str, Any] = {name: kind(dataset.attrs[name]) for name, kind in _SETTINGS.items()}
    for name in _CURVES:
        parts[name] = dataset[name].values.astype(float) if name in dataset else none
    for blend, names in blends.items():
        parts[blend] = Blend(*(dataset[name].values for name in names)) if names[0] in dataset else NO_FITS
    marks = dataset.artefact.values.astype(np.int8)
    profile = dataset.noise_profile.values.astype(float)
    return Model(model.landmarks(axis.x), marks, profile, **parts)


def _from_file(path: Path) -> Model:
    if not path.exists():
        raise FileNotFoundError(f"model: {path}: no such file")
    try:
        return _from_dataset(xr.load_dataset(path, engine="zarr" if path.is_dir() else "netcdf4"))
    except (OSError, ValueError) as error:
        raise ValueError(f"{path} is not a usable model: {error}") from None


def as_model(given: Any) -> Model:
    if isinstance(given, xr.Dataset):
        return _from_dataset(given)
    if isinstance(given, str) and model.is_text(given):
        return model.from_text(given)
    if isinstance(given, str | os.PathLike):
        return _from_file(Path(given).expanduser())
    raise TypeError(f"model must be a Dataset from learn(), or the path of one, not {type(given).__name__}")


def other_axis(learned: Model, axis: Axis) -> str:
    """How the axes differ, for a message."""
    theirs = f"{len(learned.marks)} points from {learned.landmarks[0]:.7g} to {learned.landmarks[-1]:.7g}"
    ours = f"{len(axis.x)} points from {axis.x[0]:.7g} to {axis.x[-1]:.7g}"
    detail = "other values between the same ends" if ours == theirs else ours
    return f"the model was learned on {theirs}, but the axis {axis.name!r} has {detail}"


def recognised(learned: Model, axis: Axis) -> dict[str, list[list[Any]]]:
    """The ranges of each kind of artefact, in coordinate units. A join lies between its two points."""
    found = {}
    for kind in range(artefacts.DEAD, len(artefacts.MEANINGS)):
        before = int(kind == artefacts.JOIN)
        ends = [(max(start - before, 0), stop - 1) for start, stop in artefacts.runs(learned.marks == kind)]
        if ends:
            found[artefacts.MEANINGS[kind]] = [[axis.label(axis.x[i]) for i in pair] for pair in ends]
    return found
