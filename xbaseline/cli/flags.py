"""Flags, made from the keywords of the Python interface."""

import argparse
import ast
import re
from collections.abc import Sequence
from typing import Any

from ..accessor import defaults
from ..methods import METHODS

NATIVE = [name for name in METHODS if name not in ("apply", "pybaselines")]
_RANGES = ("exclude", "regions")
_READING = {
    "variable": "the variable, block or column to read",
    "dim": "the spectral dimension",
    "layout": "text: columns, rows or long",
    "axis": "text: the column of the spectral axis, by heading or number from 0",
    "delimiter": "text: one character, 'tab' or 'space'",
    "decimal": "text: . or ,",
    "encoding": "text: such as cp1250",
}
_HELP = {
    "exclude": "leave this range out of the fit; repeatable",
    "regions": "a peak region for mcals; repeatable",
    "peaks": "up, or down for transmittance and reflectance",
    "spacing": "index (default), or coordinate to allow for gaps in the axis",
    "lam": "smoothness: a number, or auto",
    "model": "from 'xbaseline learn'",
}
_FITTING = list(dict.fromkeys([*_HELP, *(key for name in NATIVE for key in defaults(name))]))
_FITTING = [name for name in _FITTING if name not in ("dim", "where", "workers")]


def flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def as_flags(message: str) -> str:
    """Reword the keywords that a message tells the user to pass."""
    message = message.replace("overwrite=True", "--overwrite")
    pattern = rf"(?<![\w-])({'|'.join([*_READING, 'spacing', 'peaks'])})=(?:('[^']*'|\d+)|(?=[\s:,;]|$))"
    return re.sub(pattern, lambda found: f"{flag(found[1])} {found[2] or ''}".rstrip(), message)


def literal(text: str) -> Any:
    """A number, True, False, None or a list, where the text spells one; otherwise the text."""
    for convert in (int, float, lambda text: ast.literal_eval(text.capitalize() if text.isalpha() else text)):
        try:
            return convert(text)
        except (ValueError, SyntaxError):
            continue
    return text


def split_ranges(arguments: Sequence[str]) -> list[str]:
    """Let a range be written 900:1000 or 900,1000 as well as 900 1000."""
    number, joined = r"[-+]?[\d.]+(?:e[-+]?\d+)?", "\0".join(arguments)
    pattern = rf"(--(?:exclude|regions|band))[\0=]({number})[:,]({number})(?=\0|$)"
    return re.sub(pattern, "\\1\0\\2\0\\3", joined).split("\0") if arguments else []


def add_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading", "Needed only where a file is ambiguous.")
    for name, text in _READING.items():
        group.add_argument(flag(name), help=text)


def _add_keywords(group: Any, names: Sequence[str]) -> None:
    for name in names:
        users = [method for method in NATIVE if name in defaults(method)]
        spellings, text = dict.fromkeys([flag(name), f"--{name}"]), _HELP.get(name, "for " + ", ".join(users))
        default = defaults(users[0])[name]
        details: dict[str, Any] = {"type": literal, "metavar": "VALUE"}
        if name in _RANGES:
            details.update(action="append", nargs=2, metavar=("LOW", "HIGH"))
        elif name == "lam":
            details.update(action="append")
        elif name == "model":
            details = {"metavar": "MODEL.nc"}
        elif name == "denoise":
            details.update(nargs="?", const=True)
        elif isinstance(default, bool):
            details = {"action": argparse.BooleanOptionalAction}
        first, *others = spellings
        group.add_argument(first, dest=name, help=text, **details)
        for other in others:
            group.add_argument(other, dest=name, help=argparse.SUPPRESS, **details)


def add_learning(parser: argparse.ArgumentParser) -> None:
    _add_keywords(
        parser.add_argument_group("fitting"), [name for name in _FITTING if name in defaults("learn")]
    )


def add_fitting(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("fitting", "'xbaseline methods NAME' explains a method's flags.")
    _add_keywords(group, _FITTING)
    group.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="for pybaselines.NAME; repeatable"
    )


def assignments(items: Sequence[str]) -> dict[str, Any]:
    if wrong := [item for item in items if "=" not in item]:
        raise ValueError(f"{wrong[0]!r} must be written NAME=VALUE")
    return {
        name.strip(): literal(value.strip()) for name, _, value in (item.partition("=") for item in items)
    }


def reading_keywords(options: argparse.Namespace) -> dict[str, Any]:
    return {name: value for name in _READING if (value := getattr(options, name)) is not None}


def fitting_keywords(options: argparse.Namespace) -> dict[str, Any]:
    keywords = {
        name: value for name in (*_FITTING, "dim") if (value := getattr(options, name, None)) is not None
    }
    if len(keywords.get("lam", ())) == 1:
        keywords["lam"] = keywords["lam"][0]
    return {**keywords, **assignments(getattr(options, "set", []))}
