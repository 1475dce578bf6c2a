"""Flags, made from the keywords of the Python interface."""

import argparse
import re
import sys
from collections.abc import Sequence
from typing import Any

from ..engine.axis.known import known_spectra
from ..engine.axis.ranges import as_pairs, as_places
from ..engine.declaring.rules import FLAG, FlagOr, spectra_array
from ..engine.declaring.spelling import flag, is_number, literal, number_list
from ..methods.catalogue import DEFAULT_METHOD, METHODS
from ..steps.keywords import SPIKE_FLAGS

NATIVE = {name: method for name, method in METHODS.items() if not method.passed_on}
_KEYWORDS = {name: keyword for method in NATIVE.values() for name, keyword in method.keywords.items()}
_READING = {
    "variable": "the variable, block or column to read",
    "dim": "the spectral dimension",
    "layout": "text or plain arrays: columns, rows or long",
    "axis": "the spectral axis: a column, by heading or number from 0, or an array",
    "delimiter": "text: one character, 'tab' or 'space'",
    "decimal": "text: . or ,",
    "encoding": "text: such as cp1250",
}
_HELP = {
    "lam": "smoothness: a number, or auto",
    "exclude": "leave this range out of the fit; repeatable",
    "peaks": "up; down for transmittance; or both",
    "background": "a measured slide, solvent or blank; repeatable",
    "model": "from 'xbaseline learn'",
    "sigma": "each point's standard deviation, for the least-squares methods",
    "breaks": "detector joins, whose sides are fitted alone",
    "spacing": "index (default), or coordinate to allow for gaps in the axis",
    "precision": "double, to keep all arithmetic in float64",
}
COMMON = ("lam", "exclude", "peaks", "background")
_MOST_USERS = 5  # methods that are named in a flag's help
_FITTING = [name for name in {**_HELP, **_KEYWORDS} if name not in ("dim", "where", "workers")]


def _spellings(rule: Any) -> set[str]:
    return {
        each
        for name, keyword in _KEYWORDS.items()
        if keyword.rule is rule
        for each in (flag(name), f"--{name}")
    }


_RANGE_FLAGS = {"--band", "--crop", *_spellings(as_pairs)}
_LIST_FLAGS = {"--normalise", "--normalize", *_spellings(as_places)}


def as_flags(message: str) -> str:
    """Reword the keywords that a message tells the user to pass."""
    message = re.sub(r"\b(overwrite|interpolate)=True", r"--\1", message)
    message = re.sub(r"\b(like_source|orientation)= is", lambda found: f"{flag(found[1])} is", message)
    message = re.sub(r"(so it takes no )(\w+)=$", lambda found: found[1] + flag(found[2]), message)
    message = message.replace("storage_options is", "--storage-option is")
    message = re.sub(r" needs (\w+)=$", lambda found: f" needs {flag(found[1])}", message)
    pattern = rf"(?<![\w-])({'|'.join([*_READING, 'spacing', 'peaks'])})=(?:('[^']*'|\d+)|(?=[\s:,;]|$))"
    return re.sub(pattern, lambda found: f"{flag(found[1])} {found[2] or ''}".rstrip(), message)


def _ends(text: str) -> list[str] | None:
    ends = text.replace(",", ":").split(":")
    is_range = len(ends) == 2 and all(isinstance(literal(end), int | float) for end in ends)
    return ends if is_range else None


def regrouped(arguments: Sequence[str]) -> list[str]:
    """Let numbers be written 900:1000, 900,1000 or 900 1000, without a list taking in IN and OUT."""
    words: list[str] = []
    for word in arguments:
        name, _, value = word.partition("=")
        last, _, so_far = (words or [""])[-1].partition("=")
        if last in _LIST_FLAGS and all(map(is_number, re.split("[,:]", f"{so_far or 0},{word}"))):
            words[-1] = f"{last}={so_far},{word}" if so_far else f"{last}={word}"
        elif name in _RANGE_FLAGS and (ends := _ends(value)):
            words += [name, *ends]
        elif words and words[-1] in _RANGE_FLAGS and (ends := _ends(word)):
            words += ends
        else:
            words.append(word)
    return words


