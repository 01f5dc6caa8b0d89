import io

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from pytest import approx

import timemetric as tm
from tests import samples
from timemetric import compat, plots

matplotlib.use("agg")

SAMPLE = samples.draw(0, 200)
AT = {"horizon": 4, "cause": 1}
MODELS = {"curves": SAMPLE.curves, "_$x^{$": tm.RiskScore(SAMPLE.x)}
RESULT = {
    "times": SAMPLE.time,
    "status": SAMPLE.status,
    "pred": SAMPLE.mean,
    "linear.pred": SAMPLE.x,
}


@pytest.fixture(autouse=True)
def every_figure_renders():
    yield
    for number in pyplot.get_fignums():
        pyplot.figure(number).savefig(io.BytesIO(), dpi=30)
    pyplot.close("all")


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_observed_times_are_marked_by_status_and_cut_at_the_horizon():
    _, given = pyplot.subplots()
    ax = plots.predicted_vs_observed(
        SAMPLE.outcome, SAMPLE.curves, **AT, score=MODELS["_$x^{$"], ax=given
    )
    assert (ax, legend(ax)) == (given, ["censored", "event", "competing event", "predicted"])
    for status, points in enumerate(ax.lines[:3]):
        rows = SAMPLE.status == status
        assert points.get_xydata() == approx(
            np.column_stack([SAMPLE.x, SAMPLE.time.clip(0, 4)])[rows]
        )
    assert ax.lines[3].get_ydata() == approx(SAMPLE.mean[np.argsort(SAMPLE.x)])


def test_estimates_are_drawn_with_their_intervals():
    report = tm.evaluate(SAMPLE.outcome, MODELS, horizon=[4, 2], cause=1)
    rows = report.to_frame().query("metric == 'auc' and model == 'curves'").set_index("horizon")
    null, bar, point, *_ = plots.comparison(report, metric="auc", horizon=2).lines
    assert [null.get_xdata()[0], *bar.get_xdata(), *point.get_xdata()] == [
        0.5,
        *rows.loc[2, ["lower", "upper", "value"]],
    ]
    ax = plots.over_horizons(report, metric="auc")
    assert ax.lines[1].get_ydata().tolist() == rows.loc[[2, 4], "value"].tolist()
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == rows["upper"].max()
    assert legend(ax) == ["null model", "curves", r"_\$x^{\$"]


def test_curves_carry_their_figures():
    curve, fit = (f(SAMPLE.outcome, SAMPLE.curves, **AT) for f in (tm.roc_curve, tm.calibration))
    ax = plots.roc({"a": curve})
    assert (legend(ax), list(ax.lines[0].get_ydata())) == (
        [f"a: AUC {curve.auc:.3f}"],
        list(curve.true_positive_rate),
    )
    ax = plots.calibration(fit)
    assert legend(ax) == [f"ICI {fit.ici:.3f}"]
    assert ax.lines[0].get_ydata() == approx(fit.calibrated[np.argsort(fit.predicted)])


def test_large_samples_are_thinned_and_say_so():
    large = samples.draw(0, 30_000, causes=1)
    curve = tm.roc_curve(large.outcome, large.curves, **AT)
    drawn = [
        plots.predicted_vs_observed(large.outcome, large.curves, **AT),
        plots.roc(curve),
        plots.calibration(tm.calibration(large.outcome, large.curves, **AT)),
    ]
    assert max(len(line.get_xdata()) for ax in drawn for line in ax.lines) <= 3000
    assert "a random 3,000 of 30,000" in drawn[0].get_legend().get_title().get_text()
    x, y = drawn[1].lines[0].get_xydata().T
    assert np.diff(x) @ (y[1:] + y[:-1]) / 2 == approx(curve.auc, abs=1e-4)


def test_the_calibration_curve_has_its_band_tenths_and_histogram():
    fit = tm.calibration(SAMPLE.outcome, SAMPLE.curves, **AT, smoother="regression")
    tenths = tm.calibration_groups(SAMPLE.outcome, SAMPLE.curves, **AT, se=True)
    ax = plots.calibration(fit, groups=tenths)
    band, bars = ax.collections
    heights = band.get_paths()[0].vertices[:, 1]
    assert (heights.min(), heights.max()) == (fit.lower.min(), fit.upper.max())
    assert ax.lines[1].get_xydata() == approx(np.column_stack([tenths.predicted, tenths.value]))
    assert np.array(bars.get_segments())[:, :, 1] == approx(np.column_stack(tenths.interval))
    values, edges, _ = ax.patches[0].get_data()
    counts = np.histogram(SAMPLE.risk, edges)[0]
    assert (counts.sum(), values / values.max()) == (200, approx(counts / counts.max()))


