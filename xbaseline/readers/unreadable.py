"""Formats that we know and cannot read, with what to export instead."""

from typing import NamedTuple

import xarray as xr

from .errors import FormatError, NotTextError
from .files.source import Source


class Known(NamedTuple):
    name: str
    instead: str
    suffixes: tuple[str, ...]
    starts: tuple[bytes, ...] = ()


_KNOWN = (
    Known("Horiba LabSpec 6 (L6M, L6S)", "text or SPC", (".l6m", ".l6s", ".l6v"), (b"LabSpec6",)),
    Known("Horiba LabSpec 5 (NGC, NGS)", "text or SPC", (".ngc", ".ngs", ".tvf", ".tsf"), (b"NGSNextGen",)),
    Known("Renishaw WiRE 2 (WXD)", "WDF, text or SPC", (".wxd",)),
    Known("Thermo OMNIC xi (MAPX)", "MAP, SPC or CSV", (".mapx",)),
    Known("Thermo OMNIC series (SRS)", "SPA files", (".srs", ".srsx")),
    Known("Andor Solis (SIF)", "ASCII", (".sif", ".sifx"), (b"Andor Technology Multi-Channel File",)),
    Known("JASCO Spectra Manager (JWS)", "text or JCAMP-DX", (".jws", ".jwb", ".jwa")),
    Known("Shimadzu LabSolutions", "text or JCAMP-DX", (".ispd", ".smf", ".vspd")),
    Known("Agilent Cary (BSW, DSW)", "CSV", (".bsw", ".dsw", ".bsk")),
    Known("Agilent interferogram", "the processed image (DMT or DAT)", (".seq", ".drd")),
    Known("Agilent MicroLab (A2R)", "SPC or ASP", (".a2r",)),
    Known("Avantes AvaSoft", "ASCII", (".raw8", ".abs8", ".trm8", ".rfl8", ".irr8", ".roh", ".abs", ".trm")),
    Known("ASD FieldSpec", "text", (".asd",)),
    Known("Ocean Optics ProcSpec", "tab-delimited text", (".procspec",)),
    Known("Photothermal PTIR Studio", "CSV or SPC", (".ptir",)),
    Known("Gatan DigitalMicrograph", "netCDF or text", (".dm3", ".dm4")),
    Known("Origin project", "CSV", (".opj", ".opju"), (b"CPYA ", b"CPYUA")),
    Known("Excel 97 or binary (XLS, XLSB)", "xlsx or CSV", (".xls", ".xlsb")),
    Known("OpenDocument (ODS)", "xlsx or CSV", (".ods",)),
    Known("Shimadzu's own SPC", "text", (".spc",)),
)
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"


def _is_binary(source: Source) -> bool:
    if source.members:
        return True
    try:
        return "\0" in source.first_lines
    except NotTextError:
        return True


def _known(source: Source) -> Known | None:
    if source.suffix == ".spc" and not source.start.startswith(_COMPOUND_FILE):
        return None
    by_start = (each for each in _KNOWN if any(mark in source.start[:48] for mark in each.starts))
    by_suffix = (each for each in _KNOWN if source.suffix in each.suffixes)
    found = next(by_start, None) or next(by_suffix, None)
    # A text export may carry the same suffix, or name the same program.
    return found if found and _is_binary(source) else None


def recognises(source: Source) -> bool:
    return _known(source) is not None


def read(source: Source) -> xr.DataArray:
    known = _known(source)
    assert known is not None
    raise FormatError(f"its format is {known.name}, which cannot be read: export {known.instead} instead")
