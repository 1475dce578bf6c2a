"""Whittaker smoothers with further terms, or with weights from elsewhere."""

from collections.abc import Hashable

import xarray as xr

from .base import Family, Lam, Peaks, PerPixel, Ranges, Spacing, documented


class Penalised(Family):
    @documented
    def iasls(
        self,
        lam: Lam = 1e6,
        p: PerPixel = 0.01,
        lam_1: PerPixel = 1e-4,
        *,
        max_passes: int = 10,
        diff_order: int = 2,
        max_iter: int = 9,
        tol: float = 1e-3,
        spacing: Spacing | None = None,
        dim: Hashable | None = None,
        where: xr.DataArray | None = None,
        exclude: Ranges | None = None,
        peaks: Peaks | None = None,
        workers: int | None = None,
    ) -> xr.DataArray:
        """Improved asymmetric least squares (IAsLS).

        AsLS with squared weights and a slope term, started from a parabola and repeated on the residual. It
        suits nearly noise-free spectra on gently curved backgrounds. Stopping each pass early is part of
        the method: with a larger `max_iter` the fit sags under humps. `diff_order` is 2 or 3.

        Parameters
        ----------
        {lam}
        p : float or DataArray
            Weight of points above the fit, between 0 and 1. Usually 0.001 to 0.1.
        lam_1 : float or DataArray
            Weight of the term that draws the fit's slope towards the spectrum's.
        max_passes : int
            Most passes. They end sooner when one moves the baseline by under a tenth of its size.
        {iteration}
        {spacing}
        {common}

        References
        ----------
        He et al. (2014), Analytical Methods 6, 4402.

        Examples
        --------
        {spectra}
        >>> da.baseline.iasls(lam=1e4, p=0.05).shape
        (3, 4, 512)
        """
        return self._baseline("iasls", locals())

    @documented
    def jasls(
        self,
        lam: Lam = 1e6,
        p: PerPixel = 0.01,
        lam_1: PerPixel = 1e-4,
        *,
        max_passes: int = 10,
        diff_order: int = 2,
        max_iter: int = 9,
        tol: float = 1e-3,
        spacing: Spacing | None = None,
        dim: Hashable | None = None,
        where: xr.DataArray | None = None,
        exclude: Ranges | None = None,
        peaks: Peaks | None = None,
        workers: int | None = None,
    ) -> xr.DataArray:
        """Jiang's asymmetric least squares (JAsLS).

        `iasls`, started from a level instead of a parabola, so it suits nearly flat backgrounds. The level
        is the spectrum's most common value; that is our stand-in for the paper's. Tune it as `iasls`.

        Parameters
        ----------
        {lam}
        p : float or DataArray
            Weight of points above the fit, between 0 and 1. Usually 0.001 to 0.1.
        lam_1 : float or DataArray
            Weight of the term that draws the fit's slope towards the spectrum's.
        max_passes : int
            Most passes. They end sooner when one moves the baseline by under a tenth of its size.
        {iteration}
        {spacing}
        {common}

        References
        ----------
        Jiang et al. (2012), Computers and Applied Chemistry 29, 537, as described by He et al. (2014).

        Examples
        --------
        {spectra}
        >>> da.baseline.jasls(lam=1e4, p=0.05).shape
        (3, 4, 512)
        """
        return self._baseline("jasls", locals())

    @documented
    def mcals(
        self,
        lam: Lam = 1e5,
        lam_2: PerPixel = 1e2,
        *,
        regions: Ranges | None = None,
        flank: int = 2,
        denoise: bool | float = False,
        diff_order: int = 2,
        max_iter: int = 200,
        tol: float = 1e-3,
        spacing: Spacing | None = None,
        dim: Hashable | None = None,
        where: xr.DataArray | None = None,
        exclude: Ranges | None = None,
        peaks: Peaks | None = None,
        workers: int | None = None,
    ) -> xr.DataArray:
        """Multiple constrained asymmetric least squares (mcaLS).

        arPLS that also makes the corrected spectrum equal on both sides of each peak region. It suits clean
        spectra with known peak positions. Flanks must lie clear of the peaks' tails. In noise, widen
        `flank` or set `denoise`.

        Parameters
        ----------
        {lam}
        lam_2 : float or DataArray
            Weight of the constraint. At 0 this is arPLS.
        regions : list of (low, high), optional
            Peak regions in coordinate units. By default the 64 tallest are found in each spectrum.
        flank : int
            Points compared on each side of a region, from its boundary outwards.
        denoise : bool or float
            Use a smoothed copy of the spectrum in the constraint. A number is the standard deviation of the
            Gaussian filter in points; True means 1.5.
        {iteration}
        {spacing}
        {common}

        References
        ----------
        Yang et al. (2020), Multiple constrained reweighted penalized least squares for spectral baseline
        correction, Applied Spectroscopy.

        Examples
        --------
        {spectra}
        >>> da.baseline.mcals(regions=[(960, 1060), (1400, 1500)], flank=5).shape
        (3, 4, 512)
        """
        return self._baseline("mcals", locals())

    @documented
    def mpls(
        self,
        half_window: int | None = None,
        lam: PerPixel = 1e6,
        *,
        p: PerPixel = 0.0,
        diff_order: int = 2,
        spacing: Spacing | None = None,
        dim: Hashable | None = None,
        where: xr.DataArray | None = None,
        exclude: Ranges | None = None,
        peaks: Peaks | None = None,
        workers: int | None = None,
    ) -> xr.DataArray:
        """Morphologically weighted penalised least squares (MPLS).

        One smooth curve through the low points that a morphological opening picks. It is quick and suits
        peaks of similar width; it sits low in noise. A spectrum that yields too few points is fitted where
        it touches its opening, with the status "fallback".

        Parameters
        ----------
        half_window : int, optional
            In points; about the full width of the widest peak. By default it is grown for each spectrum until
            the opening stops changing, which is much slower.
        lam : float or DataArray
            Smoothness: larger is stiffer.
        p : float or DataArray
            Weight of the points that are not picked.
        diff_order : int
            Order of the differences that are penalised, at most 3.
        {spacing}
        {common}

        References
        ----------
        Li et al. (2013), Analyst 138, 4483.

        Examples
        --------
        {spectra}
        >>> da.baseline.mpls(half_window=25, lam=1e4).shape
        (3, 4, 512)
        """
        return self._baseline("mpls", locals())
