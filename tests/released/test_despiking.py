"""What a release's `despike` recorded still treats spectra alike.

Each despiked.nc holds four spectra of a set, and what the commit that names its folder made of them.
"""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from xbaseline import despike

RECORDS = sorted(Path(__file__).parent.glob("*/despiked.nc"))


@pytest.mark.parametrize("path", RECORDS, ids=lambda path: path.parent.name)
def test_a_record_removes_the_same_spikes(path):
    stored = xr.load_dataset(path)
    found = despike(stored.spectra, **json.loads(stored.despiked.despiking_parameters))
    assert (stored.despiked != stored.spectra).any()
    np.testing.assert_allclose(found, stored.despiked, rtol=0, atol=1e-5 * np.ptp(stored.spectra.values))
