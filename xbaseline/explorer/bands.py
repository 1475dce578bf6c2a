"""What the map shows of a band: its mean, or what `bands` measures."""

import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ..engine.axis import Axis
from ..engine.declaring.spelling import spelt
from ..engine.running import mapping
from ..engine.running.measuring import Measuring, Request
from ..engine.running.plan import Plan
from ..methods.unchanged import plan_as_they_are
from ..plotting.text import short
from .fields import as_value, on_axis
from .fitting import Planned

Band = tuple[float, float]

MEAN, RATIO = "mean", "ratio"
QUANTITIES = (MEAN, "area", "height", "position", RATIO)
BAND, DIVISOR = "band", "reference"
_FIRST_REACH = 0.01  # of the axis, to each side


class Mapped(NamedTuple):
    quantity: str = MEAN
    band: Band | None = None
    reference: Band | None = None  # by whose area a ratio divides

    @property
    def bands(self) -> dict[str, Band]:
        """Those that count."""
        found = {BAND: self.band, DIVISOR: self.reference if self.quantity == RATIO else None}
        return {name: ends for name, ends in found.items() if ends}

    def request(self, axis: Axis) -> Request:
        limits: dict[str, Any] = {
            name: tuple(as_value(axis, end, rounds=False) for end in ends)
            for name, ends in self.bands.items()
        }
        return Request(limits, {RATIO: (BAND, DIVISOR)} if DIVISOR in limits else {}, False)

    def title(self, axis: Axis) -> str:
        spans = [
            " to ".join(map(short, np.clip(ends, axis.x[0], axis.x[-1]))) for ends in self.bands.values()
        ]
        return " over ".join(spans) if self.quantity == RATIO else f"{self.quantity} from {spans[0]}"


def tallest_band(corrected: np.ndarray, axis: Axis) -> Band:
    rows = corrected.reshape(-1, len(axis.x))
    total = np.nan_to_num(rows[:: len(rows) // 256 + 1, axis.order], posinf=0, neginf=0).sum(axis=0)
    rim = len(total) // 20  # where a laser line may be
    top = axis.x[rim + np.abs(total[rim : len(total) - rim]).argmax()]
    reach = max(_FIRST_REACH, 2 / len(axis.x)) * np.ptp(axis.x)
    return on_axis(axis, top - reach), on_axis(axis, top + reach)


def measuring_keywords(plan: Plan) -> dict[str, Any]:
    """For the same spectra, with no baseline to fit."""
    return {name: value for name in ("dim", "peaks") if (value := plan.record.settings.get(name))}


def _as_they_are(plan: Plan, spectra: xr.DataArray) -> Plan:
    return plan_as_they_are(spectra, measuring_keywords(plan))


def _found(planned: Planned, request: Request) -> xr.Dataset:
    """In a fit of its own, so that errors hold the baseline's uncertainty. After a recipe they cannot."""
    plan = planned.plan
    if planned.choices.recipe:
        plan = _as_they_are(plan, mapping.as_array(plan, "corrected", plan.da.name))
    return Measuring.of(plan, request).dataset()


def measured(planned: Planned, raw: xr.DataArray, mapped: Mapped) -> list[np.ndarray]:
    """A value for each spectrum, before and after."""
    request = mapped.request(planned.plan.axis)
    before = Measuring.of(_as_they_are(planned.plan, raw), request).dataset()
    return [each[mapped.quantity].values[..., 0].ravel() for each in (before, _found(planned, request))]


def as_csv(planned: Planned, mapped: Mapped) -> str:
    """The table that `xbaseline bands` writes, with each band's limits in its name."""
    from ..writer.tables import Style, converter  # the writer is slow to import

    limits, ratios, _ = mapped.request(planned.plan.axis)
    names = {name: f"{name} {spelt(low)} to {spelt(high)}" for name, (low, high) in limits.items()}
    pairs = {name: (names[one], names[other]) for name, (one, other) in ratios.items()}
    found = _found(planned, Request({names[name]: ends for name, ends in limits.items()}, pairs, False))
    with tempfile.TemporaryDirectory() as folder:
        values = {str(name): each.values for name, each in found.data_vars.items()}
        converter("csv", found, planned.plan.axis.name, Style(None, None))(
            values, path := Path(folder, "bands.csv")
        )
        return path.read_bytes().decode()
