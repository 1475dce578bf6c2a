"""Turns rows of numbers, however their decimals and thousands are marked, into an array."""

import re

import numpy as np

from ..errors import FormatError, clipped

BLANKS = " "  # as a delimiter: any run of spaces and tabs
MISSING = (
    *("NA", "N/A", "n/a", "na", "n.a.", "N.A.", "NaN", "nan", "NAN", "-nan", "-NaN"),
    *("NULL", "null", "None", "<NA>", "-", "--", "?"),
    *("#N/A", "#NV", "#NUM!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NULL!"),
)
_MISSING_CELL = re.compile(rf"\t(?!\d)(?:{'|'.join(map(re.escape, MISSING))})?(?=[\t\n])")
_OTHER_MARK = {".": ",", ",": "."}
_SHAPES = str.maketrans("23456789", "11111111")  # of a number's digits, only a zero can be telling


def _can_spell(decimal: str, number: str) -> bool:
    grouped = rf"[1-9]\d{{0,2}}(?:[{_OTHER_MARK[decimal]}]\d{{3}})+"
    return bool(re.fullmatch(rf"(?:\d*|{grouped})(?:[{decimal}]\d*)?", number))


def _decimal_mark(body: str, delimiter: str) -> str:
    """Tell decimal marks from thousands separators by the numbers that can be read only one way."""
    examples = {each.translate(_SHAPES): each for each in set(re.findall(r"[\d.,]+", body))}
    numbers = set(examples.values())
    marked = sorted(each for each in numbers if not each.isdigit())
    misfits = {mark: [each for each in marked if not _can_spell(mark, each)] for mark in ".,"}
    if misfits["."] and misfits[","]:
        raise FormatError(
            f"it mixes decimal marks, as in {clipped(misfits[','][0])} and {clipped(misfits['.'][0])}"
        )
    if misfits["."] or misfits[","] or not marked:
        return "," if misfits["."] else "."
    # Every mark could separate thousands; but then small numbers would have none, and large ones would.
    whole = [len(each) for each in numbers.difference(marked)]
    seen = {mark for mark in ".," if any(mark in each for each in marked)}
    if len(seen) == 1 and (not whole or max(whole) > 3 or (seen == {"."} and delimiter != ";")):
        return seen.pop()
    raise FormatError(
        f"{marked[0]!r} may hold a decimal mark or a thousands separator: pass decimal='.' or decimal=','"
    )


def parse_numbers(
    rows: list[str], delimiter: str, decimal: str | None, width: int
) -> tuple[np.ndarray, str | None]:
    """Each row holds only numbers and missing values, in at least `width` cells. Also the mark, if known."""
    if not rows:
        return np.empty((0, width)), decimal
    body = "\n".join(rows)
    if delimiter == BLANKS:
        body = "\n".join("\t".join(row.split()) for row in rows)
    elif delimiter == "," and '"' in body:
        parts = body.replace("\t", "").split('"')
        parts[::2] = [outside.replace(",", "\t") for outside in parts[::2]]
        body = "".join(parts)
    elif delimiter != "\t":
        body = body.replace("\t", "").replace(delimiter, "\t")
    for filler in "\"'’ ":
        body = body.replace(filler, "")
    if "a" in body or "A" in body:  # its points are no decimal marks
        body = body.replace("n.a.", "NA").replace("N.A.", "NA")
    body = re.sub(r"[dD](?=[-+\d])", "E", body)  # Fortran's exponents
    if "." in body or "," in body:
        decimal = decimal or _decimal_mark(body, delimiter)
    if decimal and (thousands := _OTHER_MARK[decimal]) in body:
        for number in re.finditer(r"[\d.,]+", body):
            if thousands in number[0] and not _can_spell(decimal, number[0]):
                raise FormatError(f"{clipped(number[0])} is no number with decimal={decimal!r}")
        body = body.replace(thousands, "")
    body = "\t" + body.replace(",", ".").replace("\n", "\n\t") + "\n"  # so that a tab starts every cell
    lines = _MISSING_CELL.sub("\tnan", body).splitlines()
    try:
        values = np.loadtxt(lines, delimiter="\t", usecols=range(1, width + 1), comments=None, ndmin=2)
    except ValueError as error:
        raise FormatError(f"its numbers cannot be read with decimal={decimal!r} ({error})") from error
    return values, decimal
