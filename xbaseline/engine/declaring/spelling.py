"""Keywords and their values as text, for the command line and the explorer alike."""

import ast
import re
from typing import Any


def flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def literal(text: str) -> Any:
    """A number, True, False, None or a list, where the text spells one; otherwise the text."""
    for convert in (int, float, lambda text: ast.literal_eval(text.capitalize() if text.isalpha() else text)):
        try:
            return convert(text)
        except (ValueError, SyntaxError, TypeError):
            continue
    return text


def is_number(word: str) -> bool:
    return type(literal(word)) in (int, float)


def number_list(text: str) -> Any:
    """Numbers, parted by commas or colons; other values, such as times, parted by commas; or the text."""
    parts = re.split("[,:]", text)
    if all(map(is_number, parts)):
        return [literal(part) for part in parts]
    return text.split(",") if "," in text else text


def spelt(value: Any) -> str:
    """A single value, such that `literal` gives it back."""
    if not isinstance(value, float):
        return str(value)
    brief = f"{value:.4g}" if abs(value) >= 1e4 else f"{value:.15g}"
    return re.sub(r"e\+?(-?)0*", r"e\1", brief) if float(brief) == value else repr(value)
