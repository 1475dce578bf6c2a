"""The names and units of spectral axes, for finding an array's axis and for naming a file's."""

import functools
import re
from collections.abc import Hashable
from typing import NamedTuple


class AxisLabel(NamedTuple):
    name: str
    units: str | None = None


RAMAN_SHIFT = AxisLabel("raman_shift", "cm-1")
WAVENUMBER = AxisLabel("wavenumber", "cm-1")
NANOMETRES = AxisLabel("wavelength", "nm")
MICROMETRES = AxisLabel("wavelength", "µm")
ELECTRONVOLTS = AxisLabel("energy", "eV")
HERTZ = AxisLabel("frequency", "Hz")
CHEMICAL_SHIFT = AxisLabel("chemical_shift", "ppm")
MASS_TO_CHARGE = AxisLabel("mz")
UNKNOWN_AXIS = AxisLabel("spectral")

# The words for each axis, as `plain` spells them. Of several axis columns in a file, the earliest here wins.
AXES = {
    RAMAN_SHIFT.name: ("ramanshift", "shift", "raman", "rshift"),
    WAVENUMBER.name: ("wavenumber", "wavenumbers", "wavenum", "wave", "wn"),
    NANOMETRES.name: ("wavelength", "wavelengths", "wl", "lambda"),
    ELECTRONVOLTS.name: ("energy", "bindingenergy", "kineticenergy", "photonenergy", "energyloss"),
    HERTZ.name: ("frequency", "freq"),
    MASS_TO_CHARGE.name: ("mz",),
    CHEMICAL_SHIFT.name: ("chemicalshift", "ppm"),
    "two_theta": ("twotheta", "2theta", "2θ"),
    UNKNOWN_AXIS.name: ("spectral", "spectralaxis", "xaxis"),
    "pixel": ("pixel", "pixels", "channel", "index"),
}
# Spectral units, and the axis that they imply in a file, if any.
UNITS = {
    **dict.fromkeys(("cm1", "1cm"), WAVENUMBER),
    **dict.fromkeys(("rel1cm", "relcm1"), RAMAN_SHIFT),
    **dict.fromkeys(("nm", "nanometers", "nanometres"), NANOMETRES),
    "micrometers": MICROMETRES,
    "ev": ELECTRONVOLTS,
    "kev": ELECTRONVOLTS._replace(units="keV"),
    "hz": HERTZ,
    "ppm": CHEMICAL_SHIFT,
    **dict.fromkeys(("percm", "kayser", "angstrom", "å", "mev", "thz", "mz")),
}
# Above a column of a file these mean the axis. An array's other dimensions could have them too.
_ONLY_IN_FILES = {"raman", "rshift", "xaxis", *AXES["pixel"], "micrometers", "hz"}

_TELLING_NAMES = {word.removesuffix("s") for words in AXES.values() for word in set(words) - _ONLY_IN_FILES}
_TELLING_UNITS = {word.removesuffix("s") for word in set(UNITS) - _ONLY_IN_FILES}


@functools.lru_cache
def plain(text: Hashable) -> str:
    """Lower case, letters and digits only, so that 'Raman Shift' and 'raman_shift' compare equal."""
    return re.sub(r"[\W_]", "", str(text).lower().replace("¹", "1"))


def is_spectral_name(name: Hashable) -> bool:
    return plain(name).removesuffix("s") in _TELLING_NAMES


def is_spectral_unit(units: str) -> bool:
    return plain(units).removesuffix("s") in _TELLING_UNITS
