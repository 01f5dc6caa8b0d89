"""Each library's models against the library's own predictions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import fixed_quad

import timemetric as tm
from tests.models.cohorts import cohort, structured
from tests.optional import require
from timemetric import models

COLUMNS = ["x", "z"]
TRAIN, COMPETING = cohort(1, causes=1, tied=True), cohort(2, tied=True)
NEW = cohort(3, 25, causes=1)
X, TIMES = NEW[COLUMNS], np.array([0.5, 2.0, 3.5, 9.0])


def assert_predicts(curves, kind, values, times):
    assert type(curves) is kind
    assert_array_equal(curves.times, times)
    assert_allclose(curves.values, values, atol=1e-12)
    shuffled = tm.Outcome.from_frame(NEW.iloc[::-1])
    with pytest.raises(tm.InputError, match="same pandas index"):
        tm.auc(shuffled, curves, horizon=3)


def area_under(curve, end):
    """Asks for all times at once. They are cubes, which smooths a power law at 0."""
    return fixed_quad(lambda u: 3 * end * u**2 * np.ravel(curve(end * u**3)), 0, 1, n=200)[0]


def at(times, values, grid, start):
    padded = np.column_stack([np.full(len(values), start), values])
    return padded[:, [(grid <= time).sum() for time in times]]


@pytest.mark.parametrize(
    ("module", "name", "options"),
    [
        ("linear_model", "CoxPHSurvivalAnalysis", {}),
        ("linear_model", "CoxPHSurvivalAnalysis", {"ties": "efron"}),
        ("linear_model", "CoxnetSurvivalAnalysis", {"fit_baseline_model": True}),
        ("ensemble", "RandomSurvivalForest", {"n_estimators": 5, "random_state": 0}),
        ("ensemble", "GradientBoostingSurvivalAnalysis", {"n_estimators": 5}),
        ("tree", "SurvivalTree", {"max_depth": 2}),
    ],
)
def test_scikit_survival(module, name, options):
    model = getattr(require(f"sksurv.{module}"), name)(**options)
    model.fit(TRAIN[COLUMNS], structured(TRAIN))
    own, grid = model.predict_survival_function(X, return_array=True), model.unique_times_
    curves = models.predict(model, X)
    assert_allclose(at(grid, curves.values, curves.times, 1), own, atol=1e-12)
    assert curves.times[-1] == grid[-1]
    chosen = models.predict(model, X, times=TIMES)
    assert_predicts(chosen, tm.SurvivalCurves, at(TIMES, own, grid, 1), TIMES)
    assert_allclose(models.predict_risk_score(model, X).values, model.predict(X))


@pytest.mark.parametrize(
    ("module", "name", "options"),
    [
        ("svm", "FastSurvivalSVM", {}),
        ("svm", "FastSurvivalSVM", {"rank_ratio": 0.0, "fit_intercept": True}),
        ("linear_model", "IPCRidge", {}),
        ("linear_model", "CoxnetSurvivalAnalysis", {}),
        ("ensemble", "GradientBoostingSurvivalAnalysis", {"loss": "ipcwls"}),
    ],
)
def test_a_model_without_curves_gives_a_ranking_the_right_way_round(module, name, options):
    train = cohort(1, causes=1).eval("time = time + 1")
    model = getattr(require(f"sksurv.{module}"), name)(**options)
    model.fit(train[COLUMNS], structured(train))
    with pytest.raises(TypeError, match="predict_risk_score"):
        models.predict(model, X)
    score = models.predict_risk_score(model, train[COLUMNS])
    assert tm.concordance(tm.Outcome.from_frame(train), score).value > 0.6


@pytest.mark.parametrize("strata", [None, "g", ["g", "half"]])
def test_lifelines_cox_keeps_the_order_of_subjects_and_does_not_interpolate(strata):
    train, new = (frame.assign(half=frame["w"] > 1.7) for frame in (TRAIN, NEW))
    model = require("lifelines").CoxPHFitter(strata=strata)
    model.fit(train, "time", "status", formula="x + np.log(z)")
    own = model.predict_survival_function(new)[new.index]
    expected = at(TIMES, own.to_numpy().T, own.index, 1)
    assert_predicts(models.predict(model, new, times=TIMES), tm.SurvivalCurves, expected, TIMES)
    repeated = new.set_axis([7] * len(new))
    assert_allclose(models.predict(model, repeated, times=TIMES).values, expected, atol=1e-12)


@pytest.mark.parametrize("ancillary", [False, True])
@pytest.mark.parametrize("name", ["Weibull", "LogNormal", "LogLogistic"])
def test_lifelines_aft(name, ancillary):
    model = getattr(require("lifelines"), f"{name}AFTFitter")()
    model.fit(TRAIN[[*COLUMNS, "time", "status"]], "time", "status", ancillary=ancillary)
    own = model.predict_survival_function(X, times=TIMES).to_numpy().T
    assert_predicts(models.predict(model, X, times=TIMES), tm.SurvivalCurves, own, TIMES)
    mean = models.predict_mean_time(model, X, horizon=np.inf)
    assert_allclose(mean.values, model.predict_expectation(X), rtol=1e-10)
    area = area_under(lambda times: model.predict_survival_function(X[:1], times=times), 6)
    assert_allclose(models.predict_mean_time(model, X, horizon=6).values[0], area, rtol=1e-8)


@pytest.mark.parametrize("strata", [None, "g"])
def test_lifelines_cox_with_a_smooth_baseline(strata):
    options = {"baseline_estimation_method": "spline", "n_baseline_knots": 2, "strata": strata}
    model = require("lifelines").CoxPHFitter(**options)
    model.fit(cohort(1, causes=1), "time", "status", formula="x + z")
    own = model.predict_survival_function(NEW, times=TIMES)[NEW.index].to_numpy().T
    assert_predicts(models.predict(model, NEW, times=TIMES), tm.SurvivalCurves, own, TIMES)
    assert_array_equal(models.predict(model, NEW, times=[0, 1]).values[:, 0], 1)


def test_lifelines_names_a_subject_whose_covariate_is_missing():
    model = require("lifelines").CoxPHFitter().fit(TRAIN, "time", "status", formula="x + z")
    with pytest.raises(tm.InputError, match="position 2"):
        models.predict(model, X.assign(x=X["x"].where(np.arange(len(X)) != 2)))
    with pytest.raises(tm.InputError, match="data must"):
        models.predict(model, X[["x"]])


def test_cox_models_of_three_libraries_combine_alike():
    train = cohort(4, causes=3)
    lifelines = require("lifelines").CoxPHFitter()
    table = train[[*COLUMNS, "time"]].assign(event=train["status"] == 2)
    lifelines.fit(table, "time", "event", fit_options={"precision": 1e-12, "r_precision": 1e-15})
    sksurv = require("sksurv.linear_model").CoxPHSurvivalAnalysis()
    sksurv.fit(train[COLUMNS], structured(train, 3))
    own = models.fit_cox(train, COLUMNS)
    mixed = models.CauseSpecific({1: own[1], 2: lifelines, 3: sksurv})
    for cause in own:
        expected = models.predict(own, X, cause=cause, times=TIMES).values
        assert_allclose(models.predict(mixed, X, cause=cause, times=TIMES).values, expected, 1e-6)


@pytest.mark.parametrize(
    ("module", "name", "options"),
    [
        ("linear_model", "CoxnetSurvivalAnalysis", {"fit_baseline_model": True}),
        ("ensemble", "GradientBoostingSurvivalAnalysis", {"n_estimators": 5}),
        ("ensemble", "ComponentwiseGradientBoostingSurvivalAnalysis", {"n_estimators": 5}),
    ],
)
def test_any_cox_model_of_scikit_survival_serves_a_cause(module, name, options):
    kind = getattr(require(f"sksurv.{module}"), name)
    train = cohort(2)
    fits = {k: kind(**options).fit(train[COLUMNS], structured(train, k)) for k in (1, 2)}
    hazards = [
        fit.predict_cumulative_hazard_function(X, return_array=True) for fit in fits.values()
    ]
    first, second = np.diff(hazards, prepend=0)[:, :, :60]
    before = np.cumprod(1 - first - second, axis=1) / (1 - first - second)
    times = fits[1].unique_times_[:60]
    curves = models.predict(models.CauseSpecific(fits), X, cause=2, times=times)
    assert_predicts(curves, tm.IncidenceCurves, np.cumsum(before * second, axis=1), times)


def test_the_wrong_baseline_of_a_normalised_coxnet_is_not_used():
    coxnet = require("sksurv.linear_model").CoxnetSurvivalAnalysis
    model = coxnet(alphas=[1e-9], normalize=True, fit_baseline_model=True, tol=1e-14)
    model.fit(TRAIN[COLUMNS], structured(TRAIN))
    expected = models.predict(models.fit_cox(TRAIN, COLUMNS, ties="breslow"), X, times=TIMES).values
    own = model.predict_survival_function(X, return_array=True)
    assert abs(at(TIMES, own, model.unique_times_, 1) - expected).max() > 0.01
    with pytest.raises(TypeError, match="with_baseline"):
        models.predict(model, X)
    repaired = models.with_baseline(model, TRAIN, tm.Outcome.from_frame(TRAIN))
    assert_allclose(models.predict(repaired, X, times=TIMES).values, expected, atol=1e-5)


def test_a_stack_points_the_way_of_what_it_ends_in():
    meta, linear = require("sksurv.meta"), require("sksurv.linear_model")
    cox, ridge = linear.CoxPHSurvivalAnalysis, linear.IPCRidge
    train = cohort(1, causes=1).eval("time = time + 1")
    data, outcome = (train[COLUMNS], structured(train)), tm.Outcome.from_frame(train)
    piped = require("sklearn.pipeline").make_pipeline(ridge())
    for last, member in [
        (piped, cox),
        (cox(), ridge),
        *((meta.MeanEstimator(), m) for m in (cox, ridge)),
    ]:
        stack = meta.Stacking(last, [("member", member())]).fit(*data)
        assert tm.concordance(outcome, models.predict_risk_score(stack, data[0])).value > 0.6
    stack = meta.Stacking(cox(), [("member", ridge())]).fit(*data)
    own = at(TIMES, stack.predict_survival_function(X, True), stack.unique_times_, 1)
    assert_predicts(models.predict(stack, NEW, times=TIMES), tm.SurvivalCurves, own, TIMES)
    mixed = meta.Stacking(meta.MeanEstimator(), [("a", cox()), ("b", ridge())]).fit(*data)
    with pytest.raises(tm.InputError, match="both risks and times"):
        models.predict_risk_score(mixed, X)


def test_a_model_of_a_precomputed_kernel_counts_as_fitted():
    model = require("sksurv.svm").FastKernelSurvivalSVM(kernel="precomputed", max_iter=100, tol=0.1)
    train, new = TRAIN[COLUMNS].to_numpy(), X.to_numpy()
    model.fit(train @ train.T, structured(TRAIN))
    kernel = new @ train.T
    assert_array_equal(models.predict_risk_score(model, kernel).values, model.predict(kernel))


def test_aalens_survival_above_one_is_blamed_on_the_model():
    model = require("lifelines").AalenAdditiveFitter()
    model.fit(cohort(1, causes=1), "time", "status", formula="x")
    with pytest.raises(tm.InputError, match=r"at row 1.*negative hazard"):
        models.predict(model, {"x": [0, -6]}, times=[4])


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in ("KaplanMeier", "NelsonAalen", "BreslowFlemingHarrington")),
        *((name, {}) for name in ("Exponential", "Weibull", "LogNormal", "LogLogistic")),
        ("PiecewiseExponential", {"breakpoints": [3]}),
    ],
)
def test_lifelines_without_covariates_gives_everyone_its_curve(name, options):
    model = getattr(require("lifelines"), f"{name}Fitter")(**options)
    model.fit(TRAIN["time"], TRAIN["status"])
    if name == "NelsonAalen":
        own = np.exp(-model.cumulative_hazard_at_times(TIMES))
    else:
        own = model.survival_function_at_times(TIMES)
    expected = np.tile(own, (len(X), 1))
    assert_predicts(models.predict(model, X, times=TIMES), tm.SurvivalCurves, expected, TIMES)
    assert models.predict(model, np.zeros((3, 0)), times=0).values.tolist() == [[1]] * 3
    assert models.predict(model, X).times[-1] == TRAIN["time"].max()


def test_a_curve_known_only_on_a_timeline_is_not_read_between_its_times():
    model = require("lifelines").KaplanMeierFitter()
    with pytest.raises(tm.InputError, match="without timeline"):
        models.predict(model.fit(TRAIN["time"], TRAIN["status"], timeline=[0, 5, 10]), X)


@pytest.mark.parametrize("timeline", [None, [0, 5]])
def test_lifelines_aalen_johansen_counts_an_event_at_time_zero(timeline):
    train = cohort(2).eval("time = time - time.min()")
    cause = int(train["status"][train["time"] == 0].item())
    model = require("lifelines").AalenJohansenFitter(calculate_variance=False)
    model.fit(train["time"], train["status"], cause, timeline=timeline)
    outcome = tm.Outcome.from_frame(train)
    expected = np.tile([outcome.incidence(horizon=t, cause=cause) for t in TIMES], (len(X), 1))
    assert_predicts(models.predict(model, X, times=TIMES), tm.IncidenceCurves, expected, TIMES)
    with pytest.raises(tm.InputError, match="cause must be"):
        models.predict(model, X, cause="any")


@pytest.mark.filterwarnings("ignore:Tied event times")
def test_lifelines_aalen_johansen_is_refused_once_it_has_jittered_the_ties():
    fitter, data = (
        require("lifelines").AalenJohansenFitter,
        (COMPETING["time"], COMPETING["status"]),
    )
    with pytest.raises(tm.InputError, match="ties='breslow'"):
        models.predict(fitter(seed=0, calculate_variance=False).fit(*data, 1), X)


def test_phreg_is_its_own_curve_without_the_lag():
    phreg = require("statsmodels.duration.hazard_regression").PHReg
    model = phreg(TRAIN["time"], TRAIN[COLUMNS], TRAIN["status"]).fit()
    ((times, lagging, _),) = model.baseline_cumulative_hazard
    log_risk = model.predict(exog=X).predicted_values
    expected = np.exp(-np.outer(np.exp(log_risk), lagging[1:]))
    found = models.predict(model, NEW.iloc[:, ::-1], times=times[:-1])
    assert_predicts(found, tm.SurvivalCurves, expected, times[:-1])
    assert_allclose(models.predict_risk_score(model, X.to_numpy()).values, log_risk)
    penalised = model.model.fit_regularized(alpha=0.05)
    assert_allclose(models.predict_risk_score(penalised, X).values, X @ penalised.params)
    for call, message in [
        (lambda: models.predict(model.model, X), "not its results"),
        (lambda: models.predict(model, X.assign(x=np.nan)), "position 0"),
        (lambda: models.predict(model, X.to_numpy()[:, :1]), r"shape \(subjects, 2\)"),
    ]:
        with pytest.raises(tm.InputError, match=message):
            call()


def test_phreg_is_given_its_strata_offset_and_levels():
    phreg = require("statsmodels.duration.hazard_regression").PHReg
    options = {"strata": TRAIN["g"], "offset": TRAIN["z"]}
    model = phreg(TRAIN["time"], TRAIN[["x"]], TRAIN["status"], **options).fit()
    same = models.fit_cox(TRAIN, "x + strata(g) + offset(z)", ties="breslow")
    named = NEW.rename(columns={"g": "strata", "z": "offset"})
    assert_allclose(
        models.predict(model, named).values, models.predict(same, NEW).values, atol=1e-8
    )
    for data, message in [(NEW, "named 'offset'"), (named.assign(strata="d"), "only the strata")]:
        with pytest.raises(tm.InputError, match=message):
            models.predict(model, data)
    train = TRAIN.assign(site=np.resize([3, 1, 2], len(TRAIN))).astype({"site": "category"})
    model = phreg.from_formula("time ~ x + site", train, status="status").fit()
    found = models.predict_risk_score(model, train.astype({"site": int}))
    assert_allclose(found.values, model.predict().predicted_values)
    with pytest.raises(tm.InputError, match="only the levels"):
        models.predict(model, train.assign(site=4))


@pytest.mark.usefixtures("one_thread")
def test_survival_boost_with_a_gap_in_the_causes_and_tied_times():
    y = {"event": COMPETING["status"].replace(2, 5), "duration": COMPETING["time"]}
    model = require("hazardous").SurvivalBoost(n_iter=3, show_progressbar=False, random_state=0)
    model.fit(COMPETING[COLUMNS], y)
    grid = np.unique(model.time_grid_)
    assert len(grid) < len(model.time_grid_)
    own = model.predict_cumulative_incidence(X, times=grid)
    assert_predicts(models.predict(model, X, cause=5), tm.IncidenceCurves, own[:, 2], grid)
    own = model.predict_cumulative_incidence(X, times=TIMES)
    for cause, kind, place in [("any", tm.SurvivalCurves, 0), (1, tm.IncidenceCurves, 1)]:
        curves = models.predict(model, X, cause=cause, times=TIMES)
        assert_predicts(curves, kind, own[:, place], TIMES)
    with pytest.raises(tm.InputError, match=r"causes \[1, 5\], got 2"):
        models.predict(model, X, cause=2)


@pytest.mark.parametrize("name", ["FineGrayRegression", "PenalizedFineGrayRegression"])
def test_fine_gray(name):
    model = getattr(require("comprisk"), name)(cause=2)
    model.fit(COMPETING[COLUMNS], time=COMPETING["time"], event=COMPETING["status"])
    grid = np.unique(COMPETING["time"][COMPETING["status"] == 2])
    own = model.predict_cumulative_incidence(X)
    assert_predicts(models.predict(model, X), tm.IncidenceCurves, own, grid)
    chosen = models.predict(model, X, cause=2, times=TIMES)
    assert_predicts(chosen, tm.IncidenceCurves, at(TIMES, own, grid, 0), TIMES)
    assert_array_equal(models.predict_risk_score(model, X).values, model.predict(X))
    assert_array_equal(models.predict(model, NEW[["g", "z", "x"]]).values, own)
    with pytest.raises(tm.InputError, match="row 0, column 1"):
        models.predict(model, X.assign(z=np.nan))
    models.predict(model, X, times=[2 * grid[-1]])
    with pytest.warns(tm.ExtrapolationWarning):
        models.predict(model, X, times=[4 * grid[-1]])
    for other in (1, "any"):
        with pytest.raises(tm.InputError, match="cause must be"):
            models.predict(model, X, cause=other)


@pytest.mark.usefixtures("uncompiled")
def test_competing_risks_forest():
    model = require("comprisk").CompetingRiskForest(n_estimators=3, n_jobs=1, random_state=0)
    model.fit(COMPETING[COLUMNS], COMPETING["time"], COMPETING["status"])
    own, grid = model.predict_cif(X), model.unique_times_
    assert_predicts(models.predict(model, X, cause=2), tm.IncidenceCurves, own[:, 1], grid)
    own = model.predict_cif(X, times=TIMES)
    for cause, kind, values in [
        (1, tm.IncidenceCurves, own[:, 0]),
        ("any", tm.SurvivalCurves, 1 - own.sum(axis=1)),
    ]:
        assert_predicts(models.predict(model, X, cause=cause, times=TIMES), kind, values, TIMES)
    score = models.predict_risk_score(model, X, cause=2)
    assert_array_equal(score.values, model.predict_risk(X, cause=2))
    with pytest.raises(tm.InputError, match="cause must be given"):
        models.predict(model, X)


def test_a_search_over_a_nested_pipeline():
    pipeline, selection = require("sklearn.pipeline"), require("sklearn.model_selection")
    cox = require("sksurv.linear_model").CoxPHSurvivalAnalysis()
    scale = require("sklearn.preprocessing").StandardScaler()
    inner = pipeline.Pipeline([("skip", "passthrough"), ("cox", cox)])
    steps = pipeline.Pipeline([("scale", scale), ("inner", inner)])
    search = selection.GridSearchCV(steps, {"inner__cox__alpha": [0.1, 50]}, cv=2)
    with pytest.raises(tm.InputError, match="must be fitted"):
        models.predict(search, X)
    best = search.fit(TRAIN[COLUMNS], structured(TRAIN)).best_estimator_
    cox = best["inner"]["cox"]
    own = cox.predict_survival_function(best["scale"].transform(X), return_array=True)
    expected = at(TIMES, own, cox.unique_times_, 1)
    for model in (best, search, require("sklearn.frozen").FrozenEstimator(search)):
        assert_predicts(models.predict(model, X, times=TIMES), tm.SurvivalCurves, expected, TIMES)
    with pytest.raises(tm.InputError, match="refit=False"):
        models.predict(search.set_params(refit=False), X)


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("sksurv.ensemble", "RandomSurvivalForest"),
        ("lifelines", "CoxPHFitter"),
        ("lifelines", "WeibullAFTFitter"),
        ("lifelines", "KaplanMeierFitter"),
        ("xgboost", "XGBRegressor"),
        ("xgboost", "Booster"),
        ("hazardous", "SurvivalBoost"),
        ("comprisk", "FineGrayRegression"),
        ("comprisk", "CompetingRiskForest"),
    ],
)
def test_a_model_that_is_not_fitted_is_refused(module, name):
    with pytest.raises(tm.InputError, match=f"must be fitted, got (a {name}|this from xgboost)"):
        models.predict(getattr(require(module), name)(), X)
