"""`Recipe`: what was done to some spectra, to do it to others and to say what it was."""

import json
import os
import uuid
from collections.abc import Hashable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import xarray as xr

from ..engine import history
from ..engine.checks import check_is_array
from ..engine.running import calls
from .checking import checked
from .paragraph import paragraph
from .stages import Stage, stages_of

_RESULTS = ("corrected", "area")  # variables that stand for a whole file


def _stored_text(path: str | os.PathLike[str]) -> Any:
    from ..readers import open_spectra  # it brings in Dask, which is slow to import
    from ..readers.files.source import Source
    from ..readers.formats import naming
    from ..readers.stores.variables import GLOBAL_ATTRIBUTES
    from ..readers.vendors import xlsx

    if (file := Path(path).expanduser()).suffix.lower() == ".xlsx" and file.is_file():
        with naming(path, "xlsx"):
            return xlsx.stored_record(Source(file)).get(history.ATTRIBUTE)
    da = None
    for variable in _RESULTS:
        with suppress(ValueError):
            da = open_spectra(path, variable=variable) if da is None else da
    da = open_spectra(path) if da is None else da
    return {**da.encoding.get(GLOBAL_ATTRIBUTES, {}), **da.attrs}.get(history.ATTRIBUTE)


def _text_of(result: Any) -> Any:
    if isinstance(result, str | os.PathLike):
        return _stored_text(result)
    if isinstance(result, xr.Dataset):
        arrays = [result["corrected"]] if "corrected" in result else list(result.data_vars.values())
        own = arrays[0].attrs if len(arrays) == 1 else {}
        return {**result.attrs, **own}.get(history.ATTRIBUTE)
    if not isinstance(result, xr.DataArray):
        raise TypeError(
            f"a result is a DataArray, a Dataset or the path of a file, not {type(result).__name__}"
        )
    return result.attrs.get(history.ATTRIBUTE)


class Recipe:
    """The steps that led to a result, in order, with all that they learned.

    Get one from `Recipe.of` or `Recipe.load`. It holds what xbaseline did. Your own arithmetic between the
    steps is no part of it.

    Examples
    --------
    >>> import xbaseline
    >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
    >>> done = xbaseline.normalise(xbaseline.crop(da, 600, 1800).baseline.correct())
    >>> recipe = Recipe.of(done)
    >>> recipe
    <Recipe: crop, auto, normalise>
    >>> recipe.apply(da[1, 2]).equals(done[1, 2])
    True
    """

    def __init__(self, _record: Mapping[str, Any]) -> None:
        self._record = dict(_record)

    @classmethod
    def of(cls, result: xr.DataArray | xr.Dataset | str | os.PathLike[str]) -> "Recipe":
        """The recipe that a result records.

        Parameters
        ----------
        result : DataArray, Dataset or path
            Of any method or step; or a netCDF, Zarr or xlsx file that holds one.

        Raises
        ------
        ValueError
            If there is no record, or a step cannot be repeated: one with a function of your own, or with
            an array that has values for each spectrum.
        """
        place = f"{result}: " if isinstance(result, str | os.PathLike) else ""
        text = history.with_values(_text_of(result))
        if (record := history.parsed(text)) is None:
            raise ValueError(
                f"{place}it holds no record of any step, in the attribute {history.ATTRIBUTE!r}. "
                "Raw spectra, CSV files and the results of older releases have none"
            )
        if isinstance(result, xr.DataArray):
            history.note_own_arithmetic(record, result)
        try:
            return cls(checked(record))
        except ValueError as error:
            raise ValueError(f"{place}{error}") from None

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Recipe":
        """Read a file from `save`. It holds only names and numbers, and no code is run.

        Parameters
        ----------
        path : str or path
            The JSON file.
        """
        file = Path(path).expanduser()
        try:
            return from_text(b"" if file.is_dir() else file.read_bytes())
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write it as JSON.

        Parameters
        ----------
        path : str or path
            The file.
        overwrite : bool
            Replace a file that holds something else.
        """
        target = Path(path).expanduser()
        content = as_text(self).encode()
        if target.exists() and not overwrite:
            if target.is_file() and target.stat().st_size == len(content) and target.read_bytes() == content:
                return
            raise FileExistsError(f"{target} exists: pass overwrite=True to replace it")
        target.parent.mkdir(parents=True, exist_ok=True)
        unfinished = target.with_name(f".{uuid.uuid4().hex}")
        try:
            unfinished.write_bytes(content)
            unfinished.replace(target)
        finally:
            unfinished.unlink(missing_ok=True)

    def apply(
        self, da: xr.DataArray, *, dim: Hashable | None = None, workers: int | None = None
    ) -> xr.DataArray:
        """Give spectra the same treatment. Nothing is learned from them, and no sample is read.

        Each gets the very result that it would have had in the first set. Their axis may have been
        recalibrated by up to two steps.

        Parameters
        ----------
        da : DataArray
            Spectra as they were before the first step.
        dim : str, optional
            The spectral dimension, if it is not named as before and cannot be found from names and units.
        workers : int, optional
            Threads for an array in memory; by default one for each core.

        Returns
        -------
        DataArray
            Lazy if the input is.
        """
        check_is_array(da)
        for stage in stages(self, da, dim, workers):
            da = calls.as_array(da, stage.operation, stage.keywords(da), stage.gives, stage.is_recalibrated)
        return da

    def describe(self) -> str:
        """A paragraph for the methods section of a paper, followed by the papers to cite."""
        return paragraph(self._record)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Recipe) and self._record == other._record

    def __hash__(self) -> int:
        return hash(json.dumps(self._record, sort_keys=True))

    def __repr__(self) -> str:
        return f"<Recipe: {', '.join(each['step'] for each in self._record['steps'])}>"


def as_text(recipe: Recipe) -> str:
    return json.dumps(recipe._record, indent=1, allow_nan=False) + "\n"


def from_text(content: bytes) -> Recipe:
    try:
        record = json.loads(content)
    except (ValueError, RecursionError):
        raise ValueError("it is not JSON, or is cut short. For a stored result, use Recipe.of") from None
    return Recipe(checked(record))


def stages(recipe: Recipe, da: xr.DataArray, dim: Hashable | None, workers: int | None) -> list[Stage]:
    return stages_of(recipe._record["steps"], da, dim, workers)


def as_recipe(given: Any) -> Recipe:
    """From one, from its file, or from a stored result."""
    if isinstance(given, Recipe):
        return given
    if not isinstance(given, str | os.PathLike):
        raise TypeError(f"recipe must be a Recipe or the path of one, not {type(given).__name__}")
    with suppress(OSError), Path(given).expanduser().open("rb") as file:
        if file.read(100).lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"{"):
            return Recipe.load(given)
    return Recipe.load(given) if Path(given).suffix.lower() == ".json" else Recipe.of(given)
