"""What column headings and unit names mean."""

import re
from typing import Any, NamedTuple

from ...vocabulary import AXES, UNITS, UNKNOWN_AXIS, plain

POSITIONS = {
    "x": ("x",),
    "y": ("y",),
    "z": ("z", "depth"),
    "time": ("time", "t"),
    "temperature": ("temperature", "temp"),
    "spectrum": ("spectrum", "sample", "name", "id", "label"),
}
SIGNALS = {
    "intensity": ("intensity", "counts", "processed", "signal"),
    "absorbance": ("absorbance", "abs"),
    "transmittance": ("transmittance", "transmission"),
    "reflectance": ("reflectance",),
}
_MEANINGS = {
    word: name for table in (AXES, POSITIONS, SIGNALS) for name, words in table.items() for word in words
}
_AXIS_UNITS = {word: axis for word, axis in UNITS.items() if axis}
_BRACKETED = re.compile(r"(.*?)\s*[(\[\uff08]([^()\[\]]*)[)\]\uff09]")
_PERCENTAGE = re.compile(r"%\s*([TR])|([TR])\s*[(\[]?%[)\]]?")
_SUFFIXED = re.compile(r"(.*?)[\s_/,]+(cm\^?-1|cm⁻¹|1/cm|nm|[uµμ]m|k?eV|ppm|s)\.?")


class Heading(NamedTuple):
    text: str = ""
    meaning: str | None = None  # a key of AXES, POSITIONS or SIGNALS
    units: str | None = None
    implied_axis: str | None = None  # by the units as they were written


def read_heading(text: str, units: str | None = None) -> Heading:
    """Understands 'Raman Shift (cm-1)', 'wavelength_nm' and a bare 'cm-1'. `units` come from a row below."""
    name = text = text.strip().removeprefix("#").strip()
    if letter := _PERCENTAGE.fullmatch(text):
        return Heading(text, "transmittance" if "T" in letter.groups() else "reflectance", "%")
    if plain(text) in _AXIS_UNITS:
        units = text
    elif len(text) < 200 and (parts := _BRACKETED.fullmatch(text) or _SUFFIXED.fullmatch(text)):
        name = parts[1]
        units = units or parts[2]
    meaning = _MEANINGS.get(plain(name))
    by_units, spelt = _AXIS_UNITS.get(plain(units), (None, units))
    if by_units and (meaning in (None, UNKNOWN_AXIS.name) or meaning == "wavenumber"):
        # A heading such as 'film (nm)' may just as well label a spectrum, unless it is nothing but the unit.
        meaning = by_units if meaning or name == units or not name else None
    return Heading(text, meaning, spelt or None, by_units)


def axis_name(heading: Heading) -> str:
    """For a column that is known to be the spectral axis."""
    if heading.meaning in AXES or heading.meaning == "time":
        return str(heading.meaning)
    return heading.implied_axis or UNKNOWN_AXIS.name


def signal_labels(headings: list[Heading]) -> dict[str, Any]:
    """The name and units on which these columns of spectra agree."""
    meanings = {each.meaning for each in headings}
    units = {each.units for each in headings}
    name = meanings.pop() if len(meanings) == 1 and meanings <= set(SIGNALS) else "intensity"
    return {"name": name, "units": units.pop() if len(units) == 1 else None}
