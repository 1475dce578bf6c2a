"""Settings chosen from the data."""

import os
from collections.abc import Hashable
from typing import Any

import xarray as xr

from .. import models
from ..methods import METHODS
from ..parameters import suggestion
from .base import Family, Lam, Peaks, Ranges, Spacing, documented

_WITH_LAM = [name for name, method in METHODS.items() if method.needs_sample({"lam": "auto"})]


class Automatic(Family):
    @documented
    def auto(
        self,
        *,
        model: xr.Dataset | str | os.PathLike[str] | None = None,
        lam: Lam = "auto",
        diff_order: int | None = None,
        spacing: Spacing | None = None,
        dim: Hashable | None = None,
        where: xr.DataArray | None = None,
        exclude: Ranges | None = None,
        peaks: Peaks | None = None,
        workers: int | None = None,
    ) -> xr.DataArray:
        """A good baseline with nothing to tune; the default method.

        It learns from a sample of the array, which is read at once: what the instrument did, such as a filter
        edge; which shapes the spectra are mixtures of; and the baseline of those. A spectrum that is unlike
        the sample is fitted alone. Where a broad band and a hump of background look the same, no rule can
        tell them apart: look at `plot`, and at ``doubt`` in `fit`.

        ``baseline_parameters`` records the model. Pass those settings back to treat further spectra alike;
        on another axis they fall back on `lam`, with a warning.

        Parameters
        ----------
        model : Dataset or path, optional
            From `learn`. No sample is read then, and each result depends on its own spectrum alone.
        lam : float, DataArray or "auto"
            With a value and no model, nothing is learned: each spectrum gets arPLS, refitted without the feet
            of its peaks.
        diff_order : {2, 3}, optional
            Order of the differences that are penalised. By default both serve, or 2 if `lam` is given.
        {spacing}
        {common}

        References
        ----------
        The manual's page on automatic choices. The fit at a given `lam` builds on Baek, Park, Ahn and Choo
        (2015), Analyst 140, 250.

        Examples
        --------
        {spectra}
        >>> da.baseline.auto().attrs["baseline_method"]
        'auto'
        """
        return self._baseline("auto", locals())

    @documented
    def learn(
        self,
        *,
        spacing: Spacing | None = None,
        dim: Hashable | None = None,
        where: xr.DataArray | None = None,
        exclude: Ranges | None = None,
        peaks: Peaks | None = None,
    ) -> xr.Dataset:
        """What `auto` learns from this array, to give other spectra on the same axis the same treatment.

        It reads a bounded sample, and does not depend on chunking.

        Parameters
        ----------
        spacing, dim, where, exclude, peaks
            As for `auto`. The model remembers `spacing`, `peaks`, and points that no spectrum had.

        Returns
        -------
        Dataset
            Plain arrays and a format version. Save it with ``to_netcdf``, and pass it as ``model=``.

        Examples
        --------
        {spectra}
        >>> model = da.baseline.learn()
        >>> da[0, 0].baseline.correct(model=model).shape
        (512,)
        """
        keywords = {"spacing": spacing, "dim": dim, "where": where, "exclude": exclude, "peaks": peaks}
        plan = self._plan("auto", keywords)
        if plan.model is None or not plan.model.spectra:
            raise ValueError("there is no usable spectrum to learn from")
        return models.to_dataset(plan.model, self._da, plan.axis)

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
