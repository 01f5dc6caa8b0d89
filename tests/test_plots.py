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
