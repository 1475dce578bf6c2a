"""A learned model as users hold it: a plain Dataset."""

import hashlib
from typing import Any

import numpy as np
import xarray as xr

from ....engine.axis import Axis, labels
from ....engine.axis.landmarks import landmarks_of
from . import artefacts
from .record import ARRAYS, NOT_BINNED, VERSION, Model

VERSION_ATTRIBUTE = "xbaseline_model_version"
CHECKSUM_ATTRIBUTE = "xbaseline_model_checksum"
LAM_NOTE = (
    "The learned model makes the baseline; lam and diff_order do not describe it, and arPLS at that lam "
    "gives other results. They are only a rough stand-in, used with a warning on an axis that the model does "
    "not suit."
)
SETTINGS = {
    "peaks": str,
    "spacing": str,
    "limit": float,
    "ambiguity": float,
    "lam": float,
    "diff_order": int,
    "spectra": int,
}
# The stored name, the dimension before the axis, and a description.
_CURVES = {
    "components": ("shapes", "shape", "components that the spectra are mixtures of"),
    "baselines": ("baselines", "shape", "baseline of each component"),
    "uncertainty_profile": ("uncertainty_profile", "profile", "uncertainty per unit of bands, and of noise"),
    "known": ("known", "known_background", "measured backgrounds, scaled from zero to one"),
}
_BINNED = {
    "context": "what the network is told of the set",
    "pooling": "the smoother that the set shares",
}


def _checksum(model: Model) -> str:
    """Part of the stored format. HDF5 has checksums of its own for attributes, but none for values."""
    values = b"".join(getattr(model, name).astype("<f8").tobytes() for name in ARRAYS)
    return hashlib.sha256(values).hexdigest()


def to_dataset(model: Model, da: xr.DataArray, axis: Axis) -> xr.Dataset:
    """On the ascending axis. Parts that the model does not use are left out."""
    flags = {
        "long_name": "what the instrument did here",
        "flag_values": np.arange(len(artefacts.MEANINGS), dtype=np.int8),
        "flag_meanings": " ".join(artefacts.MEANINGS),
    }
    variables: dict[str, Any] = {
        "artefact": ((axis.dim,), model.marks, flags),
        "noise_profile": ((axis.dim,), model.noise_profile, {"long_name": "noise over the typical noise"}),
    }
    for field, (name, dim, text) in _CURVES.items():
        variables[name] = ((dim, axis.dim), getattr(model, field), {"long_name": text})
    for name, text in _BINNED.items():
        variables[name] = (("side", f"{name}_curve", "bin"), getattr(model, name), {"long_name": text})
    coords = {}
    if axis.name in da.coords:
        along = da[axis.name].variable[axis.order].compute()
        coords[axis.name] = ((axis.dim,), along.values, labels.inherited(along.attrs))
    attrs = {VERSION_ATTRIBUTE: VERSION, "axis": str(axis.name), "comment": LAM_NOTE}
    attrs[CHECKSUM_ATTRIBUTE] = _checksum(model)
    attrs.update({name: getattr(model, name) for name in SETTINGS})
    attrs.update(
        sides=[0, *model.breaks, len(axis.x)],
        least_sure=list(model.least_sure),
        inverted=int(model.is_inverted),
    )
    return xr.Dataset({name: each for name, each in variables.items() if each[1].size}, coords, attrs)


def checked(dataset: xr.Dataset, variables: list[str], attrs: list[str]) -> tuple[xr.Dataset, Axis]:
    """In ascending order, if it has what every version needs, and these too."""
    lacking = [name for name in ("artefact", "noise_profile", *variables) if name not in dataset]
    lacking += [name for name in ("axis", *SETTINGS, *attrs) if name not in dataset.attrs]
    if lacking:
        raise ValueError(f"the model is incomplete: it lacks {lacking}")
    if invalid := [name for name, each in dataset.data_vars.items() if not np.isfinite(each.values).all()]:
        raise ValueError(f"the model has missing or infinite values in {invalid}")
    axis = Axis.of(dataset.artefact, name if (name := dataset.attrs["axis"]) in dataset.coords else None)
    return dataset.isel({axis.dim: axis.order}).transpose(..., axis.dim), axis


def from_dataset(dataset: xr.Dataset) -> Model:
    needed = list(_BINNED) if "context" in dataset else ["shapes", "baselines", "uncertainty_profile"]
    dataset, axis = checked(dataset, needed, ["sides", "least_sure", "inverted"])
    sides = [int(each) for each in dataset.attrs["sides"]]
    if sides[-1] != len(axis.x):
        raise ValueError(
            f"the model was learned on {sides[-1]} points and has {len(axis.x)}: it cannot be cut"
        )
    parts: dict[str, Any] = {name: kind(dataset.attrs[name]) for name, kind in SETTINGS.items()}
    for field, (name, _, _) in _CURVES.items():
        parts[field] = dataset[name].values.astype(float) if name in dataset else np.empty((0, len(axis.x)))
    for name in _BINNED:
        dims = ("side", f"{name}_curve", "bin")
        parts[name] = dataset[name].transpose(*dims).values.astype(float) if name in dataset else NOT_BINNED
    model = Model(
        landmarks=landmarks_of(axis.x),
        marks=dataset.artefact.values.astype(np.int8),
        noise_profile=dataset.noise_profile.values.astype(float),
        breaks=tuple(sides[1:-1]),
        is_inverted=bool(dataset.attrs["inverted"]),
        least_sure=tuple(int(each) for each in dataset.attrs["least_sure"]),
        **parts,
    )
    if dataset.attrs.get(CHECKSUM_ATTRIBUTE) not in (None, _checksum(model)):
        raise ValueError(
            "the model is damaged, since its values do not match their checksum: learn it again. "
            f"If you changed them on purpose, delete its attribute {CHECKSUM_ATTRIBUTE!r}"
        )
    return model
