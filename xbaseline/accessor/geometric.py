"""Baselines that are recognised by shape, or reached by clipping."""

from collections.abc import Hashable
from typing import Literal

import xarray as xr

from .base import Family, Peaks, PerPixel, Ranges, Spacing, documented


class Geometric(Family):
    @documented
    def cwt_br(
        self,
        scale: float | None = None,
        *,
        curve: Literal["ipf", "poly", "whittaker"] = "ipf",
        poly_order: int = 5,
        lam: PerPixel = 1e6,
        max_iter: int = 100,
        spacing: Spacing | None = None,
        dim: Hashable | None = None,
        where: xr.DataArray | None = None,
        exclude: Ranges | None = None,
        peaks: Peaks | None = None,
        workers: int | None = None,
    ) -> xr.DataArray:
        """Baseline recognition by the continuous wavelet transform (CWT-BR).

        Points where the transform is within the noise count as baseline, and a curve is drawn through them;
        `fit` reports them as `is_baseline`. It suits large sets of noisy spectra with narrow peaks. Broad
        bands are taken for baseline, which the "ipf" curve partly corrects.

        Parameters
        ----------
        scale : float, optional
            Of the wavelet, in points; about a peak's half width. By default one scale is chosen for the whole
            array, by entropy, from a sample that is read at once.
        curve : {"ipf", "poly", "whittaker"}
            A polynomial that goes on to drop high points, a plain one, or a Whittaker smoother.
        {poly_order}
        lam : float or DataArray
            Smoothness of the "whittaker" curve.
        max_iter : int
            Most rounds of the "ipf" curve.
        {spacing}
        {common}

        References
        ----------
        Bertinetto and Vuorinen (2014), Applied Spectroscopy 68, 155.

        Examples
        --------
        {spectra}
        >>> da.baseline.fit("cwt_br", scale=4).is_baseline.dtype
        dtype('bool')
        """
        return self._baseline("cwt_br", locals())

    @documented
    def snip(
        self,
        max_half_window: int | None = None,
        *,
        lls: bool = False,
        decreasing: bool = False,
        smooth_half_window: int | None = None,
        filter_order: int = 2,
        dim: Hashable | None = None,
        where: xr.DataArray | None = None,
        exclude: Ranges | None = None,
        peaks: Peaks | None = None,
        workers: int | None = None,
    ) -> xr.DataArray:
        """Statistics-sensitive non-linear iterative peak clipping (SNIP).

        Each point is clipped to the mean of two neighbours, ever further apart. It suits X-ray, gamma-ray
        and mass spectra, and uneven backgrounds. It sits low in noise unless `smooth_half_window` is set.

        Parameters
        ----------
        max_half_window : int, optional
            In points; half the base of the widest peak. By default it is found for each spectrum as in
            `mpls`, which is much slower.
        lls : bool
            Clip log(log(sqrt(y + 1) + 1) + 1), for counts over many decades. This depends on the units of y.
            A spectrum with negative values is first lifted to zero.
        decreasing : bool
            Go from the widest window to the narrowest, which gives a smoother baseline.
        smooth_half_window : int, optional
            Replace points that are not clipped by a running mean.
        filter_order : {2, 4, 6, 8}
            Higher orders follow humps and edges more closely.
        {common}

        References
        ----------
        Ryan et al. (1988), Nuclear Instruments and Methods in Physics Research B 34, 396.

        Examples
        --------
        {spectra}
        >>> da.baseline.snip(20, decreasing=True, smooth_half_window=2).shape
        (3, 4, 512)
        """
        return self._baseline("snip", locals())

    @documented
    def iterative_average(
        self,
        tol: float = 0.01,
        *,
        max_iter: int = 500,
        dim: Hashable | None = None,
        where: xr.DataArray | None = None,
        exclude: Ranges | None = None,
        peaks: Peaks | None = None,
        workers: int | None = None,
    ) -> xr.DataArray:
        """The iterative average (IA).

        Sweeps the spectrum again and again, lowering each point to the mean of its neighbours. It needs no
        window and suits clean infrared spectra. It sits low in noise, and its time grows with the square of
        the number of points. The stop rule is our stand-in for the paper's.

        Parameters
        ----------
        tol : float
            Stop when a pass adds less than this share to the area removed. Smaller cuts deeper.
        max_iter : int
            Most passes.
        {common}

        References
        ----------
        Shen et al. (2018), Optics Express 26, A609.

        Examples
        --------
        {spectra}
        >>> da.baseline.iterative_average(tol=0.02).shape
        (3, 4, 512)
        """
        return self._baseline("iterative_average", locals())

    @documented
    def rubberband(
        self,
        *,
        dim: Hashable | None = None,
        where: xr.DataArray | None = None,
        exclude: Ranges | None = None,
        peaks: Peaks | None = None,
        workers: int | None = None,
    ) -> xr.DataArray:
        """The lower convex hull.

        Straight lines between the lowest points, with nothing to tune. It suits infrared spectra on
        backgrounds that sag. It cannot follow a hump, and one low spike pulls it down.

        Parameters
        ----------
        {common}

        Examples
        --------
        {spectra}
        >>> da.baseline.rubberband().shape
        (3, 4, 512)
        """
        return self._baseline("rubberband", locals())
