"""From what a call or a command asks to have written to a run. All that can be refused is refused first."""

import functools
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeAlias

import xarray as xr
from dask.base import tokenize

from ..engine import history
from ..engine.axis.finding import find_axis
from ..engine.axis.quantities import without_units
from ..engine.checks import check_spectra, warnings_as_notes
from ..engine.declaring.rules import FLAG, FlagOr, OneOf, Whole
from ..engine.running.chunking import reading_chunks
from ..engine.running.measuring import Request
from ..methods.catalogue import DEFAULT_METHOD, MethodName
from ..readers import open_spectra
from ..readers.files.locations import Remote, as_path, is_url
from ..readers.files.regions import Readable
from ..readers.text.form import FORM
from ..recipes import as_recipe, requests, stages
from ..recipes.stages import Stage
from ..steps.keywords import despike_keywords
from . import bucket, partial, sources
from .counts import Counts
from .fingerprint import fingerprint
from .pipeline import placeholder
from .run import Converter, Run, Wanted
from .running import Runner
from .tables import Style, converter
from .tiling import SHARD_CHUNKS

Source: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]] | xr.DataArray

TARGET_KINDS = {
    **{".zarr": "zarr", ".csv": "csv", ".xlsx": "xlsx"},
    **dict.fromkeys((".nc", ".nc4", ".netcdf"), "netcdf"),
}
ENDINGS = ".zarr, .nc, .csv or .xlsx"


class Viewer(Protocol):
    """It is shown a result's labels before the work, and its values before they are gone."""

    def check(self, template: xr.Dataset) -> None: ...

    def draw(self, template: xr.Dataset, values: Mapping[str, Readable]) -> None: ...


class Order(NamedTuple):
    method: MethodName | None  # None leaves the baseline as it is
    keywords: Mapping[str, Any]
    options: Mapping[str, Any]  # those of the recipe, the steps, the shards and the tables that were given
    further: list[str]
    bands: Request | None = None
    viewer: Viewer | None = None


class Running(NamedTuple):
    overwrite: bool
    workers: int | None
    progress: bool | Callable[[str, int, int], None] | None
    storage_options: Mapping[str, Any] | None


def located(target: str | os.PathLike[str], options: Mapping[str, Any] | None) -> tuple[Path | Remote, str]:
    """The target's place, and its kind."""
    kind = TARGET_KINDS.get(Path(target).suffix.lower())
    if is_url(target):
        if kind != "zarr":
            raise ValueError(f"the target {target!r} is a URL, so it must end in .zarr")
        return Remote(str(target), options), kind
    if kind is None:
        raise ValueError(f"the target {str(target)!r} must end in {ENDINGS}")
    return as_path(target).resolve(), kind


def _chunks_in_a_shard(shards: Any, kind: str) -> int:
    """Zero means no shards."""
    if shards is None or (count := FlagOr(Whole(1))("shards", shards)) is False:
        return 0
    if kind != "zarr":
        raise ValueError("only Zarr has shards: write to a .zarr, or leave them out")
    return SHARD_CHUNKS if count is True else int(count)


def _style(options: Mapping[str, Any], kind: str) -> tuple[bool, str | None]:
    is_alike = FLAG("like_source", options.get("like_source", kind == "xlsx"))
    if (orientation := options.get("orientation")) is not None:
        OneOf(("rows", "columns"))("orientation", orientation)
    if (is_alike or orientation) and kind not in ("csv", "xlsx"):
        raise ValueError(
            f"{'orientation' if orientation else 'like_source'}= is for tables: write .csv or .xlsx"
        )
    return is_alike, orientation


def _from_recipe(order: Order, da: xr.DataArray, workers: int | None) -> list[Stage]:
    options, dim = order.options, order.keywords.get("dim")
    given = [name for name in ("crop", "normalise") if options.get(name) not in (None, False)]
    given += ["despike"] * (despike_keywords(options.get("despike")) is not None)
    given += ["method"] * (order.method not in (None, DEFAULT_METHOD))
    if given := given + [name for name in order.keywords if name != "dim"]:
        raise ValueError(f"a recipe has its own steps and settings, so it takes no {given[0]}=")
    series = stages(as_recipe(options["recipe"]), da, dim, workers)
    if odd := [each.gives for each in series if each.gives not in ("spectra", "corrected", "divided")]:
        raise ValueError(f"the recipe gives the {odd[0]} rather than spectra: take it from corrected spectra")
    methods = requests.methods_in(series)
    if order.further and len(methods) != 1:
        raise ValueError(
            f"the recipe has {len(methods)} baselines, so there is no one {order.further[0]} to store"
        )
    if "uncertainty" in order.further and not methods[0].check_uncertainty:
        raise ValueError(
            f"{methods[0].name} has no uncertainty: only the default method can tell how sure it is"
        )
    return series


