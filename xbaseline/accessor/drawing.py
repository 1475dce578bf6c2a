"""The part of `da.baseline` that draws."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import xarray as xr

from .. import plotting
from ..engine.declaring.keywords import UNSET
from ..engine.decorators import Accessor
from ..engine.running.plan import Plan
from ..methods.catalogue import DEFAULT_METHOD, METHODS, MethodName, plan_call
from ..methods.outside.keywords import split_keywords
from ..methods.unchanged import plan_as_they_are
from ..steps.keywords import despike_keywords

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..explorer.app import Explorer


class Drawing(Accessor):
    def plot(
        self,
        method: MethodName | Sequence[MethodName] | None = DEFAULT_METHOD,
        *,
        pixels: int
        | Literal["doubtful"]
        | Mapping[Hashable, Any]
        | Sequence[Mapping[Hashable, Any]]
        | None = None,
        kind: Literal["spectra", "mean", "waterfall"] = UNSET,
        ax: Any = UNSET,
        **keywords: Any,
    ) -> "Figure":
        """Draw spectra with their baselines, and corrected. Only those that are shown are fitted.

        Needs the extra ``plot``. Excluded ranges and recognised artefacts are shaded, and doubts are noted.

        Parameters
        ----------
        method : str, callable, list of them, or None
            A list is compared side by side; each method gets those keywords that it takes. None draws the
            spectra as they are.
        pixels : int, "doubtful", dict, or list of dict, optional
            How many spectra to pick, which are then as unlike as a sample offers; by default three. Or
            coordinates, such as ``[{"x": 2.5, "y": 4}]``, of which the nearest are taken. "doubtful" fits the
            array, thinned to at most 67 million values, and draws a few spectra that have a ``doubt``.
        kind : {"spectra", "mean", "waterfall"}, optional
            By default, single spectra. "mean" is the mean spectrum and one standard deviation to each side,
            of an array that is thinned to at most 17 million values. "waterfall" stacks the corrected
            spectra of a series; by default up to 24, evenly spaced.
        ax : matplotlib Axes, or a pair of them, optional
            Where to draw, with all spectra overlaid. The second of a pair gets the corrected spectra.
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
        keywords, ours = split_keywords(method, keywords, kind=kind, ax=ax)
        plans = _plans_to_compare(self._da, method, keywords)
        return plotting.spectra_figure(plans, pixels, ours.get("kind", "spectra"), ours.get("ax"))

    def plot_band(
        self,
        band: tuple[Any, Any] | Sequence[tuple[Any, Any]],
        method: MethodName | None = DEFAULT_METHOD,
        **keywords: Any,
    ) -> "Figure":
        """Draw the image of a band before and after correction.

        Needs the extra ``plot``. Maps of ``status`` and ``doubt`` are added if they have anything to show. A
        large image is thinned to at most 400 pixels a side, and only those are computed. Scattered points
        and series are drawn as such.

        Parameters
        ----------
        band : (low, high) or list of them
            The range to average, in coordinate units. Each has a row.
        method : str, callable or None
            As for `correct`. None draws the spectra as they are.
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
        plan = (
            plan_as_they_are(self._da, keywords) if method is None else plan_call(self._da, method, keywords)
        )
        return plotting.band_figure(plan, band)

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
        from ..explorer import Choices, open_explorer  # it brings in Dask, which is slow to import

        choices = Choices(method, keywords, despike_keywords(despike))
        return open_explorer(self._da, METHODS, choices, band)


def _plans_to_compare(
    da: xr.DataArray, method: MethodName | Sequence[MethodName] | None, keywords: dict[str, Any]
) -> list[Plan]:
    if method is None:
        return [plan_as_they_are(da, keywords)]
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
