"""VAMAS (ISO 14976): one value a line, known only by its place. The comments name the standard's fields."""

from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..arrange import Column, labelled
from ..entries import one_or_all, with_positions
from ..errors import FormatError, clipped, numbers
from ..files.source import Source
from ..notes import left_out, noted
from ..text.headings import as_name, axis_name, energy_scale, read_heading, read_loosely

LIMIT = 2**27  # bytes
_MOST_BLOCKS = 2**16
_UNKNOWN = 1e36  # and above
_MAPS, _PROFILES = ("MAP", "MAPDP"), ("MAPDP", "SDP")
_WITH_SPECTRA = ("NORM", "SDP", *_MAPS)
_WITH_IONS = ("FABMS", "ISS", "SIMS", "SNMS")
_WITH_PHOTONS = ("XPS", "UPS")


class _Lines:
    def __init__(self, text: str) -> None:
        self._lines = text.strip().split("\n")
        self._next = 0

    def take(self, count: int) -> list[str]:
        self._next += count
        if self._next > len(self._lines):
            raise FormatError("it is a VAMAS file that ends too soon: it is cut short or damaged")
        return self._lines[self._next - count : self._next]

    def text(self) -> str:
        return self.take(1)[0].strip()

    def number(self) -> float:
        """NaN if it is not known."""
        value = numbers([self.text().replace(",", ".") or "nan"], f"line {self._next}")[0]
        return value if abs(value) < _UNKNOWN else np.nan

    def count(self) -> int:
        if not (value := self.number()) >= 0 or value % 1:
            raise FormatError(f"it is a damaged VAMAS file: line {self._next} should be a count")
        return int(value)

    def labels(self) -> list[tuple[str, str]]:
        """Each with its units, of which 'd' and 'n' mean that it has none."""
        lines = [each.strip() for each in self.take(2 * self.count())]
        return [
            (name, units * (units not in "dn")) for name, units in zip(lines[::2], lines[1::2], strict=True)
        ]


class Experiment(NamedTuple):
    mode: str
    is_regular: bool
    variables: list[tuple[str, str]]
    future_entries: int  # in each block


class Block(NamedTuple):
    name: str
    attrs: dict[str, str | float | None]
    positions: list[Column]
    photon_energy: float
    abscissa: tuple[str, str, float, float] | None  # its label, units, start and step
    ordinates: list[tuple[str, str]]
    values: list[str]


def recognises(source: Source) -> bool:
    return source.first_lines.lstrip().startswith("VAMAS Surface Chemical Analysis")


def _experiment(lines: _Lines) -> Experiment:
    lines.take(5)  # format, institution, instrument, operator and experiment
    lines.take(lines.count())  # comments
    mode, scan_mode = lines.text().upper(), lines.text().upper()
    if mode not in _WITH_SPECTRA or scan_mode not in ("REGULAR", "IRREGULAR"):
        raise FormatError(
            f"it is a VAMAS file of the modes {clipped(mode)} and {clipped(scan_mode)}; "
            f"only {', '.join(_WITH_SPECTRA)}, with regular or irregular scans, hold spectra"
        )
    lines.take(4 if mode in _MAPS else 1)  # the numbers of regions and positions, and the map's size
    variables = lines.labels()
    if lines.number():
        raise FormatError("it is a VAMAS file whose blocks omit parameters, which ISO 14976 does not allow")
    lines.take(lines.count())  # items entered by hand
    in_experiment, in_block = lines.count(), lines.count()
    lines.take(in_experiment)
    return Experiment(mode, scan_mode == "REGULAR", variables, in_block)


def _acquired(fields: list[str]) -> str | None:
    with suppress(ValueError, OverflowError):
        year, month, day, hour, minute, second = (int(float(each)) for each in fields)
        if year >= 1970:
            return datetime(year, month, day, hour, minute, second).isoformat()
    return None