def _wanted(order: Order, da: xr.DataArray, workers: int | None) -> Wanted:
    bands, is_recipe = order.bands, order.options.get("recipe") is not None
    if is_recipe:
        series = _from_recipe(order, da, workers)
    else:
        series = requests.asked_for(da, order.method, {**order.keywords, "workers": workers}, order.options)
    # Only a method gives a status and doubts, and measures bands.
    can_measure = series[-1].gives == "corrected" and not (bands and bands.is_over_line and is_recipe)
    if not (can_measure if bands else requests.methods_in(series)):
        with warnings_as_notes():  # the stage gives them in its turn
            series.append(requests.as_they_are({"dim": series[0].keywords(da).get("dim")}))
    return Wanted(series, order.further, bands)


class _Opened(NamedTuple):
    da: xr.DataArray
    name: str
    state: str
    check_unchanged: Callable[[], None]


def _given(da: xr.DataArray, read: Mapping[str, Any], place: Path | Remote) -> _Opened:
    check_spectra(da)
    if given := [name for name, value in read.items() if value is not None and name != "dim"]:
        raise ValueError(f"{given[0]}= is for reading a file, and the source is an array")
    if os.path.exists(path := str(da.encoding.get("source") or "")):
        sources.check_apart(path, place)
    da = without_units(da)
    if da.chunks is None and not da.variable._in_memory:  # as xarray opens a file
        da = da.chunk(reading_chunks(da.variable, find_axis(da, read["dim"])[0]))
    if form := da.encoding.get(FORM):  # its rows may have been picked or sorted since
        da = da.copy(deep=False)
        da.encoding[FORM] = form._replace(fields=[], source=None)
    if text := da.attrs.get(history.ATTRIBUTE):
        da = da.assign_attrs({history.ATTRIBUTE: history.with_values(text)})
    return _Opened(da, "the array", tokenize(da), lambda: None)


def _read(source: Any, read: dict[str, Any], place: Path | Remote, runner: Runner) -> Callable[[], _Opened]:
    """Opening may take long, so it waits until the target has been checked."""
    origin = Remote(str(source), read["storage_options"]) if is_url(source) else source
    survey = sources.survey(origin, runner)
    survey.check_apart(place)
    state = survey.state
    name = str(source) if isinstance(source, str | os.PathLike) else "the source"

    def check_unchanged() -> None:
        if sources.survey(origin, runner).state != state:
            raise RuntimeError(f"{name} changed while it was being read: run again")

    return lambda: _Opened(open_spectra(source, **read), name, state, check_unchanged)


def _check_target(place: Path | Remote, order: Order, overwrite: bool) -> None:
    for path in (order.keywords.get("model"), order.options.get("recipe")):
        if isinstance(path, str | os.PathLike) and os.path.exists(path):
            sources.check_apart(path, place)
    if isinstance(place, Remote):
        bucket.check_free(place, overwrite)
    else:
        partial.check_replaceable(place, overwrite)


def _then_look(
    convert: Converter, order: Order, template: xr.Dataset, values: Mapping[str, Readable], path: Path
) -> None:
    convert(values, path)
    if order.viewer:
        order.viewer.draw(template, values)


def write(
    source: Source, target: str | os.PathLike[str], order: Order, read: Mapping[str, Any], running: Running
) -> Counts:
    read = {"variable": None, "dim": order.keywords.get("dim"), **read}
    source = source if isinstance(source, str | os.PathLike | xr.DataArray) else list(source)
    if is_url(source):
        read.setdefault("storage_options", running.storage_options)
    elif running.storage_options and not is_url(target):
        raise ValueError("storage_options is for URLs, and neither the source nor the target is one")
    place, kind = located(target, running.storage_options)
    if order.further and kind == "csv":
        raise ValueError(
            f"CSV holds only the corrected spectra: write .zarr, .nc or .xlsx to keep the {order.further[0]}"
        )
    in_a_shard = _chunks_in_a_shard(order.options.get("shards"), kind)
    is_alike, orientation = _style(order.options, kind)
    workers = None if running.workers is None else Whole(1)("workers", running.workers)
    runner = Runner(workers, sys.stderr.isatty() if running.progress is None else running.progress)
    opening = (
        functools.partial(_given, source, read, place)
        if isinstance(source, xr.DataArray)
        else _read(source, read, place, runner)
    )
    _check_target(place, order, running.overwrite)
    da, name, state, check_unchanged = opening()
    if not da.size:
        raise ValueError(f"{name}: it holds no spectra")
    run = Run(da, name, _wanted(order, placeholder(da), workers), in_a_shard, runner, check_unchanged)
    if order.viewer:
        order.viewer.check(run.template)
    # Credentials may be renewed between a run and its resumption.
    choices = (
        order.further,
        order.bands,
        in_a_shard,
        run.pipeline.template.attrs,
        {**read, "storage_options": None},
    )
    settings = fingerprint(run.pipeline.fitting, state, run.source.tiling, *choices)
    if isinstance(place, Remote):
        return run.to_bucket(place, settings)
    if kind == "zarr":
        return run.to_folder(place, None, settings, running.overwrite)
    style = Style(da.encoding.get(FORM) if is_alike else None, orientation)
    axis = run.pipeline.plans[-1].axis.name
    convert = run.as_netcdf if kind == "netcdf" else converter(kind, run.template, axis, style)
    return run.to_folder(
        place, functools.partial(_then_look, convert, order, run.template), settings, running.overwrite
    )
