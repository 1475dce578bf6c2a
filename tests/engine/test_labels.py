"""Arrays as they come from pandas, pint and other people's files."""

import numpy as np
import pint_xarray
import pytest
import xarray as xr

from tests.spectra import image
from xbaseline import despike, snv

X = np.linspace(200, 2000, 361)
LINE = xr.DataArray(0.1 * X + 50 * (abs(X - 900) < 30), {"wavenumber": X})


@pytest.mark.parametrize(
    "labels",
    [
        [f"{each:.2f}" for each in X],
        np.array([f"{each:.1f} cm-1".replace(".", ",") for each in X], object),
        [f"{each:,.0f}" for each in X],
        [f"X{each:.0f}" for each in X],
        [f"{each:_.1f} 1/cm".replace(".", ",").replace("_", ".") for each in X],
        np.array([f"{each:.4e}".encode() for each in X]),
    ],
)
def test_numerals_are_an_axis(labels):
    da = LINE.assign_coords(wavenumber=labels)[::-1]
    baseline = da.baseline.poly(1, exclude=(840, 960))
    np.testing.assert_allclose(baseline, 0.1 * X[::-1])
    assert baseline.wavenumber.identical(da.wavenumber)


def test_a_word_among_the_numerals():
    with pytest.warns(UserWarning, match="'class' among its numbers"):
        LINE.assign_coords(wavenumber=[*map(str, X[:-1]), "class"]).baseline.poly()


def test_a_coordinate_of_each_pixel_is_not_ignored_in_silence():
    da = image()
    shared = da.wavenumber.broadcast_like(da).variable
    da.assign_coords(raman_shift=shared, noise=da.variable).baseline.poly()
    for other in (
        da.assign_coords(raman_shift=shared + da.x.variable),
        da.drop_vars("wavenumber").assign_coords(raman_shift=shared),
    ):
        with pytest.warns(UserWarning, match="'raman_shift' has its own values for each spectrum"):
            other.baseline.poly()


@pytest.mark.parametrize("is_lazy", [False, True])
def test_pint_units_come_back(is_lazy):
    plain = image().assign_attrs(units="mV").rename(wavenumber="k")
    plain.k.attrs["units"] = "1/cm"
    da = (plain.chunk(y=1) if is_lazy else plain).pint.quantify(x=None, y=None)
    fit = da.baseline.fit("arpls", where=da > da.min())
    millivolt = pint_xarray.unit_registry.mV
    assert (fit.baseline.pint.units, fit.status.pint.units, snv(da).pint.units) == (millivolt, None, None)
    assert fit.k.pint.units == da.k.pint.units and hasattr(fit.baseline.data.magnitude, "dask") == is_lazy
    difference = (da - da.baseline.arpls()).pint.dequantify()
    np.testing.assert_allclose(difference, plain.baseline.correct("arpls"), atol=1e-9)
    assert da.baseline.correct(model=da.baseline.learn()).pint.units == millivolt


@pytest.mark.parametrize(
    "call",
    [
        lambda da: da.baseline.arpls(),
        lambda da: da.baseline.correct("poly", exclude=(500, 600)),
        lambda da: da.baseline.fit("asls"),
        snv,
    ],
)
def test_map_blocks_needs_no_template(call):
    xr.testing.assert_equal(image().chunk(y=1).map_blocks(call), call(image()))


def test_odd_attributes_can_be_stored(tmp_path):
    odd = {"Exposure/s": 1, "Exposure_s": 2, " a": 3, "b ": 4, "": 5, 6: 6, "NAME": "n", "(c)": {"d": None}}
    da = image().assign_attrs(odd)
    da.x.attrs.update(odd)
    result = da.baseline.poly()
    result.to_netcdf(tmp_path / "a.nc")
    result.to_zarr(tmp_path / "a.zarr")
    stored = xr.load_dataarray(tmp_path / "a.nc")
    for attrs in (stored.attrs, stored.x.attrs):
        assert {1, 2, 3, 4, 5, 6, "n", '{"d": null}'} <= set(attrs.values()) and attrs["Exposure_s"] == 2
    assert da.x.attrs["(c)"] == {"d": None}


def test_a_result_without_the_axis_gets_the_other_units_back():
    counts = despike(image().pint.quantify(wavenumber="1/cm"), output="count")
    assert list(counts.coords) == ["y", "x"] and counts.y.pint.units == "micrometer"
