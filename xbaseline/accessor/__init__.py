"""The public face: `da.baseline`."""

import os
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal

import xarray as xr

from ..engine.declaring.keywords import UNSET, PerPixel, Places, Precision, Ranges, Spacing
from ..engine.declaring.rules import suggestion
from ..engine.running import calls
from ..engine.running.measuring import Measuring, Request
from ..methods.automatic.model.dataset import to_dataset
from ..methods.automatic.opening import storable
from ..methods.catalogue import DEFAULT_METHOD, METHODS, MethodName, NamedMethods, named_method, plan_call
from ..methods.unchanged import LINE, plan_as_they_are
from .drawing import Drawing


class BaselineAccessor(NamedMethods, Drawing):
    """Baseline correction, as ``da.baseline``.

    Each method, such as `arpls`, returns the baseline. `correct` subtracts it, `fit` adds diagnostics,
    `bands` measures the bands above it, and `plot` shows it.

    Editors and type checkers cannot see ``da.baseline``, which xarray adds at run time. They do complete and
    check ``xbaseline.BaselineAccessor(da)``, which is the same.
    """

    def correct(self, method: MethodName = DEFAULT_METHOD, **keywords: Any) -> xr.DataArray:
        """The spectra minus their baseline.

        Parameters
        ----------
        method : str or callable
            The name of a method, such as "arpls" or "pybaselines.tophat", or a function to `apply`.
        **keywords
            That method's own keywords, and those below. A continuous one, such as `lam`, may be a
            DataArray: a value for each pixel, or a new dimension for a sweep.

        Other Parameters
        ----------------
        dim : str, optional
            The spectral dimension. By default it is found from names and units.
        where : DataArray of bool, optional
            True at the points to fit. NaN and infinite points are always left out.
        exclude : list of (low, high), optional
            Ranges to leave out of the fit, in coordinate units.
        breaks : list, optional
            Places on the axis, such as a detector's joins, whose two sides are fitted alone. A point that
            lies on one belongs to the side below.
        peaks : {"up", "down"}, optional
            "down" for transmittance and reflectance; `auto` also takes "both". If it is left unset and the
            array's name or units say either, `auto` takes "down"; other methods take "up", and warn.
        spacing : {"index", "coordinate"}, optional
            For methods with a `lam`. "index" treats points as evenly spaced, as the papers do; "coordinate"
            allows for gaps and uneven steps. If it is left unset, it is "index" and a gap gives a warning.
        precision : {"double"}, optional
            By default, a float32 result is worked out in single precision where that agrees with double
            to about 1e-5 of a spectrum's range. "double" makes all arithmetic float64, but not the result.
        workers : int, optional
            Threads for an array in memory. By default one for each core, or just one in a thread or process
            other than the main one. Dask arrays use Dask's threads.

        Returns
        -------
        DataArray
            With the input's name, dimensions and coordinates; lazy if the input is.

        Examples
        --------
        >>> import xbaseline
        >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
        >>> da.baseline.correct("arpls", lam=1e5).attrs["baseline_method"]
        'arpls'
        """
        return calls.as_array(self._da, *named_method(method, keywords), "corrected")

    def divide(self, method: MethodName = DEFAULT_METHOD, **keywords: Any) -> xr.DataArray:
        """The spectra over their baseline: continuum removal.

        Parameters
        ----------
        method : str or callable
            As for `correct`.
        **keywords
            That method's keywords. Absorption bands in reflectance need ``peaks="down"``.

        Returns
        -------
        DataArray
            Without units, and NaN where the baseline is not above zero; lazy if the input is.

        Examples
        --------
        >>> import xarray as xr
        >>> xr.DataArray([0.4, 0.25, 0.6]).baseline.divide("rubberband", peaks="down").values
        array([1. , 0.5, 1. ])
        """
        return calls.as_array(self._da, *named_method(method, keywords), "divided")

    def fit(
        self, method: MethodName = DEFAULT_METHOD, *, uncertainty: bool = UNSET, **keywords: Any
    ) -> xr.Dataset:
        """The baseline, the corrected spectra, and what happened to each.

        Parameters
        ----------
        method : str or callable
            As for `correct`.
        uncertainty : bool, optional
            Also give ``uncertainty``: half the width of a 90% interval for the baseline, at each point. It
            covers the doubt between band and background as well as the noise. Only `auto` has one.
        **keywords
            That method's keywords.

        Returns
        -------
        Dataset
            ``baseline``, ``corrected``, ``iterations``, ``status`` (0 = converged) and ``doubt`` (0 = none;
            a bit for each reason). The last two have ``flag_meanings``. `erpls` adds ``lam``, `goldindec`
            ``threshold``, `cwt_br` ``is_baseline`` and `power_law` ``exponent``. It is lazy if the input is;
            compute it as a whole to fit only once.

        Examples
        --------
        >>> import xbaseline
        >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
        >>> list(da.baseline.fit("arpls", lam=1e5))
        ['baseline', 'corrected', 'iterations', 'status', 'doubt']
        """
        return calls.as_dataset(self._da, *named_method(method, keywords), uncertainty)

    def bands(
        self,
        bands: Mapping[str, tuple[Any, Any]],
        method: MethodName | None = DEFAULT_METHOD,
        *,
        ratios: Mapping[str, tuple[str, str]] | None = None,
        **keywords: Any,
    ) -> xr.Dataset:
        """The area, height, position and width of each band above the baseline, and ratios of areas.

        Each band is taken to hold one peak. Areas run exactly between the limits, and are negative only for
        bands that point down. Errors are half the width of a 90% interval. With the default method they hold
        the noise and the baseline's uncertainty, and otherwise the noise alone: ``error_sources`` says which.

        Parameters
        ----------
        bands : dict
            A name and (low, high) for each, in coordinate units.
        method : str, callable or None
            As for `correct`. "line" takes the straight line between each band's ends for its baseline.
            None is for spectra that are corrected already.
        ratios : dict, optional
            A name and the names of two bands for each: the first area is divided by the second. A ratio is
            NaN where the second is no larger than its error.
        **keywords
            The method's keywords. "line" and None take only `dim`, `peaks` and `workers`.

        Returns
        -------
        Dataset
            Along ``band``: ``area``, ``area_error``, ``height``, ``position``, and ``width`` at half height,
            which is NaN if the peak does not fall so far within the limits. Along ``pair``: ``ratio`` and
            ``ratio_error``. Also ``status`` and ``doubt``, as from `fit`. It is lazy if the input is;
            compute it as a whole to fit only once.

        Examples
        --------
        >>> import xbaseline
        >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
        >>> limits = {"ring": (990, 1015), "CH2": (1420, 1480)}
        >>> found = da.baseline.bands(limits, ratios={"ring/CH2": ("ring", "CH2")})
        >>> found.area.dims, found.ratio.shape
        (('y', 'x', 'band'), (3, 4, 1))
        """
        request = Request.checked(bands, ratios, is_over_line=method == LINE)
        if method is None or request.is_over_line:
            plan = plan_as_they_are(self._da, keywords)
        else:
            plan = plan_call(self._da, method, keywords)
        return Measuring.of(plan, request).dataset()

    def learn(
        self,
        *,
        model: xr.Dataset | str | os.PathLike[str] | None = None,
        lam: PerPixel | Literal["auto"] = "auto",
        diff_order: int | None = None,
        background: xr.DataArray | Sequence[xr.DataArray] | None = None,
        peaks: Literal["up", "down", "both"] | None = None,
        spacing: Spacing = None,
        dim: Hashable | None = None,
        workers: int | None = None,
        where: xr.DataArray | None = None,
        exclude: Ranges = None,
        breaks: Places = None,
        precision: Precision = None,
    ) -> xr.Dataset:
        """What `auto` learns from this array, to give other spectra on the same axis the same treatment.

        It reads a bounded sample, and does not depend on chunking.

        Parameters
        ----------
        background, peaks, spacing, dim, where, exclude, breaks, diff_order
            As for `auto`. The model remembers `background`, `spacing`, `breaks`, `peaks`, and points that no
            spectrum had.
        model, lam
            As for `auto`, so the settings in a result's ``baseline_parameters`` give back its model. At a
            given `lam` alone there is nothing to learn, which is an error.
        precision, workers
            As for `auto`. They do not change the model.

        Returns
        -------
        Dataset
            Plain arrays and a format version. Save it with ``to_netcdf``, and pass it as ``model=``.

        Examples
        --------
        >>> import xbaseline
        >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
        >>> model = da.baseline.learn()
        >>> da[0, 0].baseline.correct(model=model).shape
        (512,)
        """
        keywords = {name: value for name, value in locals().items() if name != "self"}
        plan = plan_call(self._da, "auto", keywords)
        learned = storable(plan.job.parameters["model"])
        plan.warn_of_doubts()
        return to_dataset(learned, plan.da, plan.axis)

    def select_lam(self, method: str = "arpls", **keywords: Any) -> float:
        """The one `lam` that suits the whole array, as ``lam="auto"`` picks it.

        It comes from a bounded sample that is read at once, without dead pixels or masked points, and
        does not depend on chunking. It is the value that brings the method closest to `auto`.

        Parameters
        ----------
        method : str
            Any that takes ``lam="auto"``: "auto", and the reweighted methods except "erpls".
        **keywords
            That method's other keywords.

        Returns
        -------
        float

        Examples
        --------
        >>> import xbaseline
        >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
        >>> 1e3 < da.baseline.select_lam("arpls") < 1e7
        True
        """
        able = [
            name
            for name, each in METHODS.items()
            if "lam" in each.keywords and "auto" in each.keywords["lam"].exempt
        ]
        if method not in able:
            raise ValueError(f"select_lam cannot choose for {method!r}. {suggestion(method, able)}")
        if "lam" in keywords:
            raise TypeError("select_lam chooses lam, so it does not take one")
        return plan_call(self._da, method, {**keywords, "lam": "auto"}).job.parameters["lam"]


xr.register_dataarray_accessor("baseline")(BaselineAccessor)
