"""The public face: `da.baseline`."""

import os
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import xarray as xr

from . import plotting
from .engine.declaring.keywords import UNSET, PerPixel, Places, Precision, Ranges, Spacing
from .engine.declaring.rules import suggestion
from .engine.running import calls
from .engine.running.plan import Plan
from .methods.automatic.model.dataset import to_dataset
from .methods.automatic.opening import storable
from .methods.catalogue import DEFAULT_METHOD, METHODS, MethodName, NamedMethods, named_method, plan_call
from .steps.keywords import despike_keywords

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .explorer.app import Explorer

DEFAULT_PIXELS = 3


class BaselineAccessor(NamedMethods):
    """Baseline correction, as ``da.baseline``.

    Each method, such as `arpls`, returns the baseline. `correct` subtracts it, `fit` adds diagnostics,
    and `plot` shows it.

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
        return calls.as_array(self._da, *named_method(method, keywords), "corrected", self._da.name)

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
        return calls.as_array(self._da, *named_method(method, keywords), "divided", self._da.name)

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

    def plot(
        self,
        method: MethodName | Sequence[MethodName] = DEFAULT_METHOD,
        *,
        pixels: int
        | Literal["doubtful"]
        | Mapping[Hashable, Any]
        | Sequence[Mapping[Hashable, Any]] = DEFAULT_PIXELS,
        **keywords: Any,
    ) -> "Figure":
        """Draw a few spectra with their baselines, and corrected. Only those are computed.

        Needs the extra ``plot``. Excluded ranges and recognised artefacts are shaded, and doubts are noted.

        Parameters
        ----------
        method : str, callable, or list of them
            A list is compared side by side; each method gets those keywords that it takes.
        pixels : int, "doubtful", dict, or list of dict
            How many usable spectra to pick from across the array; or coordinates, such as
            ``[{"x": 2.5, "y": 4}]``, of which the nearest are taken. "doubtful" fits the array, thinned to
            at most 67 million values, and draws a few spectra that have a ``doubt``.
        **keywords
            The method's keywords. A list for `lam` is compared side by side.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import xbaseline
        >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
        >>> figure = da.baseline.plot("arpls", lam=[1e3, 1e5, 1e7], pixels=2)
        """
        return plotting.spectra_figure(_plans_to_compare(self._da, method, keywords), pixels)

    def plot_band(
        self, band: tuple[Any, Any], method: MethodName = DEFAULT_METHOD, **keywords: Any
    ) -> "Figure":
        """Draw the image of a band before and after correction, with maps of ``status`` and ``doubt``.

        Needs the extra ``plot``. A large image is thinned to at most 400 pixels a side, and only those
        are computed. Scattered points and series are drawn as such.

        Parameters
        ----------
        band : (low, high)
            The range to average, in coordinate units.
        method : str or callable
            As for `correct`.
        **keywords
            That method's keywords.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import xbaseline
        >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
        >>> figure = da.baseline.plot_band((1430, 1470), "arpls", lam=1e5)
        """
        return plotting.band_figure(plan_call(self._da, method, keywords), band)

    def explore(
        self,
        method: str = DEFAULT_METHOD,
        *,
        despike: bool | float | Mapping[str, Any] = False,
        band: tuple[Any, Any] | None = None,
        **keywords: Any,
    ) -> "Explorer":
        """Judge and tune a baseline by eye, live, on the whole image.

        Needs the extra ``explore``. The page shows the code that reproduces it. Of a large array it holds
        a thinned sample, though automatic choices are still those for the whole.

        Parameters
        ----------
        method : str
            The one to start with; any but `apply` and `pybaselines`.
        despike : bool, float or dict
            Start with spikes removed. A number is `despike`'s `threshold`, and a dict holds any of
            its keywords.
        band : (low, high), optional
            The range whose image is shown; by default, around the tallest band.
        **keywords
            The method's keywords to start with. Arrays, such as `background` or `where`, stay as they are.

        Returns
        -------
        Explorer
            A notebook displays it. In a script, ``.show(port=0, open=True)`` serves it to a browser.

        Examples
        --------
        >>> import xbaseline
        >>> da = xbaseline.synthetic.raman_image(3, 4, 512).intensity
        >>> explorer = da.baseline.explore("arpls", lam=1e6)
        """
        from .explorer import Choices, open_explorer  # it brings in Dask, which is slow to import

        choices = Choices(method, keywords, despike_keywords(despike))
        return open_explorer(self._da, METHODS, choices, band)


xr.register_dataarray_accessor("baseline")(BaselineAccessor)


def _plans_to_compare(
    da: xr.DataArray, method: MethodName | Sequence[MethodName], keywords: dict[str, Any]
) -> list[Plan]:
    methods = [method] if isinstance(method, str) or callable(method) else list(method)
    if not methods:
        raise ValueError("method must name at least one method")
    takes = [METHODS[each].keywords if each in METHODS else keywords for each in methods]
    plans = []
    for each, own in zip(methods, takes, strict=True):
        # A keyword that no method takes is passed on, to get its error.
        given = {
            name: value
            for name, value in keywords.items()
            if name in own or not any(name in t for t in takes)
        }
        lams = given.get("lam")
        if isinstance(lams, list | tuple | np.ndarray) and np.ndim(lams) == 1 and len(lams):
            plans += [plan_call(da, each, {**given, "lam": lam}) for lam in lams]
        else:
            plans.append(plan_call(da, each, given))
    return plans
