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

import xbaseline
from tests.spectra import fluorescent
from xbaseline.sklearn import BaselineCorrector, Step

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


STEPS = {
    **{name: {} for name in ("despike", "emsc", "msc", "normalise", "snv")},
    "absorbance": {"percent": True},
    "crop": {"low": 700, "high": 1500},
    "resample": {"axis_values": (500, 777, 1200)},
    "smooth": {"window": 7, "derivative": 1},
}


@pytest.mark.filterwarnings(
    "ignore:X has (too few columns|no axis)", "ignore:(no usable|despike takes|the spectra reach)"
)
@pytest.mark.parametrize(
    "step",
    [
        *(Step(name) for name in STEPS if name not in ("crop", "resample")),
        Step("crop", low=0, high=1),
        Step("resample", axis_values=(0, 0.5, 1)),
    ],
    ids=lambda step: step.name,
)
def test_a_step_passes_the_estimator_checks(step):
    outcomes = [each["status"] for each in check_estimator(step, on_skip=None)]
    assert outcomes.count("passed") > 40 and set(outcomes) <= {"passed", "skipped"}


@pytest.mark.parametrize("name", STEPS)
def test_a_step_learns_only_from_the_training_rows(name):
    step = Step(name, **STEPS[name]).set_output(transform="pandas").fit(DA[:40].to_pandas())
    expected = getattr(xbaseline, name)(DA[:40], **STEPS[name])
    among_strangers = pd.concat([DA[3:4].to_pandas(), 9 * fluorescent(30, 200, seed=9).to_pandas()])
    result = pickle.loads(pickle.dumps(step)).transform(among_strangers)
    np.testing.assert_array_equal(result.iloc[0], expected[3])
    assert result.columns.tolist() == expected.wavenumber.values.tolist()
    assert step.get_feature_names_out().tolist() == [str(each) for each in result.columns]


@pytest.mark.parametrize("columns", [AXIS, AXIS.astype(str)], ids=["numbers", "text"])
def test_a_pipeline_passes_the_axis_on_or_says_that_it_is_lost(columns):
    frame = pd.DataFrame(X, columns=columns)
    steps = Step("crop", low=700, high=1500), BaselineCorrector("poly"), Step("normalise", by=(900, 1000))
    pipeline = make_pipeline(*map(clone, steps)).set_output(transform="pandas")
    expected = xbaseline.normalise(xbaseline.crop(DA, 700, 1500).baseline.correct("poly"), (900, 1000))
    np.testing.assert_array_equal(pipeline.fit_transform(frame), expected)
    assert "Step" in pipeline._repr_html_()
    with pytest.warns(UserWarning, match="X has no axis.*set_output"):
        make_pipeline(Step("snv"), Step("normalise", by=(90, 100))).fit(frame)


def test_an_axis_is_passed_on_from_x_or_from_a_range():
    steps = Step("snv", x=AXIS), Step("crop", low=700, high=1500)
    result = make_pipeline(*steps).set_output(transform="pandas").fit_transform(X)
    np.testing.assert_array_equal(result, xbaseline.crop(xbaseline.snv(DA), 700, 1500))
    frame = pd.DataFrame(X, columns=range(400, 800, 2))
    assert Step("crop", low=700, high=1500).fit_transform(frame).shape == (60, 50)
    with pytest.warns(UserWarning, match="X has no axis"):
        make_pipeline(Step("snv"), Step("crop", low=5, high=50)).set_output(transform="pandas").fit(X)


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (Step("snw"), "Did you mean 'snv'"),
        (Step("arpls"), "use BaselineCorrector"),
        (Step("despike", output="mask"), "takes no output"),
        (Step("smooth", window=301), "needs at least 301 points"),
        (Step("msc", reference=AXIS[1:]), "reference must have a value for each"),
        (BaselineCorrector("power_law", fit_range=(5, 50)), "only numbers its points"),
    ],
)
def test_bad_steps(step, message):
    with pytest.raises((ValueError, TypeError), match=message):
        step.fit(X)
