"""A declaration is all that a new method or step needs."""

import inspect
from typing import Annotated, Literal, Unpack

import numpy as np
import pytest
import xarray as xr

from tests.spectra import image
from xbaseline import BaselineAccessor, snv
from xbaseline.engine.arrays import Fit
from xbaseline.engine.declaring.keywords import MethodKeywords, PerPixel, StepKeywords
from xbaseline.engine.declaring.operation import OPERATIONS
from xbaseline.engine.declaring.rules import Number
from xbaseline.engine.decorators import method, step


@pytest.fixture
def level():
    def fit(spectra, grid, *, share, of, doubled):
        statistic = np.nanmin if of == "lowest" else np.nanmean
        result = Fit.blank(spectra)
        result.baseline[:] = (share * statistic(spectra, axis=1) * (2 if doubled else 1))[:, None]
        return result

    @method(fit)
    def level(
        self,
        share: Annotated[PerPixel, Number(0, 1)] = 0.5,
        *,
        of: Literal["lowest", "mean"] = "lowest",
        doubled: bool = False,
        **shared: Unpack[MethodKeywords],
    ):
        """A level."""

    yield lambda da, *arguments, **keywords: level(da.baseline, *arguments, **keywords)
    del OPERATIONS["level"]


def test_a_new_method_is_lazy_masked_and_recorded(level, no_compute):
    da = image()
    with no_compute():
        lazy = level(da.chunk(x=2), xr.DataArray([0.1, 0.2, 0.3], dims="y"), doubled=True, exclude=(400, 900))
    expected = da.sel(wavenumber=slice(900, None)).min("wavenumber") * np.c_[[0.2, 0.4, 0.6]]
    np.testing.assert_allclose(lazy[..., 0], expected)
    assert lazy.baseline_method == "level" and '"of": "lowest"' in lazy.baseline_parameters


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"share": 2}, "share must be a finite number > 0 and < 1"),
        ({"share": None}, "share must be"),
        ({"of": "top"}, "of must be 'lowest' or 'mean'"),
        ({"doubled": "yes"}, "doubled must be False or True"),
        ({"spacing": "index"}, "level has no keyword 'spacing'"),
    ],
)
def test_its_annotations_are_its_rules(level, keywords, message):
    with pytest.raises((TypeError, ValueError), match=message):
        level(image(), **keywords)


def test_a_new_step_sees_the_axis_ascending():
    @step(lambda spectra, grid: np.cumsum(spectra, axis=1) * grid.x, attribute="summed")
    def running_sum(da, **shared: Unpack[StepKeywords]):
        """A running sum."""

    try:
        result = running_sum(image()[..., ::-1].T.chunk(y=1)).compute()
    finally:
        del OPERATIONS["running_sum"]
    np.testing.assert_allclose(result.T[..., ::-1], image().cumsum("wavenumber") * image().wavenumber)
    assert result.summed == "running_sum"


def test_arguments_bind_as_in_any_function():
    da = image()
    xr.testing.assert_identical(da.baseline.asls(1e4, 0.1), BaselineAccessor(da).asls(p=0.1, lam=1e4))
    xr.testing.assert_identical(snv(da=da), snv(da))
    with pytest.raises(TypeError, match=r"only \['lam', 'p'\] by position"):
        da.baseline.asls(1e4, 0.1, 2)
    with pytest.raises(TypeError, match="two values for 'lam'"):
        da.baseline.asls(1e4, lam=1e5)
    for call in (BaselineAccessor, snv):
        with pytest.raises(TypeError, match="must be a DataArray, not Dataset"):
            call(da.to_dataset())


def test_help_shows_every_keyword_and_no_rule():
    text = str(inspect.signature(image().baseline.arpls))
    assert text.startswith("(lam: ") and "exclude: " in text and "Annotated" not in text
