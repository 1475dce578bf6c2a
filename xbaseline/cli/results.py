"""The commands `plot` and `bands`. Both take raw spectra, or a finished result as it is."""

import math
import os
from argparse import Namespace
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import xarray as xr

from ..engine.checks import warn
from ..engine.running.measuring import SOURCES, Request
from ..extras import require
from ..methods.catalogue import DEFAULT_METHOD
from ..methods.unchanged import LINE
from ..plotting.band import LONGEST_SIDE
from ..plotting.measured import abscissa, measured_figure
from ..readers import open_spectra
from ..readers.files.locations import as_path, is_url
from ..readers.files.regions import Readable
from ..recipes.requests import cropped_keywords
from ..writer.orders import TARGET_KINDS, Order, Running, write
from . import batches, commands, flags

NO_METHOD = "none"
_NEED_NO_FIT = ("dim", "peaks")


def _figure_target(options: Namespace, name: str, given: str) -> Path:
    target = as_path(given)
    if target.suffix.lower() not in (".png", ".pdf", ".svg", ".jpg"):
        raise ValueError(f"{name} must end in .png, .pdf or .svg, not {target}")
    require("matplotlib", "plot", "Plotting").use("Agg")
    commands.check_target(options, target)
    return target


def _is_finished(da: xr.DataArray, keywords: Mapping[str, Any]) -> bool:
    """And nothing asks for another fit."""
    return "baseline_method" in da.attrs and da.name != "baseline" and set(keywords) <= set(_NEED_NO_FIT)


def _stored_flags(options: Namespace, da: xr.DataArray) -> dict[str, xr.DataArray]:
    """As keywords for spectra that are taken as they are."""
    found = {}
    for name in ("status", "doubt") if da.name == "corrected" else ():
        with suppress(ValueError):  # older results have no doubts
            source = batches.as_one(options.sources)
            stored = open_spectra(source, variable=name, storage_options=flags.storage_options(options))
            if set(stored.dims) < set(da.dims):
                found[f"stored_{name}"] = xr.DataArray(stored.variable)
    if not found and "baseline_method" in da.attrs:
        warn("the status and the doubts of the earlier fit are not at hand, so they are left out")
    return found


def plot(options: Namespace) -> None:
    target = _figure_target(options, "OUT", options.target)
    whole = commands.opened(options)
    keywords = cropped_keywords(whole, options.crop, commands.fitting_keywords(options, [target]))
    methods = options.method or [NO_METHOD if _is_finished(whole, keywords) else DEFAULT_METHOD]
    if methods == [NO_METHOD]:
        methods, keywords = None, keywords | _stored_flags(options, whole)
    accessor = commands.prepared(whole, options).baseline
    if options.band is None:
        pixels = (
            [flags.assignments(place.split(",")) for place in options.at] if options.at else options.pixels
        )
        figure = accessor.plot(methods, pixels=pixels, kind=options.kind or "spectra", **keywords)
    elif methods and len(methods) > 1:
        raise ValueError("--band draws one method at a time")
    else:
        if options.kind or options.at or options.pixels:
            warn("--band draws images, so --kind, --at and --pixels have no effect")
        figure = accessor.plot_band(options.band, methods and methods[0], **keywords)
    commands.save_figure(figure, target.resolve())
    print(f"wrote {target}")


def _request(options: Namespace) -> Request:
    limits = {name: (flags.literal(low), flags.literal(high)) for name, low, high in options.band}
    if len(limits) < len(options.band):
        raise ValueError("two bands have the same name")
    ratios = {}
    for text in options.ratio:  # a band's name may hold a slash itself
        pairs = [(text[:at], text[at + 1 :]) for at, sign in enumerate(text) if sign == "/"]
        if not pairs:
            raise ValueError(
                f"--ratio takes two bands' names with a slash between them, such as D/G, not {text!r}"
            )
        ratios[text] = next((pair for pair in pairs if set(pair) <= set(limits)), pairs[0])
    return Request.checked(limits, ratios, is_over_line=options.method == LINE)


class _Drawing:
    """Of the table that a run writes, thinned to what a figure can show."""

    def __init__(self, target: Path | None, against: str | None) -> None:
        self._target, self._against = target, against
        self.sources = ""

    def check(self, template: xr.Dataset) -> None:
        self.sources = template.attrs[SOURCES]
        if self._target:
            abscissa(template.status, self._against)

    def draw(self, template: xr.Dataset, values: Mapping[str, Readable]) -> None:
        if not self._target:
            return
        pixels = template.status.sizes
        longest = LONGEST_SIDE ** (2 / max(sum(size > 1 for size in pixels.values()), 1))
        steps = {dim: slice(None, None, math.ceil(size / longest)) for dim, size in pixels.items()}
        thinned = {
            name: each[tuple(steps.get(dim, slice(None)) for dim in template[name].dims)]
            for name, each in values.items()
        }
        found = template.isel(steps).copy(data=thinned)
        commands.save_figure(measured_figure(found, self._against), self._target.resolve())


def bands(options: Namespace) -> None:
    if Path(options.target).suffix.lower() not in (".csv", ".xlsx", ".nc") or is_url(options.target):
        raise ValueError(f"OUT must be a file that ends in .csv, .xlsx or .nc, not {options.target}")
    if options.against and not options.plot:
        raise ValueError("--against is for the figure: add --plot FILE")
    request = _request(options)
    figure = _figure_target(options, "--plot", options.plot) if options.plot else None
    keywords = commands.fitting_keywords(options, [as_path(options.target), *filter(None, [figure])])
    method = None if options.method in (LINE, NO_METHOD) else options.method or DEFAULT_METHOD
    if options.recipe and options.method == NO_METHOD:
        raise ValueError("a recipe has its own steps and settings, so it takes no method=")
    # Text may take long to open, and is never a result that says so.
    may_be_result = any(
        os.path.isdir(each) or TARGET_KINDS.get(Path(each).suffix.lower(), "csv") != "csv"
        for each in options.sources
    )
    if may_be_result and not options.recipe:
        da = commands.opened(options)
        if method is None or (not options.method and _is_finished(da, keywords)):
            method, keywords = None, keywords | _stored_flags(options, da)
    given = {
        name: value
        for name in ("recipe", "crop", "like_source")
        if (value := getattr(options, name)) is not None
    }
    drawing = _Drawing(figure, options.against)
    order = Order(method, keywords, {**given, "despike": flags.despiking(options)}, [], request, drawing)
    running = Running(options.overwrite, options.workers, None, flags.storage_options(options))
    with commands.cluster(options.scheduler):
        counts = write(
            batches.as_one(options.sources), options.target, order, flags.reading_keywords(options), running
        )
    print(f"{options.target}: {commands.summary(counts)}; the errors are from the {drawing.sources}")
    if figure:
        print(f"wrote {figure}")
