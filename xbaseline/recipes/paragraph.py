"""A record as the methods paragraph of a paper, with the papers to cite."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from ..engine.axis.known import is_recorded
from ..engine.axis.ranges import as_pairs
from ..engine.declaring.operation import Method, Operation
from ..engine.declaring.spelling import spelt
from ..engine.history import KIND
from .stages import decoded, operation_of

Step = Mapping[str, Any]

# Where the first line of the docstring would not fit into a sentence.
_NAMES = {
    "erpls": "extended range penalised least squares (erPLS)",
    "goldindec": "Goldindec",
    "anchors": "a curve through chosen anchor points",
    "power_law": "a power law",
    "shirley": "Shirley's method",
    "jasls": "Jiang's asymmetric least squares (JAsLS)",
    "auto": "arPLS, refitted without the feet of the peaks",
}
_ENDINGS = {"corrected": " and subtracted", "divided": ", and the spectra were divided by it"}
_UNREMARKABLE = {"peaks": "up", "spacing": "index"}
_WHITTAKER = "Eilers (2003), Analytical Chemistry 75, 3631."
_ORDINALS = {1: "first", 2: "second", 3: "third"}


def _number(value: Any) -> str:
    return spelt(float(f"{value:.6g}")) if isinstance(value, float) else str(value)


def _with_units(text: str, step: Step) -> str:
    return f"{text} {step['axis']['units']}".strip().replace("cm-1", "cm⁻¹")


def _range(ends: Any, step: Step) -> str:
    low, high = (
        step["axis"][edge] if end is None else end for end, edge in zip(ends, ("first", "last"), strict=True)
    )
    if all(isinstance(end, int | float) for end in (low, high)):
        low, high = sorted(min(max(end, step["axis"]["first"]), step["axis"]["last"]) for end in (low, high))
    return _with_units(f"{_number(low)} to {_number(high)}", step)


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def _reference(operation: Operation, settings: Mapping[str, Any]) -> str | None:
    """From the docstring, which for `auto` names the paper behind its fit at a given lam."""
    if settings.get("model") and isinstance(operation, Method):
        return _WHITTAKER
    found = re.search(r"References\n-+\n(.*?)\n\n", operation.doc, re.DOTALL)
    if not found:
        return None
    return " ".join(found[1].split()).rpartition(" builds on ")[2]


def _citation(reference: str | None) -> str:
    if reference is None:
        return ""
    found = re.match(r"(.*?) \((\d{4})\)", reference)
    return f" ({found[1]}, {found[2]})" if found else f" ({reference.partition(',')[0]})"


def _setting(name: str, value: Any, step: Step, operation: Operation) -> str:
    special = {"where": "a mask on the points", "sigma": "each point weighted by its standard deviation"}
    if name in special and name in operation.keywords:
        return special[name]
    if is_recorded(value):
        return f"a measured {name}"
    if isinstance(value, dict) and value.get(KIND) == "array":
        return f"a measured {name}" if "landmarks" in value else f"given values of {name}"
    value = decoded(value)
    if name in operation.keywords and operation.keywords[name].rule is as_pairs:
        ranges = _listed([_range(ends, step) for ends in value])
        return f"{ranges} left out of the fit" if name == "exclude" else f"{name} = {ranges}"
    if name == "peaks":
        return "bands of both signs" if value == "both" else "bands pointing down"
    return f"{name} = {_listed(list(map(_number, value))) if isinstance(value, list) else _number(value)}"


def _of_method(step: Step, operation: Operation, cited: str) -> str:
    settings = dict(step["settings"])
    first_line = operation.doc.partition(".\n")[0]
    name = _NAMES.get(operation.name, first_line[0].lower() + first_line[1:])
    if operation.passed_on:
        name = f"the method {step['step'].partition('.')[2]} of pybaselines"
    if settings.pop("model", None):
        name = "the package's automatic method, in which a neural network steers a Whittaker smoother"
    shown = [
        _setting(key, value, step, operation)
        for key, value in settings.items()
        if value not in (None, [], _UNREMARKABLE.get(key))
    ]
    details = f", with {_listed(shown)}" if shown else ""
    ending = _ENDINGS.get(step["gives"], "")
    return f"The baseline was estimated by {name}{cited}{details}{',' * ending.startswith(' ')}{ending}."


def _of_smoothing(step: Step, settings: Mapping[str, Any], cited: str) -> str:
    order = settings["derivative"]
    done = (
        f"The {_ORDINALS.get(order, f'{order}th')} derivative was taken"
        if order
        else "The spectra were smoothed"
    )
    return (
        f"{done} with a Savitzky-Golay filter{cited} of {settings['window']} points and polynomial order "
        f"{settings['poly_order']}."
    )


def _of_normalising(step: Step, settings: Mapping[str, Any], cited: str) -> str:
    sizes = {"area": "its area", "max": "its largest value", "vector": "its Euclidean norm"}
    by = settings["by"]
    size = sizes[by] if isinstance(by, str) else f"its area from {_range(by, step)}"
    return f"Each spectrum was divided by {size}."


def _of_emsc(step: Step, settings: Mapping[str, Any], cited: str) -> str:
    others = 0 if settings["interferents"] is None else len(settings["interferents"])
    interferents = f" and {others} interferent{'s' * (others > 1)}" if others else ""
    return (
        f"Extended multiplicative signal correction{cited} was applied against one reference spectrum, "
        f"with a polynomial of order {settings['poly_order']}{interferents}."
    )


def _of_resampling(step: Step, settings: Mapping[str, Any], cited: str) -> str:
    new = step["new_axis"]
    ends = _range((min(settings["axis_values"]), max(settings["axis_values"])), {"axis": new})
    return f"The spectra were interpolated linearly onto {new['size']} points from {ends}."


SENTENCES: dict[str, Callable[[Step, Mapping[str, Any], str], str]] = {
    "crop": lambda step, settings, cited: (
        f"The spectra were cropped to the range from {_range((settings['low'], settings['high']), step)}."
    ),
    "despike": lambda step, settings, cited: (
        "Cosmic rays were removed, as narrow peaks that the other spectra did not explain and that stood "
        f"at least {settings['threshold']:g} standard deviations of the noise high."
    ),
    "absorbance": lambda step, settings, cited: (
        f"The spectra were converted from {'per cent' if settings['percent'] else 'fractions'} to "
        "absorbance, log10(1/T)."
    ),
    "snv": lambda step, settings, cited: f"Each spectrum was scaled to its standard normal variate{cited}.",
    "msc": lambda step, settings, cited: (
        f"Multiplicative scatter correction{cited} was applied against one reference spectrum."
    ),
    "emsc": _of_emsc,
    "normalise": _of_normalising,
    "resample": _of_resampling,
    "smooth": _of_smoothing,
}


def paragraph(record: Mapping[str, Any]) -> str:
    steps = record["steps"]
    versions = _listed(list(dict.fromkeys(each["version"] for each in steps)))
    source = f" in {record['source']}" if record.get("source") else ""
    sentences, references = [f"The spectra{source} were processed with xbaseline {versions}."], []
    for step in steps:
        operation, _ = operation_of(step["step"])
        references.append(reference := _reference(operation, step["settings"]))
        if operation.name in SENTENCES:
            sentences.append(SENTENCES[operation.name](step, decoded(step["settings"]), _citation(reference)))
        else:
            sentences.append(_of_method(step, operation, _citation(reference)))
    sentences[1] = sentences[1].replace("The spectra were", "They were")
    cited = "\n".join(dict.fromkeys(filter(None, references)))
    return " ".join(sentences) + (f"\n\nReferences\n{cited}" if cited else "")