def test_a_thinned_calibration_curve_keeps_its_ends_and_lies_on_the_curve():
    large = samples.draw(0, 3000)
    fit = tm.calibration(large.outcome, large.curves, **AT, smoother="regression")
    x, y = plots.calibration(fit).lines[0].get_xydata().T
    assert (x[0], x[-1]) == (fit.predicted.min(), fit.predicted.max())
    assert np.interp(fit.predicted, x, y) == approx(fit.calibrated, abs=1e-3)


def test_the_decision_curve_stands_beside_treating_all_and_none():
    c = np.array([0.1, 0.2, 0.4])
    result = tm.net_benefit(SAMPLE.outcome, SAMPLE.curves, **AT, threshold=c[::-1], se=True)
    ax = plots.decision_curve({"cox": result})
    model, everyone, no_one = (np.array(line.get_ydata()) for line in ax.lines)
    assert legend(ax) == ["cox", "treat all", "treat none"]
    assert (list(model), list(no_one)) == (list(result.value[::-1]), [0, 0])
    assert everyone == approx((SAMPLE.outcome.incidence(**AT) - c) / (1 - c))
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == result.interval[1].max()
    other = tm.net_benefit(SAMPLE.outcome, SAMPLE.curves, horizon=4, cause=2, threshold=c)
    with pytest.raises(tm.InputError, match="on the same subjects"):
        plots.decision_curve({"a": result, "b": other})


def test_cumulative_incidence_by_hand():
    outcome = tm.Outcome([1, 2, 3, 4, 5], [1, 0, 2, 1, 0])
    ax = plots.cumulative_incidence(outcome, horizon=3, cause=2, cause_names={2: "death"})
    death, other = (dict(line.get_xydata().tolist()) for line in ax.lines[:2])
    assert legend(ax) == ["death", "cause 1"]
    assert death == approx({0: 0, 1: 0, 3: 4 / 15, 4: 4 / 15, 5: 4 / 15})
    assert other == approx({0: 0, 1: 1 / 5, 3: 1 / 5, 4: 7 / 15, 5: 7 / 15})
    assert list(ax.get_xticks()) == [0, 1, 2, 3, 4, 5]
    assert [text.get_text() for text in ax.texts] == [*"554321", "At risk"]


def test_numbers_at_risk_follow_entry_and_weights():
    outcome = tm.Outcome([62, 63, 64, 65], [1, 0, 1, 1], [1, 1, 0, 2], entry=[60, 60, 60, 61.5])
    ax = plots.cumulative_incidence(outcome)
    at_risk = {text.xy[0]: text.get_text() for text in ax.texts[:-1]}
    assert at_risk == {60: "2", 61: "2", 62: "3", 63: "2", 64: "1", 65: "1"}
    assert dict(ax.lines[0].get_xydata().tolist())[62] == approx(1 / 4)


def test_risks_by_outcome_are_weighted_for_censoring():
    # Four leave at 3, so that the third case weighs 7 / 3 and holds the median.
    outcome = tm.Outcome([1, 2, 3, 3, 3, 3, 4, 4.5, 9], [1, 1, 0, 0, 0, 0, 1, 2, 1])
    risk = tm.Risk([0.1, 0.2, 0.5, 0.5, 0.5, 0.5, 0.9, 0.4, 0.3])
    ax = plots.risks_by_outcome(outcome, risk, horizon=5, cause=1)
    assert legend(ax) == ["event", "event-free", "competing event"]
    assert [list(line.get_xdata()) for line in ax.lines[:3]] == [[0.1, 0.9], [0.2, 0.9], [0.9]]
    assert [line.get_xdata()[0] for line in ax.lines[5::3]] == [0.3, 0.4]


@pytest.fixture(scope="module")
def grouped():
    options = {"metrics": ["observed_expected", "net_benefit"], "thresholds": [0.2, 0.3]}
    by = np.arange(200) % 2
    return tm.evaluate(SAMPLE.outcome, SAMPLE.curves, horizon=[2, 4], cause=1, by=by, **options)


def test_the_forest_plot_has_each_group_and_the_best_value(grouped):
    ax = plots.subgroups(grouped, metric="observed_expected", horizon=4)
    rows = grouped.to_frame().query("metric == 'observed_expected' and horizon == 4")
    *drawn, best = ax.lines
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert names == ["all (n = 200)", "0 (n = 100)", "1 (n = 100)"]
    assert [list(bar.get_xdata()) for bar in drawn[::2]] == rows[["lower", "upper"]].values.tolist()
    assert [tuple(p.get_xydata()[0]) for p in drawn[1::2]] == list(
        zip(rows["value"], range(3), strict=True)
    )
    assert (best.get_xdata()[0], ax.get_xlabel()) == (
        1,
        "Observed / expected, horizon 4\n(best at 1)",
    )


