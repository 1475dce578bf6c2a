"""Baseline correction and the other steps in a scikit-learn pipeline. They need the extra ``sklearn``."""

from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from .engine import history
from .engine.axis.known import is_recorded, known_spectra
from .engine.axis.numerals import numbers_in
from .engine.checks import TooShortError, warn, warnings_as_notes
from .engine.declaring import operation as operations
from .engine.declaring.operation import OPERATIONS, Operation
from .engine.declaring.rules import spectra_array, suggestion
from .engine.running.plan import Plan
from .extras import require
from .methods.catalogue import DEFAULT_METHOD, METHODS, MethodName, named_method, plan_call
from .recipes import Recipe
from .vocabulary import is_spectral_name

require("sklearn", "sklearn", "xbaseline.sklearn")

from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin  # noqa: E402
from sklearn.utils.validation import check_is_fitted, validate_data  # noqa: E402

__all__ = ["BaselineCorrector", "Step"]

_DIM = "spectral"
_MOST_IN_CHECKS = 10  # columns in the tables that scikit-learn asks every transformer to take


def _axis_in_columns(X: Any) -> np.ndarray | None:
    """The labels along the last dimension of a DataFrame, a Series or a DataArray, if they are numbers."""
    if isinstance(X, xr.DataArray):
        labels = X[X.dims[-1]].values if X.dims[-1] in X.coords else None
    else:
        labels = X.index if isinstance(X, pd.Series) else getattr(X, "columns", None)
    if labels is None or (isinstance(labels, pd.RangeIndex) and (labels.start, labels.step) == (0, 1)):
        return None
    if list(labels) == [f"x{number}" for number in range(len(labels))]:  # as scikit-learn makes them up
        return None
    labels = np.asarray(list(labels))
    return labels.astype(float) if labels.dtype.kind in "iuf" else numbers_in("columns", labels.astype(str))


def _check_shared(plan: Plan) -> None:
    if plan.per_pixel:
        raise ValueError(
            f"{next(iter(plan.per_pixel))} must be one value for all rows: search it with a grid"
        )


class _Transformer(TransformerMixin, BaseEstimator):
    """What the transformers share: keywords as parameters, and a table's columns as the axis."""

    x: ArrayLike | None
    _keywords: dict[str, Any]

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The parameters, with the keywords of the method or step."""
        return {**super().get_params(deep=False), **self._keywords}

    def set_params(self, **params: Any) -> Self:
        """Any keyword of the method or step may be set. `fit` checks them."""
        own = {name: params.pop(name) for name in super().get_params(deep=False) if name in params}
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

    def _labelled_keywords(self, operation: Operation) -> dict[str, Any]:
        """With plain arrays along the axis made into DataArrays."""
        keywords = {**self._keywords, "dim": _DIM}
        for name, value in self._keywords.items():
            if value is None or name not in operation.keywords or is_recorded(value):
                continue
            if operation.keywords[name].rule is known_spectra:
                is_several = isinstance(value, list | tuple) and any(map(np.ndim, value))
                keywords[name] = [self._along_axis(name, each) for each in (value if is_several else [value])]
            elif name == "where" or operation.keywords[name].rule is spectra_array:
                keywords[name] = self._along_axis(name, value)
        return keywords

    def _first_spectra(self, X: Any) -> xr.DataArray:
        """It notes their axis."""
        values = self._values(X, reset=True)
        self._columns = _axis_in_columns(X)
        given = self._columns if self.x is None else self.x
        self._has_axis = given is not None
        self.x_ = np.arange(float(values.shape[1])) if given is None else np.array(given)
        if self.x_.shape != values.shape[1:]:
            raise ValueError(
                f"x must have a value for each of the {values.shape[1]} columns, not {self.x_.shape}"
            )
        da = self._along_axis("X", values)
        # Its labels tell which way the bands point.
        return da.rename(X.name).assign_attrs(X.attrs) if isinstance(X, xr.DataArray) else da

    def _transformed(self, values: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> np.ndarray:
        """The columns' labels, as text. For numbers, scikit-learn would give x0, x1, ..."""
        check_is_fitted(self, "x_")
        names = OneToOneFeatureMixin.get_feature_names_out(self, input_features)
        return (
            names
            if (labels := self._numbers_out(input_features)) is None
            else labels.astype(str).astype(object)
        )

    def _numbers_out(self, input_features: ArrayLike | None) -> np.ndarray | None:
        is_made_up = input_features is None and not hasattr(self, "feature_names_in_")
        return self._columns if is_made_up else None

    def transform(self, X: Any) -> np.ndarray:
        """Each row as it would have come out among those that `fit` saw."""
        check_is_fitted(self, "x_")
        values = self._values(X, reset=False)
        columns, seen = _axis_in_columns(X), self._columns  # scikit-learn compares only text
        if columns is not None and seen is not None and not np.array_equal(columns, seen):
            raise ValueError("the columns of X are not those that fit saw: interpolate onto that axis")
        return self._transformed(values)


class _WithNumbersAsLabels:
    """Names must be text, but a DataFrame that had numbers for its columns gets numbers back.

    It is no estimator itself, or scikit-learn would wrap its methods and put the text back.
    """

    def transform(self: Any, X: Any) -> Any:
        """Each row as it would have come out among those that `fit` saw."""
        result = _Transformer.transform(self, X)
        is_numbered = not hasattr(self, "feature_names_in_") and self._numbers_out(None) is not None
        return (
            result.set_axis(self._numbers_out(None), axis=1)
            if isinstance(result, pd.DataFrame) and is_numbered
            else result
        )

    def fit_transform(self: Any, X: Any, y: Any = None) -> Any:
        """`fit`, then `transform`, with each warning given once."""
        self.fit(X)
        with warnings_as_notes():
            return self.transform(X)


