"""What a heading says of a column or a row that is no sample's spectrum."""

import functools
import re
from enum import Enum, auto

from ....vocabulary import plain
from ..headings import Heading, unnumbered, words_of


class Term(Enum):
    DARK = auto()
    RAW = auto()
    PROCESSED = auto()
    SPREAD = auto()
    FIT = auto()
    RESIDUAL = auto()
    BACKGROUND = auto()
    MEASURED = auto()
    CONDITION = auto()
    TOTAL = auto()
    STATISTIC = auto()


# Whole headings only: "dark roast" and "raw milk" are samples.
_WORDS = {
    Term.DARK: "dark",
    Term.RAW: "raw",
    Term.PROCESSED: "darksubtracted|processed|(baseline|dark|background)?corrected|scopecorrectedfordark",
    Term.SPREAD: "err|error|errorbar|sigma|sd|esd|stdev|stddev|uncertainty",
    Term.FIT: "envelope|(best|total|sum|peak)?fit(ted)?(result|sum|curve)?|(cumulative)?fitpeak|[yi]calc",
    Term.RESIDUAL: "residuals?|diff(erence)?",
    Term.BACKGROUND: "(shirley|tougaard)?(background|backgnd|bkg|bg|baseline)|shirley|tougaard",
    Term.MEASURED: "(raw)?(counts|cps|intensity|signal|value|data)|[yi]obs|observed|measured|experiment(al)?",
    Term.CONDITION: "temp(erature)?|pressure|flow(rate)?|dwell(time)?|timestamp"
    "|(count(ing)?|integration)?time(perstep)?|transmissionfunction|monitor|step(size|width)",
    Term.TOTAL: "(grand)?totals?|sum|summe|gesamt(summe)?|somme|suma|totale?|totaal",
    Term.STATISTIC: "mean|average|avg|median|min(imum)?|max(imum)?|std|standarddeviation|mittelwert|moyenne",
}
_TERM = re.compile(
    "|".join(
        f"(?P<{term.name}>(?:{words})(?:data|spectrum|counts|cps|intensity|signal|current)?)"
        for term, words in _WORDS.items()
    )
)
_FOR_COMPARISON = {"ref", "reference", "dark", "white", "blank", "raw"}
_COMPARED = {"target", "tgt", "sample", "scope"}
_BASELINE_SCAN = re.compile(r"baseline ?\d+ ?% ?[TR]", re.IGNORECASE)


@functools.lru_cache(1024)
def _term(letters: str) -> Term | None:
    found = _TERM.fullmatch(letters)
    return found and Term[str(found.lastgroup)]


def stem_of(heading: Heading) -> str:
    """Without its number, its units, and any path ahead of it such as 'Foil:C 1s:'."""
    return plain(re.sub(r"[(\[].*", "", unnumbered(heading).text).rpartition(":")[2] or heading.text)


def term_of(heading: Heading) -> Term | None:
    term = _term(stem_of(heading))
    is_numbered = term is Term.CONDITION and re.search(r"\d", heading.text)  # as samples of a series are
    return None if is_numbered else term


def is_for_comparison(heading: Heading) -> bool:
    """By any one of its words, so this needs support from the other headings."""
    return not _FOR_COMPARISON.isdisjoint(words_of(heading.text))


def is_channel(heading: Heading) -> bool:
    is_compared = not _COMPARED.isdisjoint(words_of(heading.text)) and unnumbered(heading) is heading
    return is_compared or is_for_comparison(heading)


def is_baseline_scan(heading: Heading) -> bool:
    """As in 'Baseline 100%T', which the instrument has applied already."""
    return bool(heading.sample and _BASELINE_SCAN.fullmatch(heading.sample))


def is_unnamed(text: str) -> bool:
    """Empty, or as pandas and R fill in such a heading."""
    return bool(re.fullmatch(r"|Unnamed:? ?\d+(\.\d+)?|\.\.\.\d+", text))
