"""Polynomial baselines."""

from collections.abc import Hashable

import xarray as xr

from .base import Family, Peaks, PerPixel, Ranges, documented


class Polynomial(Family):
    @documented
    def poly(
        self,
        poly_order: int = 2,
        *,
        dim: Hashable | None = None,
        where: xr.DataArray | None = None,
        exclude: Ranges | None = None,
        peaks: Peaks | None = None,
        workers: int | None = None,
    ) -> xr.DataArray:
        """The least-squares polynomial.

        It knows nothing of peaks, so take them out with `exclude` or `where`. It suits spectra whose empty
        ranges are known. Use the lowest order that follows the background.

        Parameters
        ----------
        {poly_order}
        {common}

        Examples
        --------
        {spectra}
        >>> da.baseline.poly(3, exclude=[(960, 1060), (1200, 1700)]).shape
        (3, 4, 512)
        """
        return self._baseline("poly", locals())

    @documented
    def modpoly(
        self,
        poly_order: int = 2,
        *,
        use_original: bool = False,
        mask_initial_peaks: bool = False,
        max_iter: int = 250,
        tol: float = 1e-3,
        dim: Hashable | None = None,
        where: xr.DataArray | None = None,
        exclude: Ranges | None = None,
        peaks: Peaks | None = None,
        workers: int | None = None,
    ) -> xr.DataArray:
        """The modified polynomial (ModPoly).

        Clips the spectrum to its fit and refits. It suits smooth fluorescence with little noise; in noise
        it sinks. Orders 4 to 6 are usual for Raman spectra.

        Parameters
        ----------
        {poly_order}
        use_original : bool
            Clip the original spectrum in each round, rather than the last clipped one.
        mask_initial_peaks : bool
            Drop points more than one deviation above the first fit.
        max_iter : int
            Most refits.
        tol : float
            Stop when the relative change of the baseline falls below this.
        {common}

        References
        ----------
        Lieber and Mahadevan-Jansen (2003), Applied Spectroscopy 57, 1363.

        Examples
        --------
        {spectra}
        >>> da.baseline.modpoly(poly_order=5).shape
        (3, 4, 512)
        """
        return self._baseline("modpoly", locals())

    @documented
    def imodpoly(
        self,
        poly_order: int = 2,
        *,
        num_std: float = 1.0,
        use_original: bool = False,
        mask_initial_peaks: bool = True,
        max_iter: int = 250,
        tol: float = 1e-3,
        dim: Hashable | None = None,
        where: xr.DataArray | None = None,
        exclude: Ranges | None = None,
        peaks: Peaks | None = None,
        workers: int | None = None,
    ) -> xr.DataArray:
        """The improved modified polynomial (I-ModPoly).

        ModPoly that clips above the fit by the residuals' deviation, so it copes better with noise. Orders
        4 to 6 are usual. Only points in the fit count in that deviation; pybaselines 1.2.1 also counts
        masked ones, so the two agree only with ``mask_initial_peaks=False``.

        Parameters
        ----------
        {poly_order}
        num_std : float
            Deviations above the fit at which to clip.
        use_original : bool
            Clip the original spectrum in each round, rather than the last clipped one.
        mask_initial_peaks : bool
            Drop points more than one deviation above the first fit.
        max_iter : int
            Most refits.
        tol : float
            Stop when the relative change of the deviation falls below this.
        {common}

        References
        ----------
        Zhao, Lui, McLean and Zeng (2007), Applied Spectroscopy 61, 1225.

        Examples
        --------
        {spectra}
        >>> da.baseline.imodpoly(poly_order=5).shape
        (3, 4, 512)
        """
        return self._baseline("imodpoly", locals())

    @documented
    def penalized_poly(
        self,
        poly_order: int = 2,
        *,
        cost_function: str = "asymmetric_truncated_quadratic",
        threshold: PerPixel | None = None,
        alpha_factor: float = 0.99,
        max_iter: int = 250,
        tol: float = 1e-3,
        dim: Hashable | None = None,
        where: xr.DataArray | None = None,
        exclude: Ranges | None = None,
        peaks: Peaks | None = None,
        workers: int | None = None,
    ) -> xr.DataArray:
        """A polynomial under a cost that levels off for peaks.

        It suits smooth backgrounds when the noise is known: set `threshold` to two or three times the
        noise.

        Parameters
        ----------
        {poly_order}
        cost_function : str
            "asymmetric_truncated_quadratic", "asymmetric_huber" or "asymmetric_indec". For peaks in both
            directions, write "symmetric" instead.
        threshold : float or DataArray, optional
            The residual at which the cost stops being quadratic, in the data's units. By default a tenth of
            each spectrum's standard deviation.
        alpha_factor : float
            Step size of the half-quadratic iteration, above 0 and at most 1.
        max_iter : int
            Most refits.
        tol : float
            Stop when the relative change of the baseline falls below this.
        {common}

        References
        ----------
        Mazet et al. (2005), Chemometrics and Intelligent Laboratory Systems 76, 121.

        Examples
        --------
        {spectra}
        >>> da.baseline.penalized_poly(5, cost_function="asymmetric_huber", threshold=20).shape
        (3, 4, 512)
        """
        return self._baseline("penalized_poly", locals())

    @documented
    def goldindec(
        self,
        poly_order: int = 2,
        peak_ratio: PerPixel = 0.5,
        *,
        cost_function: str = "asymmetric_indec",
        alpha_factor: float = 0.99,
        max_iter: int = 1000,
        tol: float = 1e-9**0.5,
        max_iter_2: int = 100,
        tol_2: float = 1e-4,
        tol_3: float = 1e-5,
        dim: Hashable | None = None,
        where: xr.DataArray | None = None,
        exclude: Ranges | None = None,
        peaks: Peaks | None = None,
        workers: int | None = None,
    ) -> xr.DataArray:
        """`penalized_poly` that searches for its own threshold (Goldindec).

        The search ends when the share of points above the fit suits `peak_ratio`; `fit` reports the
        threshold. It suits crowded spectra on polynomial backgrounds. Lower `peak_ratio` if the fit lies
        too low. Scaling and tolerances are the paper's, not those of pybaselines.

        Parameters
        ----------
        {poly_order}
        peak_ratio : float or DataArray
            Share of the points that lie in peaks, counting those above about half a typical peak's height.
        cost_function : str
            "asymmetric_indec", "asymmetric_truncated_quadratic" or "asymmetric_huber".
        alpha_factor : float
            Step size of the half-quadratic iteration, above 0 and at most 1.
        max_iter, tol
            Most refits at each threshold, and the relative change of the baseline that ends them.
        max_iter_2 : int
            Most steps of the search.
        tol_2, tol_3 : float
            The search ends when the ratio of points above to points below is within `tol_2` of its goal, or
            the threshold moves by less than `tol_3` times half the spectrum's range.
        {common}

        References
        ----------
        Liu et al. (2015), Applied Spectroscopy 69, 834.

        Examples
        --------
        {spectra}
        >>> da.baseline.fit("goldindec", poly_order=5, peak_ratio=0.2).threshold.dims
        ('y', 'x')
        """
        return self._baseline("goldindec", locals())
