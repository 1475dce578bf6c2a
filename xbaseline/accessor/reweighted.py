"""Whittaker smoothers that differ in their rule for the weights."""

from collections.abc import Hashable

import xarray as xr

from .base import Family, Lam, Peaks, PerPixel, Ranges, Spacing, documented


class Reweighted(Family):
    @documented
    def asls(
        self,
        lam: Lam = 1e6,
        p: PerPixel = 0.01,
        *,
        diff_order: int = 2,
        max_iter: int = 50,
        tol: float = 1e-3,
        spacing: Spacing | None = None,
        dim: Hashable | None = None,
        where: xr.DataArray | None = None,
        exclude: Ranges | None = None,
        peaks: Peaks | None = None,
        workers: int | None = None,
    ) -> xr.DataArray:
        """Asymmetric least squares (AsLS).

        Points above the fit get the small weight `p`. Suits clean spectra. In noise it runs along the
        bottom of the noise, so corrected values are biased upwards; raise `p` to counter that.

        Parameters
        ----------
        {lam}
        p : float or DataArray
            Weight of points above the fit, between 0 and 1. Usually 0.001 to 0.1.
        {iteration}
        {spacing}
        {common}

        References
        ----------
        Eilers and Boelens (2005), Baseline correction with asymmetric least squares smoothing.

        Examples
        --------
        {spectra}
        >>> da.baseline.asls(lam=1e5, p=0.01).shape
        (3, 4, 512)
        """
        return self._baseline("asls", locals())

    @documented
    def airpls(
        self,
        lam: Lam = 1e6,
        *,
        diff_order: int = 2,
        max_iter: int = 50,
        tol: float = 1e-3,
        spacing: Spacing | None = None,
        dim: Hashable | None = None,
        where: xr.DataArray | None = None,
        exclude: Ranges | None = None,
        peaks: Peaks | None = None,
        workers: int | None = None,
    ) -> xr.DataArray:
        """Adaptive iteratively reweighted penalised least squares (airPLS).

        Only points below the fit keep a weight. It needs few rounds and suits chromatograms and crowded
        spectra with little noise. It sits low in noise, and a large offset makes it stop sooner.

        Parameters
        ----------
        {lam}
        {iteration}
        {spacing}
        {common}

        References
        ----------
        Zhang, Chen and Liang (2010), Analyst 135, 1138.

        Examples
        --------
        {spectra}
        >>> da.baseline.airpls(lam=1e5).shape
        (3, 4, 512)
        """
        return self._baseline("airpls", locals())

    @documented
    def arpls(
        self,
        lam: Lam = 1e5,
        *,
        diff_order: int = 2,
        max_iter: int = 50,
        tol: float = 1e-3,
        spacing: Spacing | None = None,
        dim: Hashable | None = None,
        where: xr.DataArray | None = None,
        exclude: Ranges | None = None,
        peaks: Peaks | None = None,
        workers: int | None = None,
    ) -> xr.DataArray:
        """Asymmetrically reweighted penalised least squares (arPLS).

        Weights fall smoothly once a point rises above the noise, so the fit runs through the middle of the
        noise. It is the first method to try on Raman and infrared spectra. Raise `lam` if it cuts into
        broad bands, and lower it if it misses the background's bends.

        Parameters
        ----------
        {lam}
        {iteration}
        {spacing}
        {common}

        References
        ----------
        Baek, Park, Ahn and Choo (2015), Analyst 140, 250.

        Examples
        --------
        {spectra}
        >>> da.baseline.arpls(lam=1e5).shape
        (3, 4, 512)
        """
        return self._baseline("arpls", locals())

    @documented
    def aspls(
        self,
        lam: Lam = 1e5,
        *,
        asymmetric_coef: float = 2.0,
        alternate_weighting: bool = True,
        diff_order: int = 2,
        max_iter: int = 100,
        tol: float = 1e-3,
        spacing: Spacing | None = None,
        dim: Hashable | None = None,
        where: xr.DataArray | None = None,
        exclude: Ranges | None = None,
        peaks: Peaks | None = None,
        workers: int | None = None,
    ) -> xr.DataArray:
        """Adaptive smoothness penalised least squares (asPLS).

        Like arPLS, but stiff under peaks and supple between them, so it wants a larger `lam`. It often
        reaches `max_iter` with a usable baseline. For pybaselines 1.2.1's weights, pass
        ``asymmetric_coef=0.5, alternate_weighting=False``.

        Parameters
        ----------
        {lam}
        asymmetric_coef : float
            Steepness of the weights' fall.
        alternate_weighting : bool
            Shift the weights by the mean negative residual. Without it the fit sinks in noise.
        {iteration}
        {spacing}
        {common}

        References
        ----------
        Zhang et al. (2020), Spectroscopy Letters 53, 222.

        Examples
        --------
        {spectra}
        >>> da.baseline.aspls(lam=1e6).shape
        (3, 4, 512)
        """
        return self._baseline("aspls", locals())

    @documented
    def erpls(
        self,
        *,
        max_iter: int = 100,
        tol: float = 1e-3,
        spacing: Spacing | None = None,
        dim: Hashable | None = None,
        where: xr.DataArray | None = None,
        exclude: Ranges | None = None,
        peaks: Peaks | None = None,
        workers: int | None = None,
    ) -> xr.DataArray:
        """asPLS that picks its own `lam` for each spectrum (erPLS).

        It extends the high end of the axis with a line and a peak, and keeps the `lam`, from 1e3 to 1e12,
        that best recovers the line; `fit` reports it. That end must be free of peaks. It costs 32 asPLS
        fits, and neighbouring pixels may get different values: for images, prefer `auto`.

        Parameters
        ----------
        max_iter : int
            Most refits in each asPLS fit.
        tol : float
            Stop each fit when the relative change of its weights falls below this.
        {spacing}
        {common}

        References
        ----------
        Zhang et al. (2020), Sensors 20, 2015.

        Examples
        --------
        {spectra}
        >>> da.baseline.fit("erpls").lam.dims
        ('y', 'x')
        """
        return self._baseline("erpls", locals())