class Once(argparse.Action):
    """For a flag with one value. argparse itself would drop the earlier of two without a word."""

    def __call__(
        self, parser: Any, namespace: argparse.Namespace, values: Any, option_string: str | None = None
    ) -> None:
        given = vars(namespace).setdefault("flags_given", set())
        if self.dest in given and getattr(namespace, self.dest) != values:
            print(
                f"xbaseline: warning: {option_string} is given twice, and only the last counts",
                file=sys.stderr,
            )
        given.add(self.dest)
        setattr(namespace, self.dest, values)


def add_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading", "Needed only where a file is ambiguous.")
    for name, text in _READING.items():
        group.add_argument(flag(name), help=text)
    group.add_argument("--interpolate", action="store_true", help="put joined files on the first one's axis")
    group.add_argument(
        "--storage-option",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="for URLs, such as anon=true; repeatable",
    )


def _places(text: str) -> list[Any]:
    return as_places("", number_list(text))


def _add_keywords(group: Any, names: Sequence[str]) -> None:
    for name in names:
        users = [method for method in NATIVE if name in NATIVE[method].keywords]
        spellings = dict.fromkeys([flag(name), f"--{name}"])
        more = f" and {len(users) - _MOST_USERS + 1} more" if len(users) > _MOST_USERS else ""
        text = _HELP.get(name, f"for {', '.join(users[: _MOST_USERS - bool(more)])}{more}")
        rule = _KEYWORDS[name].rule
        details: dict[str, Any] = {"type": literal, "metavar": "VALUE"}
        if rule is as_pairs:
            details.update(action="append", nargs=2, metavar=("LOW", "HIGH"))
        elif rule is as_places:
            details = {"type": _places, "action": "extend", "metavar": "X,X,..."}
        elif rule is known_spectra:
            details = {"action": "append", "metavar": "FILE"}
        elif rule is spectra_array:
            details = {"metavar": "FILE"}
        elif name == "lam":
            details.update(action="append")
        elif name == "model":
            details = {"metavar": "MODEL.nc"}
        elif isinstance(rule, FlagOr):
            details.update(nargs="?", const=True)
        elif rule is FLAG:
            details = {"action": argparse.BooleanOptionalAction}
        first, *others = spellings
        group.add_argument(first, dest=name, help=text, **details)
        for other in others:
            group.add_argument(other, dest=name, help=argparse.SUPPRESS, **details)


def add_preparing(group: Any) -> None:
    group.add_argument(
        "--crop", nargs=2, type=literal, metavar=("LOW", "HIGH"), help="keep only this range of the axis"
    )
    group.add_argument("--despike", action="store_true", help="remove cosmic rays")


def _add_spike_limits(group: Any) -> None:
    implied = "for --despike, which it implies"
    group.add_argument(
        "--spike-threshold",
        type=float,
        metavar="SD",
        help=f"{implied}: the least height, in standard deviations of the noise (default: 6)",
    )
    group.add_argument(
        "--spike-width", type=int, metavar="POINTS", help=f"{implied}: the most points in a spike"
    )


def add_learning(group: Any) -> None:
    _add_spike_limits(group)
    # With these two, nothing would be learned.
    taken = set(METHODS[DEFAULT_METHOD].keywords) - {"lam", "model"}
    _add_keywords(group, [name for name in _FITTING if name in taken])


def add_common_fitting(group: Any) -> None:
    _add_keywords(group, COMMON)


def add_further_fitting(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("fitting")
    _add_keywords(group, [name for name in _HELP if name not in COMMON])
    _add_spike_limits(group)
    group = parser.add_argument_group(
        "each method's own", "'xbaseline methods NAME' explains a method's flags."
    )
    _add_keywords(group, [name for name in _FITTING if name not in _HELP])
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
    keywords = {name: value for name in _READING if (value := getattr(options, name)) is not None}
    return keywords | ({"interpolate": True} if options.interpolate else {})


def despiking(options: argparse.Namespace) -> bool | dict[str, Any]:
    given = {keyword: getattr(options, name, None) for keyword, name in SPIKE_FLAGS.items()}
    return {keyword: value for keyword, value in given.items() if value is not None} or options.despike


def storage_options(options: argparse.Namespace) -> dict[str, Any] | None:
    return assignments(options.storage_option) or None


def fitting_keywords(options: argparse.Namespace) -> dict[str, Any]:
    keywords = {
        name: value for name in (*_FITTING, "dim") if (value := getattr(options, name, None)) is not None
    }
    if len(keywords.get("lam", ())) == 1:
        keywords["lam"] = keywords["lam"][0]
    return {**keywords, **assignments(getattr(options, "set", []))}
