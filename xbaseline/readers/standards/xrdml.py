"""XRDML, the open XML format of Malvern Panalytical's diffractometers."""

import re
from itertools import islice
from xml.etree.ElementTree import Element

import numpy as np
import xarray as xr

from ...engine.checks import warn
from ..arrange import Column, labelled
from ..entries import one_or_all, with_positions
from ..errors import FormatError, numbers
from ..files.markup import parse_xml
from ..files.source import Source
from ..notes import noted
from ..text.headings import as_name

LIMIT = 2**28  # bytes
_TWO_THETA = "2Theta"


def recognises(source: Source) -> bool:
    if not source.first_lines.lstrip().startswith("<"):
        return False
    return any(re.search(r"[<: ]xrdMeasurements\b", line[:4096]) for line in islice(source.lines(), 20))


def _values(parent: Element, *tags: str, count: int | None = None) -> np.ndarray | None:
    """Of the first of those tags that it has. With a `count`, there must be that many, or one for all."""
    for tag in tags:
        if (written := parent.findtext(f"{{*}}{tag}")) is not None:
            values = np.array(numbers(written.split(), f"its <{tag}>"))
            if not len(values) or (count and len(values) not in (1, count)) or not np.isfinite(values).all():
                raise FormatError(f"it is damaged: its <{tag}> does not give a number for each point")
            return values
    return None


def _positions(element: Element, count: int) -> np.ndarray:
    """A single one if it does not move."""
    if (values := _values(element, "listPositions", "commonPosition", count=count)) is None:
        start, end = (_values(element, tag, count=1) for tag in ("startPosition", "endPosition"))
        if start is None or end is None:
            raise FormatError("it is damaged: one of its <positions> has no values")
        values = np.linspace(start[0], end[0], count)
    return values if np.ptp(values) else values[:1]


def _intensities(points: Element) -> tuple[np.ndarray, str, list[Column], list[str]]:
    """Also their units, what is common to them, and notes."""
    # The schema's `intensities` are corrected for the attenuator, and its `counts` are not.
    if (y := _values(points, "intensities", "counts")) is None:
        raise FormatError("it has a scan with no <intensities> or <counts>")
    element = points.find("{*}intensities")
    units = "counts" if element is None else element.get("unit", "counts")
    notes = []
    factors = _values(points, "beamAttenuationFactors", "commonBeamAttenuationFactor", count=len(y))
    if element is None and factors is not None and (factors != 1).any():
        y = y * factors
        notes.append("applied: the attenuator's factors")
    if element is None and points.find("{*}divergenceCorrections") is not None:
        warn("its counts are not corrected for the divergence slit, though the file has factors for that")
    times = _values(points, "countingTimes", "commonCountingTime", count=len(y))
    if times is None or not np.ptp(times):
        return y, units, [] if times is None else [Column("counting_time", times[:1], "s")], notes
    if units != "counts":
        return y, units, [], notes
    return (
        y / np.where(times > 0, times, np.nan),
        "counts/s",
        [],
        [*notes, "applied: each point's counting time"],
    )


def _scan(measurement: Element, scan: Element) -> xr.DataArray:
    if (points := scan.find("{*}dataPoints")) is None:
        raise FormatError("it has a scan with no <dataPoints>")
    y, units, fixed, notes = _intensities(points)
    moving: list[Column] = []
    for element in points.findall("{*}positions"):
        motor, values = element.get("axis", ""), _positions(element, len(y))
        # Where the detector stands still, its angle must not pass for the axis.
        own = "two_theta" if len(values) > 1 else "detector_angle"
        name = own if motor == _TWO_THETA else as_name(motor).lower() or "position"
        (moving if len(values) > 1 else fixed).append(Column(name, values, element.get("unit")))
    if not moving:
        raise FormatError("it has a scan in which no axis moves")
    for element in scan.findall("{*}nonAmbientPoints"):
        if (readings := _values(element, "nonAmbientValues")) is not None and element.get("type"):
            name = as_name(element.get("type", "")).lower()
            fixed.append(Column(name, readings.mean(keepdims=True), element.get("unit")))
    axis, *others = sorted(moving, key=lambda each: each.name != "two_theta")
    da = labelled(
        y[None],
        axis,
        fixed,
        units=units,
        acquired=(scan.findtext("{*}header/{*}startTimeStamp") or "").strip()[:19],
        k_alpha_1=(measurement.findtext("{*}usedWavelength/{*}kAlpha1") or "").strip(),
    )
    da = da.assign_coords({each.name: each.on(axis.name) for each in others if each.name != axis.name})
    return noted(da, *notes)


def read(source: Source, variable: str | None) -> xr.DataArray:
    root = parse_xml(source.text(LIMIT, "an XRDML file"))
    scans = [(each, scan) for each in root.findall("{*}xrdMeasurement") for scan in each.findall("{*}scan")]
    if not scans:
        raise FormatError("it is an XRDML file with no scan")
    return one_or_all(
        [""] * len(scans), lambda index: _scan(*scans[index]), variable, "scans", with_positions
    )