def _block(lines: _Lines, experiment: Experiment) -> Block:
    mode = experiment.mode
    name, sample = lines.text(), lines.text()
    acquired = _acquired(lines.take(7)[:6])
    lines.take(lines.count())  # comments
    technique = lines.text().upper()
    labels = [("x", ""), ("y", "")] * (mode in _MAPS) + experiment.variables
    positions = [Column(as_name(label), np.array([lines.number()]), units) for label, units in labels]
    has_ions = technique.startswith(_WITH_IONS)
    lines.take(1 + 3 * (has_ions or mode in _PROFILES))  # the source, and the sputtering particle
    energy = lines.number()
    lines.take(3 + 2 * (mode in _MAPS) + 2)  # the source's strength and widths, field of view, and angles
    lines.take(2 + (technique == "AES DIFF") + 7)  # the analyser
    species = " ".join(each.strip() for each in lines.take(3)[:2]).strip()
    abscissa = (lines.text(), lines.text(), lines.number(), lines.number()) if experiment.is_regular else None
    ordinates = lines.labels()
    lines.take(4)  # the signal's mode, time, scans and dead time
    lines.take(7 * (mode in _PROFILES and not has_ions) + 3)  # the sputtering source, and the sample's angles
    lines.take(3 * lines.count() + experiment.future_entries)  # further parameters
    count = lines.count()
    if len(ordinates) < 1 + (abscissa is None) or not count or count % len(ordinates):
        raise FormatError(f"its block {clipped(name)} has {count} values of {len(ordinates)} variables")
    lines.take(2 * len(ordinates))  # their ranges
    attrs: dict[str, str | float | None] = {"title": sample, "technique": technique, "acquired": acquired}
    photon_energy = energy if technique in _WITH_PHOTONS and energy > 0 else np.nan
    if not (name := name or species) and abscissa:
        name = f"from {abscissa[2]:g} {abscissa[1]}"
    return Block(name, attrs, positions, photon_energy, abscissa, ordinates, lines.take(count))


def _spectrum(block: Block) -> xr.DataArray:
    what = f"its block {clipped(block.name)}"
    values = np.array(numbers([each.replace(",", ".") for each in block.values], what))
    columns = list(np.where(np.abs(values) < _UNKNOWN, values, np.nan).reshape(-1, len(block.ordinates)).T)
    ordinates = list(block.ordinates)
    if block.abscissa:
        label, units, start, step = block.abscissa
        x = start + step * np.arange(len(columns[0]))
    else:
        (label, units), x = ordinates.pop(0), columns.pop(0)
    if not np.isfinite(x).all() or (len(x) > 1 and not np.ptp(x)):
        raise FormatError(f"{what} has no valid axis")
    heading = read_loosely(read_heading(label, units))
    axis = Column(axis_name(heading), x, heading.units)
    known = [each for each in block.positions if each.name and np.isfinite(each.values[0])]
    da = labelled(columns[0][None], axis, known, "intensity", units=ordinates[0][1], **block.attrs)
    da[axis.name].attrs["long_name"] = label.lower()
    if energy_scale(heading) == "kinetic_energy" and block.photon_energy > 0:
        da.coords["binding_energy"] = axis._replace(values=block.photon_energy - x).on(axis.name)
    return noted(
        da,
        f"spectral axis: {clipped(label)}",
        f"spectra: {clipped(ordinates[0][0])}",
        left_out("other variables", (name for name, _ in ordinates[1:])),
    )


def read(source: Source, variable: str | None) -> xr.DataArray:
    lines = _Lines(source.text(LIMIT, "a VAMAS file"))
    experiment = _experiment(lines)
    if not 0 < (count := lines.count()) <= _MOST_BLOCKS:
        raise FormatError(f"it claims {count:,} blocks, and the limit is from 1 to {_MOST_BLOCKS:,}")
    blocks = [_block(lines, experiment) for _ in range(count)]
    if (last := lines.text()).lower() != "end of experiment":
        raise FormatError(
            f"it is a VAMAS file that is cut short or damaged: {clipped(last)} follows its blocks"
        )
    names = [each.name for each in blocks]
    return one_or_all(names, lambda index: _spectrum(blocks[index]), variable, "blocks", with_positions)
