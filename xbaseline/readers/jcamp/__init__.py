"""JCAMP-DX: blocks of labelled records, some of which are tables."""

import re
from collections.abc import Iterator
from itertools import chain

import xarray as xr

from ..arrange import Column, labelled
from ..entries import one_or_all
from ..errors import FormatError
from ..files.source import Source
from ..text.headings import SIGNALS, axis_name, read_heading
from .tables import Table, decode

REPEATS_LIMIT = 2**22  # values in a file, beyond one for each character
_TELLING = re.compile(
    r'^[ \t"]*+##[ \t]*+(JCAMP.?DX|XY.?DATA|XY.?POINTS)[ \t]*+=', re.MULTILINE | re.IGNORECASE
)
_NOT_A_NUMBER = re.compile(r"(?<=[\s,])[-+]?(NaN|nan|NAN)(?![^\s,;])")
_LONGEST_VALUE = 1000  # characters
_TABLES = ("XYDATA", "XYPOINTS", "PEAKTABLE", "DATATABLE")
# In NTUPLES, each of these lists a value for each variable. They stand for these labels of x and of y.
_LISTS = {
    "FIRST": ("FIRSTX", ""),
    "LAST": ("LASTX", ""),
    "FACTOR": ("XFACTOR", "YFACTOR"),
    "UNITS": ("XUNITS", "YUNITS"),
    "VARDIM": ("", "NPOINTS"),
    "VARNAME": ("", "VARIABLE"),
}
_USED = {"TITLE", "DATATYPE", "PAGE", "SYMBOL", "DELTAX", "BLOCKS", *_LISTS, *chain(*_LISTS.values())} - {""}


def recognises(source: Source) -> bool:
    return bool(_TELLING.search(source.first_lines))


def _page(labels: dict[str, str], form: str) -> Table:
    """A page of NTUPLES, labelled as a plain table would be."""
    symbols = [each.strip().upper() for each in labels.get("SYMBOL", "").split(",")]
    used = re.match(r"\((\w+)\+\+\((\w+)|\((\w)(\w)", form)
    x, y = [each for each in used.groups() if each] if used else ("", "")
    if not used or x not in symbols or y not in symbols:
        raise FormatError("it is a JCAMP-DX file with a page whose variables are not among its symbols")
    own = {}
    for key, names in _LISTS.items():
        listed = dict(zip(symbols, labels.get(key, "").split(","), strict=False))
        own.update({name: listed.get(symbol, "").strip() for name, symbol in zip(names, (x, y), strict=True)})
    own["NPOINTS"] = labels.pop("NPOINTS", own["NPOINTS"])
    title = own["VARIABLE"] if y in "RI" else labels.get("PAGE", "")
    return Table(
        title, labels | {key: each for key, each in own.items() if each}, form, [], is_minor=y == "I"
    )


def _links(labels: dict[str, str]) -> bool:
    return "TITLE" in labels and ("BLOCKS" in labels or "XUNITS" not in labels)


def _tables(lines: Iterator[str]) -> list[Table]:
    tables = []
    blocks: list[dict[str, str]] = []  # those that are open
    ended = 0
    label, rows = "", None
    for whole in lines:
        line = whole.partition("$$")[0].strip(' \t"')
        if not line.startswith("##"):
            if line and rows is not None:
                rows.append(_NOT_A_NUMBER.sub("?", line))
            elif blocks and label in blocks[-1] and label != "TITLE":  # a value may run on
                blocks[-1][label] = (blocks[-1][label] + " " + line).lstrip()[:_LONGEST_VALUE]
            continue
        written, _, value = line[2:].partition("=")
        label, value = re.sub(r"[\s/_-]", "", written.upper()), value.strip()
        was_in_table = rows is not None
        rows = None if label else rows  # ##= is a comment
        if label == "END":
            del blocks[-1:]
            ended += 1
            continue
        # Only a block that links others, or one whose table is done, can have another start within it.
        if label and (not blocks or (label == "TITLE" and (was_in_table or _links(blocks[-1])))):
            blocks.append({})
        if label in _TABLES:
            labels, form = blocks[-1], value.upper().replace(" ", "")
            plain = Table(labels.get("TITLE", ""), labels, form, [], is_minor=label == "PEAKTABLE")
            blocks[-1] = labels if label == "DATATABLE" else dict(labels)  # for a further table to change
            tables.append(_page(labels, form) if label == "DATATABLE" else plain)
            rows = tables[-1].lines
        elif label in _USED:
            blocks[-1][label] = value
            if tables and tables[-1].labels.get("TITLE") == blocks[-1].get("TITLE"):
                tables[-1].labels.setdefault(label, value)  # some writers put labels after the table
    # Some programs leave out the end of a block that only links others.
    if blocks and (
        rows is not None or not tables or ("TITLE" in blocks[-1] and blocks[-1].get("BLOCKS") != str(ended))
    ):
        raise FormatError("it is a JCAMP-DX file with no ##END= line: the file is cut short")
    return tables


def read(source: Source, variable: str | None) -> xr.DataArray:
    tables = [each for each in _tables(source.lines()) if each.lines]
    if not tables:
        raise FormatError("it is a JCAMP-DX file with no XYDATA, XYPOINTS or NTUPLES table")
    if variable is None:
        tables = [each for each in tables if not each.is_minor] or tables
    room = REPEATS_LIMIT + sum(len(line) for each in tables for line in each.lines)

    def spectrum(index: int) -> xr.DataArray:
        nonlocal room
        labels = tables[index].labels
        x, y = decode(tables[index], room)
        room -= len(y)
        heading = read_heading("", labels.get("XUNITS", ""))
        signal = read_heading(labels.get("YUNITS", ""))
        name = axis_name(heading)
        if name == "wavenumber" and "raman" in labels.get("DATATYPE", "").lower():
            name = "raman_shift"
        kind = str(signal.meaning) if signal.meaning in SIGNALS else "intensity"
        attrs = {"title": labels.get("TITLE"), "long_name": signal.text.lower()}
        return labelled(y[None], Column(name, x, heading.units), [], kind, **attrs)

    return one_or_all([each.title for each in tables], spectrum, variable, "blocks")