class BaselineCorrector(_WithNumbersAsLabels, _Transformer):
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
        ``background``, ``sigma`` and ``where`` may be plain arrays or Series along the axis.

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

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn from the rows of an array or a DataFrame. `y` is not used."""
        da = self._first_spectra(X)
        keywords = self._labelled_keywords(named_method(self.method, {})[0])
        method, settings = named_method(self.method, keywords)
        fewest = method.fewest_points(method.checked(settings))
        # scikit-learn asks every transformer to take a table of two or three columns.
        self._is_too_short = da.shape[1] < min(fewest, 5)
        if self._is_too_short:
            warn(f"X has too few columns for {method.name}, so each row's lowest value is taken off")
        else:
            plan = plan_call(da, self.method, keywords)
            plan.warn_of_doubts()
            _check_shared(plan)
            keywords.update({} if method.passed_on else plan.record.settings)
        self.settings_ = keywords
        return self

    def _transformed(self, values: np.ndarray) -> np.ndarray:
        check_is_fitted(self, "settings_")
        if self._is_too_short:
            return values - np.fmin.reduce(values, axis=1, keepdims=True)
        return self._along_axis("X", values).baseline.correct(self.method, **self.settings_).values


class Step(_WithNumbersAsLabels, _Transformer):
    """Runs one of xbaseline's steps on each row.

    What the step learns, such as the mean spectrum of `msc` or the model of `despike`, comes from the
    rows that `fit` sees. `transform` only applies it.

    A pipeline passes on plain arrays, which have no axis. So that later steps have one, call the pipeline's
    ``set_output(transform="pandas")``, or give them `x`. Without an axis, a derivative is for each column.

    Parameters
    ----------
    name : str
        "absorbance", "crop", "despike", "emsc", "msc", "normalise", "resample", "smooth" or "snv".
    x : array, optional
        The spectral axis. By default it is the labels of the columns if they are numbers, or else 0, 1, ...
    **keywords
        The step's keywords. Each is a parameter of the estimator, so a grid search can set it. ``reference``
        and ``interferents`` may be plain arrays or Series along the axis.

    Attributes
    ----------
    recipe_ : Recipe
        The step, with what it learned.
    x_ : ndarray
        The spectral axis of the input.

    Examples
    --------
    >>> import xbaseline
    >>> X = xbaseline.synthetic.raman_image(4, 8, 512).intensity.values.reshape(32, 512)
    >>> Step("smooth", window=9, derivative=1).fit(X[:24]).transform(X[24:]).shape
    (8, 512)
    """

    def __init__(self, name: str = "snv", *, x: ArrayLike | None = None, **keywords: Any) -> None:
        self.name = name
        self.x = x
        self._keywords = keywords

    def _operation(self) -> operations.Step:
        steps = {name: each for name, each in OPERATIONS.items() if isinstance(each, operations.Step)}
        if not isinstance(self.name, str) or self.name not in steps:
            hint = (
                "For a baseline, use BaselineCorrector."
                if self.name in list(METHODS)
                else suggestion(self.name, steps)
            )
            raise ValueError(f"there is no step {self.name!r}. {hint}")
        if steps[self.name].wanted(self._keywords) != "spectra":
            raise ValueError("a step in a pipeline gives spectra, so it takes no output=")
        return steps[self.name]

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn from the rows of an array or a DataFrame. `y` is not used."""
        step, da = self._operation(), self._first_spectra(X)
        da.attrs = {key: value for key, value in getattr(X, "attrs", {}).items() if key != history.ATTRIBUTE}
        if not self._has_axis and (step.new_axis or not isinstance(self._keywords.get("by", ""), str)):
            warn(
                f"X has no axis, so {step.name} takes its settings for the numbers of columns. Pass x=, "
                'or call the pipeline\'s set_output(transform="pandas")'
            )
        self.recipe_: Recipe | None = None
        self._picks: Any = slice(None)  # of the columns; None if there are new ones
        self._x_out = self.x_
        try:
            plan = Plan.make(da, step, self._labelled_keywords(step))
        except TooShortError:
            if da.shape[1] > _MOST_IN_CHECKS:
                raise
            warn(f"X has too few columns for {step.name}, so its rows stay as they are")
            return self
        _check_shared(plan)
        self.recipe_ = Recipe.of(xr.DataArray(0, attrs=plan.attributes_of("spectra")))
        if plan.new_axis:
            self._picks, self._x_out = plan.new_axis.picks, plan.new_axis.template[_DIM].values
        return self

    def _numbers_out(self, input_features: ArrayLike | None) -> np.ndarray | None:
        """`x` is passed on too, unless the columns have names of their own."""
        has_text = hasattr(self, "feature_names_in_") and self._columns is not None
        return self._x_out if self._picks is None or (self._has_axis and not has_text) else None

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> np.ndarray:
        """The columns' labels, as text. A crop keeps those of its columns."""
        names = super().get_feature_names_out(input_features)
        return names[self._picks] if self._numbers_out(input_features) is None else names

    def _transformed(self, values: np.ndarray) -> np.ndarray:
        check_is_fitted(self, "recipe_")
        result = values if self.recipe_ is None else self.recipe_.apply(self._along_axis("X", values)).values
        return result.copy() if np.may_share_memory(result, values) else result
