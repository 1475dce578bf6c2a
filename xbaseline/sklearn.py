"""Baseline correction as a step of a scikit-learn pipeline. It needs the extra ``sklearn``."""

from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from .engine.axis.known import is_recorded
from .engine.axis.numerals import numbers_in
from .engine.checks import warn, warnings_as_notes
from .extras import require
from .methods.catalogue import DEFAULT_METHOD, MethodName, named_method, plan_call
from .vocabulary import is_spectral_name

require("sklearn", "sklearn", "BaselineCorrector")

from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin  # noqa: E402
from sklearn.utils.validation import check_is_fitted, validate_data  # noqa: E402

__all__ = ["BaselineCorrector"]

_DIM = "spectral"


def _axis_in_columns(X: Any) -> np.ndarray | None:
    """The labels along the last dimension of a DataFrame, a Series or a DataArray, if they are numbers."""
    if isinstance(X, xr.DataArray):
        labels = X[X.dims[-1]].values if X.dims[-1] in X.coords else None
    else:
        labels = X.index if isinstance(X, pd.Series) else getattr(X, "columns", None)
    if labels is None or isinstance(labels, pd.RangeIndex):
        return None
    labels = np.asarray(list(labels))
    return labels.astype(float) if labels.dtype.kind in "iuf" else numbers_in("columns", labels.astype(str))


class BaselineCorrector(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Subtracts the baseline from each row.

    `fit` makes every choice that depends on data, and `transform` only applies them. So a row's result does
    not depend on the rows beside it, and nothing leaks from a test set.

    With the default method, a DataArray's labels can say that its bands point down. For other tables of
    transmittance or reflectance, pass ``peaks="down"``.

    Parameters
    ----------
    method : str or callable
        As for ``da.baseline.correct``.
    x : array, optional
        The spectral axis. By default it is the labels of the columns if they are numbers, or else 0, 1, ...
    **keywords
        The method's keywords. Each is a parameter of the estimator, so a grid search can set it.
        ``background`` and ``where`` may be plain arrays or Series along the axis.

    Attributes
    ----------
    settings_ : dict
        The method's keywords, with what was learned.
    x_ : ndarray
        The spectral axis.

    Examples
    --------
    >>> import xbaseline
    >>> X = xbaseline.synthetic.raman_image(4, 8, 512).intensity.values.reshape(32, 512)
    >>> BaselineCorrector("arpls", lam="auto").fit(X[:24]).transform(X[24:]).shape
    (8, 512)
    """

    def __init__(
        self, method: MethodName = DEFAULT_METHOD, *, x: ArrayLike | None = None, **keywords: Any
    ) -> None:
        self.method = method
        self.x = x
        self._keywords = keywords

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The parameters, with the method's keywords."""
        return {**super().get_params(deep=False), **self._keywords}

    def set_params(self, **params: Any) -> Self:
        """Any of the method's keywords may be set. `fit` checks them."""
        own = {name: params.pop(name) for name in ("method", "x") if name in params}
        self._keywords = {**self._keywords, **params}
        return super().set_params(**own)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _values(self, X: Any, reset: bool) -> np.ndarray:
        if isinstance(X, xr.DataArray) and X.dims and is_spectral_name(X.dims[0]):
            raise ValueError(f"X must have a spectrum in each row, but its dimensions are {X.dims}")
        return validate_data(self, X, reset=reset, dtype=[np.float64, np.float32], ensure_all_finite=False)

    def _along_axis(self, name: str, values: Any) -> xr.DataArray:
        """Its own labels count, if the columns have labels too."""
        array = np.asarray(values)
        own = _axis_in_columns(values) if self._has_axis else None
        x = self.x_ if own is None else own
        if array.ndim not in (1, 2) or array.shape[-1] != len(x):
            raise ValueError(f"{name} must have a value for each of the {len(x)} columns, not {array.shape}")
        return xr.DataArray(array, {_DIM: x}, (f"{name}_row", _DIM)[-array.ndim :])

    def _labelled_keywords(self) -> dict[str, Any]:
        keywords = {**self._keywords, "dim": _DIM}
        if (where := keywords.get("where")) is not None:
            keywords["where"] = self._along_axis("where", where)
        if (known := keywords.get("background")) is not None and not is_recorded(known):
            is_several = isinstance(known, list | tuple) and any(map(np.ndim, known))
            keywords["background"] = [
                self._along_axis("background", each) for each in (known if is_several else [known])
            ]
        return keywords

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn from the rows of an array or a DataFrame. `y` is not used."""
        values = self._values(X, reset=True)
        self._columns = _axis_in_columns(X)
        given = self._columns if self.x is None else self.x
        self._has_axis = given is not None
        self.x_ = np.arange(float(values.shape[1])) if given is None else np.array(given)
        if self.x_.shape != values.shape[1:]:
            raise ValueError(
                f"x must have a value for each of the {values.shape[1]} columns, not {self.x_.shape}"
            )
        keywords = self._labelled_keywords()
        method, settings = named_method(self.method, keywords)
        fewest = method.fewest_points(method.checked(settings))
        # scikit-learn asks every transformer to take a table of two or three columns.
        self._is_too_short = values.shape[1] < min(fewest, 5)
        if self._is_too_short:
            warn(f"X has too few columns for {method.name}, so each row's lowest value is taken off")
        else:
            da = self._along_axis("X", values)
            if isinstance(X, xr.DataArray):  # its labels tell which way the bands point
                da = da.rename(X.name).assign_attrs(X.attrs)
            plan = plan_call(da, self.method, keywords)
            plan.warn_of_doubts()
            if plan.per_pixel:
                raise ValueError(
                    f"{next(iter(plan.per_pixel))} must be one value for all rows: search it with a grid"
                )
            keywords.update({} if method.passed_on else plan.record.settings)
        self.settings_ = keywords
        return self

    def fit_transform(self, X: Any, y: Any = None) -> np.ndarray:
        """`fit`, then `transform`, with each warning given once."""
        self.fit(X)
        with warnings_as_notes():
            return self.transform(X)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> np.ndarray:
        """The columns' labels. Numbers stay as they are, where scikit-learn would give x0, x1, ..."""
        names = super().get_feature_names_out(input_features)
        is_made_up = input_features is None and not hasattr(self, "feature_names_in_")
        return self._columns.astype(object) if is_made_up and self._columns is not None else names

    def transform(self, X: Any) -> np.ndarray:
        """The rows minus their baselines."""
        check_is_fitted(self, "settings_")
        values = self._values(X, reset=False)
        columns, seen = _axis_in_columns(X), self._columns  # scikit-learn compares only text
        if columns is not None and seen is not None and not np.array_equal(columns, seen):
            raise ValueError("the columns of X are not those that fit saw: interpolate onto that axis")
        if self._is_too_short:
            return values - np.fmin.reduce(values, axis=1, keepdims=True)
        return self._along_axis("X", values).baseline.correct(self.method, **self.settings_).values
