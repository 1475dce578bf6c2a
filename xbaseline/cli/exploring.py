"""The command `explore`: a file's explorer, with the code that opens it and a button that writes it."""

import sys
from argparse import Namespace
from collections.abc import Callable
from typing import Any

import xarray as xr

from ..engine.declaring.spelling import flag, spelt
from ..engine.history import file_name
from ..explorer import Choices, Origin, open_explorer
from ..explorer.code import in_python, shell_command
from ..extras import require
from ..methods.catalogue import METHODS
from ..readers.files.locations import as_path, is_url
from ..recipes.requests import cropped, cropped_keywords
from ..steps.keywords import despike_keywords
from ..writer import correct_file, sources
from ..writer.orders import ENDINGS, TARGET_KINDS
from . import batches, commands, flags

_NO_TARGET = "OUT.zarr"


def _opening(source: str | list[str], keywords: dict[str, Any]) -> str:
    given = (f"{name}={value!r}" for name, value in keywords.items() if value is not None)
    return f"xbaseline.open_spectra({', '.join([repr(source), *given])})"


def _origin(options: Namespace) -> Origin:
    reading = flags.reading_keywords(options)
    source = batches.as_one(options.sources)
    opening = _opening(source, {**reading, "storage_options": flags.storage_options(options)})
    words = [*options.sources, options.output or _NO_TARGET]
    words += ["--join"] if len(batches.expanded(options.sources)) > 1 else []
    for name, value in reading.items():
        if name != "dim":  # which is among the method's keywords
            words += [flag(name)] if value is True else [flag(name), value]
    words += [word for each in options.storage_option for word in ("--storage-option", each)]
    crop = ["--crop", *map(spelt, options.crop)] if options.crop else []
    if options.crop:
        given = [*map(in_python, options.crop), *[f"dim={options.dim!r}"] * bool(options.dim)]
        opening = f"xbaseline.crop({', '.join([opening, *given])})"
    read = {}
    if options.background:
        each = (_opening(path, commands.background_reading(path, options)) for path in options.background)
        given = [word for path in options.background for word in ("--background", path)]
        read["background"] = f"[{', '.join(each)}]", given
    if options.sigma:
        read["sigma"] = (
            _opening(options.sigma, commands.background_reading(options.sigma, options)),
            ["--sigma", options.sigma],
        )
    files = [source, *(options.background or ()), *filter(None, (options.sigma, options.model))]
    name = file_name(options.sources[0]) + " and others" * (len(options.sources) > 1)
    return Origin([f"import xbaseline; da = {opening}"], words, read, crop, name, files)


def _writer(options: Namespace) -> Callable[..., str]:
    def write(choices: Choices, overwrite: bool, progress: Callable[[str, int, int], None]) -> str:
        steps = {"crop": options.crop, "despike": False if choices.despiking is None else choices.despiking}
        asked: dict[str, Any] = (
            {"recipe": choices.recipe.recipe}
            if choices.recipe
            else {"method": choices.method, **steps, **choices.keywords}
        )
        counts = correct_file(
            batches.as_one(options.sources),
            options.output,
            read=flags.reading_keywords(options),
            storage_options=flags.storage_options(options),
            overwrite=overwrite,
            progress=progress,
            **asked,
        )
        print(outcome := f"{options.output}: {commands.summary(counts)}", flush=True)
        return outcome

    return write


def run(options: Namespace) -> None:
    require("panel", "explore", "The explorer")
    from ..explorer.writing import Writing

    targets = []
    if options.output and as_path(options.output).suffix.lower() not in TARGET_KINDS:
        raise ValueError(f"--output must end in {ENDINGS}, not {options.output}")
    if options.output and not is_url(options.output):
        targets = [as_path(options.output)]
        sources.check_apart(batches.as_one(options.sources), targets[0])

    def opened() -> tuple[xr.DataArray, Choices]:
        whole = commands.opened(options)
        keywords = cropped_keywords(whole, options.crop, commands.fitting_keywords(options, targets))
        choices = Choices(options.method, keywords, despike_keywords(flags.despiking(options)))
        return cropped(whole, options.crop, options.dim), choices

    da, choices = opened()
    writing = Writing(options.output, _writer(options))
    origin = _origin(options)
    explorer = open_explorer(da, METHODS, choices, options.band, origin, writing, opened)
    explorer.show(options.port, not options.no_browser)
    if stopped := writing.unfinished:
        origin = origin._replace(words=[*origin.words, *["--overwrite"] * stopped.overwrite])
        command = shell_command(origin, stopped.choices, METHODS[stopped.choices.method].keywords)
        commands.report("warning", f"{options.output} is unfinished. This resumes it:")
        print(command, file=sys.stderr)
