import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.cross_decomposition import PLSRegression
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

from tests.spectra import fluorescent
from xbaseline.sklearn import BaselineCorrector

DA = fluorescent(60, 200)
X, AXIS = DA.values, DA.wavenumber.values


@pytest.mark.filterwarnings("ignore:X has too few columns", "ignore:no usable spectrum")
@pytest.mark.parametrize(
    "corrector",
    [BaselineCorrector("arpls", lam=1e3), pytest.param(BaselineCorrector(), marks=pytest.mark.slow)],
    ids=repr,
)
@pytest.mark.filterwarnings("ignore::xbaseline.DoubtWarning")  # its tables are no spectra
def test_passes_the_estimator_checks(corrector):
    outcomes = [each["status"] for each in check_estimator(corrector, on_skip=None)]
    assert outcomes.count("passed") > 40 and set(outcomes) <= {"passed", "skipped"}


@pytest.mark.parametrize(("method", "keywords"), [("auto", {}), ("arpls", {"lam": "auto"}), ("cwt_br", {})])
@pytest.mark.filterwarnings("ignore:.*unlike those:xbaseline.DoubtWarning")
def test_transform_only_applies_what_fit_learned(method, keywords):
    corrector = BaselineCorrector(method, x=AXIS, **keywords).fit(X[:40])
    np.testing.assert_array_equal(corrector.transform(X[:40]), DA[:40].baseline.correct(method, **keywords))
    strangers = fluorescent(30, 200, seed=9).values
    alone = corrector.transform(X[50:51])
    np.testing.assert_array_equal(corrector.transform(np.vstack([X[50], strangers]))[:1], alone)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(corrector)).transform(X[50:51]), alone)


@pytest.mark.parametrize("columns", [AXIS, AXIS.astype(str)], ids=["numbers", "text"])
def test_a_dataframes_columns_are_the_axis(columns):
    frame = pd.DataFrame(X, columns=columns, index=range(100, 160))
    corrector = BaselineCorrector("poly", exclude=(900, 1000)).set_output(transform="pandas")
    flat = corrector.fit_transform(frame)
    np.testing.assert_array_equal(flat, DA.baseline.correct("poly", exclude=(900, 1000)))
    assert flat.index.equals(frame.index) and flat.columns.equals(frame.columns)
    with pytest.raises(ValueError, match=r"not those that fit saw|feature names should match"):
        corrector.transform(frame.iloc[:, ::-1])


def test_backgrounds_and_masks_may_be_plain_arrays():
    keywords = {"background": DA[0], "where": DA.wavenumber > 500}
    plain = {name: value.values for name, value in keywords.items()}
    for method in ("poly", "auto"):
        flat = BaselineCorrector(method, x=AXIS, **plain).fit(X[1:]).transform(X[1:])
        np.testing.assert_array_equal(flat, DA[1:].baseline.correct(method, **keywords))


def test_labels_are_never_dropped():
    da = DA[1:, ::-1]
    expected = da.baseline.correct("poly", background=DA[0], where=da.wavenumber > 500, exclude=(900, 1000))
    keywords = {"where": da.wavenumber > 500, "exclude": (900, 1000)}
    for data, background in [(da, DA[0]), (da.to_pandas(), DA[0].to_pandas()), (da, [DA[:1].to_pandas()])]:
        corrector = BaselineCorrector("poly", background=background, **keywords)
        np.testing.assert_array_equal(corrector.fit_transform(data), expected)
    with pytest.raises(ValueError, match="not those that fit saw"):
        BaselineCorrector("poly", x=AXIS).fit(DA.to_pandas()).transform(da.to_pandas())
    with pytest.raises(ValueError, match="a spectrum in each row"):
        BaselineCorrector("poly").fit(DA.T)


def test_keywords_are_parameters():
    corrector = clone(BaselineCorrector("asls", lam=1e4)).set_params(p=0.1)
    assert corrector.get_params() == {"method": "asls", "x": None, "lam": 1e4, "p": 0.1}
    with pytest.raises(NotFittedError):
        corrector.transform(X)


@pytest.mark.parametrize(
    ("corrector", "message"),
    [
        (BaselineCorrector("arpls", lamb=1), "arpls has no keyword 'lamb'. Did you mean 'lam'"),
        (BaselineCorrector("arpsl"), "no method 'arpsl'"),
        (BaselineCorrector(x=AXIS[1:]), "x must have a value for each of the 200 columns"),
        (BaselineCorrector(background=AXIS[1:]), "background must have a value for each of the 200 columns"),
        (BaselineCorrector("arpls", lam=DA.sum("wavenumber")), "lam must be one value for all rows"),
    ],
)
def test_bad_arguments(corrector, message):
    with pytest.raises((ValueError, TypeError), match=message):
        corrector.fit(X)


@pytest.mark.slow
def test_a_grid_search_in_two_processes():
    target = DA.baseline.correct("arpls").max("wavenumber").values
    grid = [
        {"baselinecorrector__method": ["auto"]},
        {"baselinecorrector__method": ["arpls"], "baselinecorrector__lam": [1e3, 1e6]},
    ]
    pipeline = make_pipeline(BaselineCorrector(), PLSRegression(4))
    one, two = (
        GridSearchCV(pipeline, grid, cv=3, n_jobs=jobs, error_score="raise").fit(X, target) for jobs in (1, 2)
    )
    np.testing.assert_allclose(two.cv_results_["mean_test_score"], one.cv_results_["mean_test_score"])
    assert len(set(two.cv_results_["mean_test_score"])) == 3
