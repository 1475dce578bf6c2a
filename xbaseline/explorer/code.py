"""The Python and the shell command that reproduce a page."""

import keyword
import os
import re
import shlex
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..engine.axis import Axis
from ..engine.axis.ranges import as_pairs, as_places
from ..engine.declaring.keywords import Keyword
from ..engine.declaring.rules import FLAG
from ..engine.declaring.spelling import flag, spelt
from ..steps.keywords import SPIKE_FLAGS
from .bands import BAND, MEAN, RATIO, Mapped, measuring_keywords
from .fitting import Choices, Pixel, Planned


class Origin(NamedTuple):
    """Where the spectra came from. By default they are a notebook's `da`."""

    lines: Sequence[str] = ()  # of Python, that make `da`
    words: Sequence[str] = ("IN", "OUT")  # that follow `xbaseline correct`
    # Keywords that were read from files: their Python, and their flags.
    read: Mapping[str, tuple[str, Sequence[str]]] = {}
    crop: Sequence[str] = ()  # further words, unless a recipe does that
    name: str = ""
    files: Sequence[Any] = ()  # to watch for changes


def _is_plain(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(map(_is_plain, value))
    return value is None or isinstance(value, int | float | str)


def in_python(value: Any) -> str:
    if isinstance(value, list | tuple):
        items = ", ".join(map(in_python, value))
        return f"[{items}]" if isinstance(value, list) else f"({items})"
    if isinstance(value, float) and not np.isfinite(value):
        return f"float({str(value)!r})"
    return repr(value) if isinstance(value, str) else spelt(value)


def arguments(values: Mapping[Any, str]) -> str:
    """As keywords if their names allow, or else as a dict."""
    if all(isinstance(name, str) and name.isidentifier() and not keyword.iskeyword(name) for name in values):
        return ", ".join(f"{name}={text}" for name, text in values.items())
    return "{" + ", ".join(f"{name!r}: {text}" for name, text in values.items()) + "}"


def indices_within(axis: Axis, low: float, high: float) -> np.ndarray:
    """Of the array's points in a range; if there is none, of the nearest."""
    inside = np.flatnonzero((axis.x >= low) & (axis.x <= high))
    nearest = [np.abs(axis.x - np.clip(low, axis.x[0], axis.x[-1])).argmin()]
    return np.sort(np.arange(len(axis.x))[axis.order][inside if len(inside) else nearest])


def _selection(da: xr.DataArray, axis: Axis, low: float, high: float) -> str:
    """The call that takes `indices_within` from an array."""
    indices = indices_within(axis, low, high)
    index = da.indexes.get(axis.dim) if axis.name == axis.dim else None
    if isinstance(axis.order, slice) and index is not None and index.dtype.kind in "iuf":
        labels = [float(end) if np.isfinite(end) else None for end in np.array([low, high])[axis.order]]
        if np.array_equal(np.arange(len(index))[index.slice_indexer(*labels)], indices):
            return f"sel({arguments({axis.dim: 'slice' + in_python(tuple(labels))})})"
    is_run = indices[-1] - indices[0] == len(indices) - 1
    text = f"slice({indices[0]}, {indices[-1] + 1})" if is_run else str(indices.tolist())
    return f"isel({arguments({axis.dim: text})})"


def _spectra(choices: Choices) -> str:
    """As they reach the method."""
    if choices.despiking is None:
        return "da"
    own = {
        **choices.despiking,
        **{name: choices.keywords[name] for name in ("dim",) if name in choices.keywords},
    }
    return f"xbaseline.despike({', '.join(['da', *(f'{k}={in_python(v)}' for k, v in own.items())])})"


def _keywords(origin: Origin, choices: Choices) -> list[str]:
    """An array stands as the name of its keyword."""
    texts = {name: in_python(value) if _is_plain(value) else name for name, value in choices.keywords.items()}
    return [f"{name}={origin.read[name][0] if name in origin.read else text}" for name, text in texts.items()]


def _correction(origin: Origin, choices: Choices) -> str:
    if choices.recipe:
        return f"xbaseline.Recipe.load({choices.recipe.name!r}).apply(da)"
    texts = [repr(choices.method), *_keywords(origin, choices)]
    return f"{_spectra(choices)}.baseline.correct({', '.join(texts)})"


def image_code(origin: Origin, da: xr.DataArray, planned: Planned, mapped: Mapped) -> str | None:
    """What the map shows. None while a ratio lacks its reference."""
    axis, choices = planned.plan.axis, planned.choices
    if mapped.quantity == MEAN and mapped.band:
        return f"flat.{_selection(da, axis, *mapped.band)}.mean({axis.dim!r})"
    request = mapped.request(axis)
    if mapped.quantity == RATIO and not request.ratios:
        return None
    texts = ["{" + ", ".join(f"{name!r}: {in_python(ends)}" for name, ends in request.limits.items()) + "}"]
    texts += [f"ratios={request.ratios!r}"] if request.ratios else []
    if choices.recipe:
        texts += [
            "method=None",
            *(f"{key}={each!r}" for key, each in measuring_keywords(planned.plan).items()),
        ]
    else:
        texts += [f"method={choices.method!r}", *_keywords(origin, choices)]
    picked = f"pair={RATIO!r}" if mapped.quantity == RATIO else f"band={BAND!r}"
    spectra = "flat" if choices.recipe else _spectra(choices)
    return f"{spectra}.baseline.bands({', '.join(texts)}).{mapped.quantity}.sel({picked})"


def python_code(origin: Origin, choices: Choices, pixel: Pixel, image: str | None) -> str:
    shown = (
        [f"spectrum = flat.isel({arguments({dim: str(at) for dim, at in pixel.items()})})"] if pixel else []
    )
    shown += [f"image = {image}"] if image else []
    return "\n".join([*origin.lines, f"flat = {_correction(origin, choices)}", "; ".join(shown)]).strip()


def _flag_words(name: str, definition: Keyword, value: Any) -> list[str]:
    if definition.rule is as_pairs:
        pairs = ([None if end == -np.inf else end for end in ends] for ends in value)  # -inf is like a flag
        return [word for ends in pairs for word in (flag(name), *map(spelt, ends))]
    if definition.rule is FLAG:
        return [flag(name if value else f"no_{name}")]
    text = ",".join(map(spelt, value)) if definition.rule is as_places else spelt(value)
    return [f"{flag(name)}={text}"] if text.startswith("-") else [flag(name), text]


def _quoted_for_windows(word: str) -> str:
    """For cmd and PowerShell alike. `subprocess.list2cmdline` leaves their own signs, such as &, bare."""
    if re.fullmatch(r"[\w.:/\\=+-]+", word):
        return word
    return '"' + re.sub(r'(\\*)("|\Z)', lambda found: 2 * found[1] + 2 * found[2], word) + '"'


def command_line(words: Sequence[str]) -> str:
    return " ".join(map(_quoted_for_windows, words)) if os.name == "nt" else shlex.join(words)


def shell_command(origin: Origin, choices: Choices, definitions: Mapping[str, Keyword]) -> str:
    words = ["xbaseline", "correct", *origin.words]
    if choices.recipe:
        return command_line([*words, "--recipe", choices.recipe.name])
    words += origin.crop
    if choices.despiking is not None:
        given = {name: value for name, value in choices.despiking.items() if value is not None}
        own = [(flag(SPIKE_FLAGS[name]), spelt(given[name])) for name in SPIKE_FLAGS if name in given]
        words += [word for pair in own for word in pair] or ["--despike"]
    words += ["--method", choices.method]
    lacking = ["despike's model="] if (choices.despiking or {}).get("model") else []
    for name, value in choices.keywords.items():
        if name in origin.read:
            words += origin.read[name][1]
        elif _is_plain(value):
            words += _flag_words(name, definitions[name], value)
        else:
            lacking.append(f"{name}=")
    if not lacking:
        return command_line(words)
    gap = "\n" if os.name == "nt" else "  "  # cmd would pass a remark on as arguments
    return f"{command_line(words)}{gap}# but without the array in {', '.join(lacking)}"
