"""Settings chosen from the data."""

from collections.abc import Hashable
from typing import Any

import xarray as xr

from ..methods import METHODS
from ..parameters import suggestion
from .base import Family, Lam, Peaks, Ranges, Spacing, documented

_WITH_LAM = [name for name, method in METHODS.items() if method.needs_sample({"lam": "auto"})]


class Automatic(Family):
    @documented
    def auto(
        self,
        *,
        lam: Lam = "auto",
        diff_order: int | None = None,
        spacing: Spacing | None = None,
        dim: Hashable | None = None,
        where: xr.DataArray | None = None,
        exclude: Ranges | None = None,
        peaks: Peaks = "up",
        workers: int | None = None,
    ) -> xr.DataArray:
        """A good baseline with nothing to tune; the default method.

        It fits arPLS, and then refits with the feet of the peaks taken out too. One stiffness and one
        order of differences are chosen for the whole array, from a sample that is read at once, and are
        recorded in ``baseline_parameters``. It suits peaks that are narrower than the background's bends.
        Where they are not, no rule can tell the two apart: look at `plot`.

        Parameters
        ----------
        lam : float, DataArray or "auto"
            Pass the recorded value, with the recorded `diff_order`, to treat further data alike. Later
            releases may choose better, and so differently.
        diff_order : {2, 3}, optional
            Order of the differences that are penalised. By default it is chosen with `lam`, or is 2 if
            `lam` is given.
        {spacing}
        {common}

        References
        ----------
        Builds on Baek, Park, Ahn and Choo (2015), Analyst 140, 250. The manual's page on automatic
        choices gives the rest.

        Examples
        --------
        {spectra}
        >>> da.baseline.auto().attrs["baseline_method"]
        'auto'
        """
        return self._baseline("auto", locals())

    @documented
    def select_lam(self, method: str = "arpls", **keywords: Any) -> float:
        """The one `lam` that suits the whole array, as ``lam="auto"`` picks it.

        It comes from a bounded sample that is read at once, without dead pixels or masked points, and
        does not depend on chunking. It is the value that brings the method closest to `auto`.

        Parameters
        ----------
        method : str
            "arpls", "asls", "airpls", "aspls", "iasls", "jasls", "mcals" or "auto".
        **keywords
            That method's other keywords.

        Returns
        -------
        float

        Examples
        --------
        {spectra}
        >>> 1e3 < da.baseline.select_lam("arpls") < 1e7
        True
        """
        if method not in _WITH_LAM:
            raise ValueError(f"select_lam cannot choose for {method!r}. {suggestion(method, _WITH_LAM)}")
        if "lam" in keywords:
            raise TypeError("select_lam chooses lam, so it does not take one")
        return self._plan(method, {**keywords, "lam": "auto"}).job.parameters["lam"]