@pytest.mark.parametrize("group", [None, "all", 1, "0"])
def test_a_threshold_and_a_group_choose_the_rows(grouped, group):
    chosen = {"metric": "net_benefit", "threshold": 0.3, "group": group}
    rows = grouped.to_frame().query("model == 'model' and threshold == 0.3")
    values = rows["value"][rows["group"] == str(group or "all")].tolist()
    assert plots.comparison(grouped, **chosen, horizon=4).lines[2].get_xdata()[0] == values[1]
    assert plots.over_horizons(grouped, **chosen).lines[1].get_ydata().tolist() == values


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"metric": "net_benefit"}, r"threshold must be one of the report's, \[0.2, 0.3\]"),
        ({"metric": "observed_expected", "threshold": 0.2}, "threshold must be left out"),
        ({"metric": "observed_expected", "group": "x"}, r"\['all', '0', '1'\]"),
    ],
)
def test_rows_are_never_guessed(grouped, options, message):
    with pytest.raises(tm.InputError, match=message):
        plots.over_horizons(grouped, **options)


def test_the_r_plot_inverts_samples_and_caps():
    ax = compat.pa_plot_pred(
        RESULT, sample_index=range(50), restrict_time=3, shape_style=[1, 19, "x"]
    )
    assert legend(ax) == ["censored", "event", "status 2", "predicted"]
    rows = np.flatnonzero(SAMPLE.status[:50] == 1)
    assert ax.lines[1].get_xydata() == approx(
        np.column_stack([-SAMPLE.x, SAMPLE.time.clip(0, 3)])[rows]
    )
    assert (ax.lines[-1].get_linestyle(), ax.lines[-1].get_ydata()[0]) == ("--", 3)


def test_the_r_plot_takes_levels_as_text_and_a_single_label():
    ax = compat.pa_plot_pred(RESULT, levels="2", label_name="death", shape_style=2)
    assert (legend(ax)[0], len(ax.lines[0].get_xdata())) == ("death", sum(SAMPLE.status == 2))


def test_the_r_panels_are_tagged_and_show_the_same_sample():
    figure = compat.pa_plot_summary(
        dict.fromkeys("xyz", RESULT), invert_linear=[True, False, True], sample_size=40
    )
    assert [(ax.get_title("left"), ax.get_title()) for ax in figure.axes] == list(
        zip("abc", "xyz", strict=True)
    )
    first, second, _ = (ax.lines[-1].get_xdata() for ax in figure.axes)
    assert (len(first), list(first)) == (40, list(-second[::-1]))


@pytest.mark.parametrize(
    ("draw", "error", "message"),
    [
        (
            lambda report: plots.comparison(report),
            tm.InputError,
            r"one of the report's, \[4.0, 2.0\]",
        ),
        (lambda report: plots.over_horizons(report, metric="c"), tm.InputError, "metric must be"),
        (lambda report: plots.comparison(report.to_frame()), TypeError, "must be a Report"),
        (lambda report: plots.subgroups(report, horizon=4), tm.InputError, "Pass by="),
        (
            lambda _: plots.decision_curve(
                tm.net_benefit(SAMPLE.outcome, SAMPLE.curves, **AT, threshold=0.2)
            ),
            tm.InputError,
            "two thresholds or more",
        ),
        (lambda _: plots.risks_by_outcome(SAMPLE.outcome, MODELS, **AT), TypeError, "RiskScore"),
        (
            lambda _: plots.calibration(
                tm.calibration(SAMPLE.outcome, SAMPLE.curves, **AT),
                groups=tm.calibration_groups(SAMPLE.outcome, SAMPLE.curves, horizon=2, cause=1),
            ),
            tm.InputError,
            "groups must have the horizon and names of results",
        ),
        (lambda report: plots.roc(report), TypeError, "timemetric.roc_curve"),
        (lambda report: plots.over_horizons(report, ax=[]), TypeError, "one matplotlib Axes"),
        (
            lambda report: compat.pa_plot_pred(RESULT, sample_index=[200]),
            tm.InputError,
            "Subtract 1",
        ),
    ],
)
def test_bad_input(draw, error, message):
    with pytest.raises(error, match=message):
        draw(tm.evaluate(SAMPLE.outcome, MODELS, horizon=[4, 2], cause=1))
