"""Galactic SPC, through spc-io."""

import io

import numpy as np
import xarray as xr

from .. import vocabulary
from ..extras import require
from .arrange import Column, labelled
from .errors import FormatError
from .source import Source

_AXES = {
    "XWAVEN": vocabulary.WAVENUMBER,
    "XRAMANS": vocabulary.RAMAN_SHIFT,
    "XNMETR": vocabulary.NANOMETRES,
    "XUMETR": vocabulary.MICROMETRES,
    "XEV": vocabulary.ELECTRONVOLTS,
    "XMUNITS": vocabulary.MASS_TO_CHARGE,
    "XPPM": vocabulary.CHEMICAL_SHIFT,
    "XHERTZ": vocabulary.HERTZ,
    "XSECS": vocabulary.AxisLabel("time", "s"),
    "XMINUTS": vocabulary.AxisLabel("time", "min"),
}
_SERIES = {
    "XMSEC": ("time", "ms"),
    "XSECS": ("time", "s"),
    "XMINUTS": ("time", "min"),
    "XHOURS": ("time", "h"),
    "XDEGRC": ("temperature", "degC"),
    "XDEGRK": ("temperature", "K"),
}
_SIGNALS = {"YABSRB": "absorbance", "YTRANS": "transmittance", "YREFLEC": "reflectance"}


def recognises(source: Source) -> bool:
    """SPC has only a version byte to show for itself."""
    start = source.start
    return start[1:2] in (b"K", b"L", b"M") and b"\0\0" in start and not start.startswith(b"PK\3\4")


def read(source: Source) -> xr.DataArray:
    # The library's high-level class reorders the spectra and mislabels their positions.
    raw = require("spc_io.low_level.spc_raw", "formats", "Reading SPC").SpcRaw.from_bytes_io(
        io.BytesIO(source.path.read_bytes())
    )
    header = raw.main_header
    subs = raw.subs
    if not header.ftflgs.TMULTI:
        subs[0].header.subexp = header.fexp  # the format scales a lone spectrum by the main header
    if header.ftflgs.TXYXYS:
        x = subs[0].xarray
        if not all(np.array_equal(sub.xarray, x) for sub in subs):
            raise FormatError("it is an SPC file whose spectra each have their own axis")
    else:
        x = raw.xarray if header.ftflgs.TXVALS else np.linspace(header.ffirst, header.flast, header.fnpts)
    name, units = _AXES.get(str(header.fxtype), vocabulary.UNKNOWN_AXIS)
    positions: list[Column] = []
    for letter, kind in (("z", header.fztype), ("w", header.fwtype)):
        values = [getattr(sub, letter) for sub in subs]
        if None not in values and values != list(range(len(subs))):
            label, label_units = _SERIES.get(str(kind), (letter, None))
            is_taken = label in (name, *(each.name for each in positions))
            positions.append(
                Column(letter if is_taken else label, np.array(values, dtype=float), label_units)
            )
    signal = str(header.fytype)
    spectra = np.array([sub.yarray for sub in subs])
    axis = Column(name, np.array(x, dtype=float), units)
    return labelled(
        spectra,
        axis,
        positions,
        _SIGNALS.get(signal, "intensity"),
        units="counts" if signal == "YCOUNT" else None,
    )
