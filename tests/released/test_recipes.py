"""A recipe that a release saved still treats spectra alike.

Each recipe.nc holds three spectra, and what the commit that names its folder made of them with recipe.json.
"""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from xbaseline import Recipe

RECIPES = sorted(Path(__file__).parent.glob("*/recipe.json"))


@pytest.mark.parametrize("path", RECIPES, ids=lambda path: path.parent.name)
def test_a_recipe_gives_the_same_spectra(path):
    stored = xr.load_dataset(path.with_suffix(".nc"))
    result = Recipe.load(path).apply(stored.spectra)
    np.testing.assert_allclose(result, stored.done, rtol=0, atol=1e-5 * np.ptp(stored.done.values))
