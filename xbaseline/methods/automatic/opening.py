"""A model of any version, from a Dataset, a file of one, or the text in a result's record."""

import os
from pathlib import Path
from typing import Any, TypeAlias

import xarray as xr

from ... import netcdf_access
from .model import dataset, record
from .version1 import record as version1

AnyModel: TypeAlias = record.Model | version1.Model
_READERS = {"1": (version1.from_dataset, version1.from_text), "2": (dataset.from_dataset, record.from_text)}


def _readers(version: object) -> Any:
    if str(version) not in _READERS:
        raise ValueError(f"the model has format version {version}, and this xbaseline reads 1 and 2: upgrade")
    return _READERS[str(version)]


def _from_dataset(given: xr.Dataset) -> AnyModel:
    if (name := dataset.VERSION_ATTRIBUTE) not in given.attrs:
        raise ValueError(f"model must come from learn(), but this has no attribute {name!r}")
    return _readers(given.attrs[name])[0](given)


def _from_file(path: Path) -> AnyModel:
    if not path.exists():
        raise FileNotFoundError(f"model: {path}: no such file")
    try:
        return _from_dataset(
            xr.load_dataset(path, engine="zarr") if path.is_dir() else netcdf_access.load(path)
        )
    except (OSError, ValueError, RuntimeError, AttributeError) as error:  # netCDF4 raises all of these
        raise ValueError(f"{path} is not a usable model: {error}") from None


def as_model(given: Any) -> AnyModel:
    if isinstance(given, xr.Dataset):
        return _from_dataset(given)
    if isinstance(given, str) and given.startswith(record.PREFIX):
        return _readers(given.removeprefix(record.PREFIX).partition(":")[0][:20])[1](given)
    if isinstance(given, str | os.PathLike):
        return _from_file(Path(given).expanduser())
    raise TypeError(f"model must be a Dataset from learn(), or the path of one, not {type(given).__name__}")


def storable(model: AnyModel | None) -> record.Model:
    """The model that a call of `auto` came to, if `learn` can return it."""
    if model is None:
        raise ValueError("at a given lam auto learns nothing, so there is no model: leave out lam")
    if not isinstance(model, record.Model):
        raise ValueError("a model of format version 1 can only be applied: leave out model, to learn anew")
    if not model.spectra:
        raise ValueError("there is no usable spectrum to learn from")
    return model
