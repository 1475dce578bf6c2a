"""What column headings and unit names mean."""

import functools
import re
from collections.abc import Container
from itertools import pairwise
from typing import Any, NamedTuple

from ...vocabulary import AXES, UNITS, UNKNOWN_AXIS, plain

POSITIONS = {
    "x": ("x", "mapx"),
    "y": ("y", "mapy"),
    "z": ("z", "mapz", "depth"),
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
_RATE = re.compile(r"(?:(.*?)[\s_,]+)?((?:counts?|cts|cnts?|photons|e-?)\s*(?:/|per)\s*\w+)", re.IGNORECASE)
_NUMBERED = re.compile(r"[\s_.#]*(?<![-^\d])\d+(?=\s*(?:[(\[][^()\[\]]*[)\]])?$)")
_LONGEST = 200  # characters of a heading that are worth a closer look
_SUFFIXED = re.compile(r"(.*?)[\s_/,]+(cm\^?-1|cm⁻¹|1/cm|nm|[uµμ]m|k?eV|ppm|s)\.?")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+")
_ENERGY_SCALE = re.compile(
    r"[BK]\.?E\b|[BK]E_|(?i:(?:binding|kinetic)[ _]?(?:energy|e\b))"
)  # Be is beryllium
_LOOSE_MEANINGS = {
    "raman_shift": {"ramanshift", "ramanshifts"},
    "wavenumber": {"wavenumber", "wavenumbers", "wavenum", "wn"},
    "wavelength": {"wavelength", "wavelengths", "wvl", "wl", "lambda"},
    "energy": {"energy", "energies"},
    "two_theta": {"twotheta", "tth"},
    "pixel": {"chan", "pixel", "pixels"},
    "time": {"time", "rt", "retention"},
    "absorbance": {"absorbance", "abs"},
    "transmittance": {"transmittance"},
    "reflectance": {"reflectance", "reflect", "refl", "tgtref"},
    "intensity": {"intensity", "counts", "cps"},
}


class Heading(NamedTuple):
    text: str = ""
    meaning: str | None = None  # a key of AXES, POSITIONS or SIGNALS
    units: str | None = None
    implied_axis: str | None = None  # by the units as they were written
    sample: str = ""  # from a row of names above the headings

    @property
    def label(self) -> str:
        return self.sample or self.text


def _name_and_units(text: str) -> tuple[str, str] | None:
    if len(text) >= _LONGEST:
        return None
    if parts := _BRACKETED.fullmatch(text) or _RATE.fullmatch(text):
        return parts[1] or "intensity" * (parts.re is _RATE), parts[2]
    if not (parts := _SUFFIXED.fullmatch(text)):
        return None
    meaning = _MEANINGS.get(plain(parts[1]))
    # A signal over a unit is a rate, and a final s is more often part of a name than seconds.
    if meaning in SIGNALS:
        return parts[1], text if "/" in text else ""
    is_time = meaning == "time" or re.search("time|zeit|delay", parts[1], re.IGNORECASE)
    return (parts[1], parts[2]) if parts[2] != "s" or is_time else None


def read_heading(text: str, units: str | None = None) -> Heading:
    """Understands 'Raman Shift (cm-1)', 'wavelength_nm' and a bare 'cm-1'. `units` come from a row below."""
    name = text = text.strip().removeprefix("#").strip()
    if letter := _PERCENTAGE.fullmatch(text):
        return Heading(text, "transmittance" if "T" in letter.groups() else "reflectance", "%")
    if plain(text) in _AXIS_UNITS:
        units = text
    elif parts := _name_and_units(text):
        name = parts[0]
        units = units or parts[1]
    meaning = _MEANINGS.get(plain(name))
    by_units, spelt = _AXIS_UNITS.get(plain(units), (None, units))
    if by_units and (meaning in (None, UNKNOWN_AXIS.name) or meaning == "wavenumber"):
        # A heading such as 'film (nm)' may just as well label a spectrum, unless it is nothing but the unit.
        meaning = by_units if meaning or name == units or not name else None
    return Heading(text, meaning, spelt or None, by_units)


def unnumbered(heading: Heading) -> Heading:
    """'Raman shift 2' as 'Raman shift', unless it has a meaning as it stands."""
    if heading.meaning or len(heading.text) >= _LONGEST:
        return heading
    text = _NUMBERED.sub("", heading.text)
    return heading if text in ("", heading.text) else read_heading(text, heading.units)


@functools.lru_cache(1024)
def words_of(text: str) -> tuple[str, ...]:
    """In lower case and without numbers, also where they are run together as in RamanShift."""
    return tuple(each.lower() for each in _WORD.findall(text[:_LONGEST]))


def energy_scale(heading: Heading) -> str | None:
    """The name for one of the two scales of photoelectron spectra."""
    found = _ENERGY_SCALE.match(heading.text)
    return found and ("binding_energy" if found[0][0] in "bB" else "kinetic_energy")


def read_loosely(heading: Heading, among: Container[str] = _LOOSE_MEANINGS) -> Heading:
    """Also by an abbreviation, or by one word of several, as in 'R.Time' and '10mm Absorbance'.

    That is too loose to tell a sample from an axis, so it is for what is known by other means to be one.
    A plain table's axis does not get such a name either, since programs know it as `spectral`.
    """
    if energy_scale(heading):
        return heading._replace(meaning="energy", units=heading.units or "eV")
    if heading.meaning:
        return heading
    words = words_of(heading.text)
    spellings = {*words, *map("".join, pairwise(words))}
    meaning = next(
        (name for name, known in _LOOSE_MEANINGS.items() if spellings & known and name in among), None
    )
    units = heading.units or ("%" if meaning in SIGNALS and "%" in heading.text else None)
    return heading._replace(meaning=meaning, units=units)


def as_name(text: str) -> str:
    return re.sub(r"\W+", "_", text).strip("_")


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
