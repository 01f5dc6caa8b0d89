import signal
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx

import timemetric as tm
from tests import samples
from tests.catalogue import PLAIN

FIXED_TIMES = [name for name in PLAIN if not name.startswith("mean_")]


def test_replicates_are_calls_on_resampled_rows():
    sample, count = samples.draw(0, 150, causes=1, tied=True, weighted=True), 20

    def report(sample, **options):
        models = {"a": sample.curves, "b": tm.IncidenceCurves(sample.values**2, sample.times)}
        names = [name for name in FIXED_TIMES if name != "calibration"]
        return tm.evaluate(sample.outcome, models, horizon=[2, 4], metrics=names, **options)

    draws = (sample.outcome._core.multiplicities(7, replicate) for replicate in range(count))
    reports = [report(sample.rows(np.repeat(np.arange(150), d)), se=False) for d in draws]
    values = [each.to_frame()["value"] for each in reports]
    differences = [each.contrasts()["difference"] for each in reports]
    found = report(sample, bootstrap=count, seed=7, level=0.8)
    frame = found.to_frame()
    assert frame["value"].tolist() == report(sample, se=False).to_frame()["value"].tolist()
    assert frame["se"].to_numpy() == approx(np.std(values, axis=0, ddof=1))
    plain = ~frame["metric"].str.fullmatch("(pseudo_)?[rl]2(_point)?").to_numpy()
    limits = np.quantile(values, [0.1, 0.9], axis=0)
    assert frame[["lower", "upper"]][plain].T.to_numpy() == approx(limits[:, plain])
    assert found.contrasts()["se"].to_numpy() == approx(np.std(differences, axis=0, ddof=1))


def test_the_seed_decides_the_numbers():
    sample = samples.draw(0, 200)

    def auc(seed):
        return tm.auc(sample.outcome, sample.curves, horizon=4, cause=1, bootstrap=50, seed=seed)

    assert auc(1) == auc(1)
    assert auc(1).se != auc(2).se
    fresh = auc(None)
    assert fresh == auc(fresh.seed)


def test_a_seed_draws_the_same_subjects_in_every_release():
    """SplitMix64, written out again."""

    def stream(state):
        while True:
            state = z = (state + 0x9E3779B97F4A7C15) % 2**64
            z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
            z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
            yield z ^ z >> 31

    draws = stream(next(stream(next(stream(11)) ^ 3)))
    expected = np.bincount([next(draws) * 50 >> 64 for _ in range(50)], minlength=50)
    subjects = tm.Outcome(np.arange(50), np.ones(50))._core
    assert subjects.multiplicities(11, 3).tolist() == expected.tolist()


def test_it_agrees_with_the_analytic_error():
    sample = samples.draw(0, 1000)
    analytic, resampled = (
        tm.evaluate(sample.outcome, sample.curves, horizon=4, cause=1, bootstrap=count).to_frame()
        for count in (None, 2000)
    )
    regular = ~analytic["metric"].str.startswith("l2")
    assert resampled["se"][regular].to_numpy() == approx(
        analytic["se"][regular], rel=0.1, abs=1e-12
    )


def test_undefined_replicates_are_counted():
    outcome, score = tm.Outcome(np.arange(1, 21), [1] + [0] * 19), tm.RiskScore(np.arange(20) % 7)
    lacking = sum(outcome._core.multiplicities(0, replicate)[0] == 0 for replicate in range(200))
    message = f"in {lacking} of 200 bootstrap replicates"
    with pytest.warns(tm.UndefinedMetricWarning, match=message):
        result = tm.auc(outcome, score, horizon=1.5, bootstrap=200)
    assert result.undefined_replicates == lacking
    assert result.se > 0
    with pytest.warns(tm.UndefinedMetricWarning, match=message):
        report = tm.evaluate(outcome, score, horizon=1.5, metrics="auc", bootstrap=200)
    assert report.undefined_replicates()["undefined_replicates"].tolist() == [lacking] * 2
    assert any(message in note for note in report.notes)


def test_the_progress_bar(capsys):
    sample = samples.draw(0, 200)
    for progress in (None, False, True):
        tm.evaluate(
            sample.outcome, sample.curves, horizon=4, cause=1, bootstrap=9, progress=progress
        )
        printed = capsys.readouterr()
        assert ("100%" in printed.err, printed.out) == (bool(progress), "")


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_it():
    """Left alone this would run for hours. The first pulse shows that the core is at work."""
    code = """
import contextlib, signal
import numpy as np, timemetric as tm

signal.signal(signal.SIGINT, signal.default_int_handler)
pulse = lambda done: print("working", flush=True)
tm._metrics.request.progress_bar = lambda *_: contextlib.nullcontext(pulse)
outcome, score = tm.Outcome(np.arange(10**6), np.ones(10**6)), tm.RiskScore(np.arange(10**6))
try:
    tm.concordance(outcome, score, bootstrap=10**6)
except KeyboardInterrupt:
    print("stopped", tm.concordance(outcome, score).value)
"""
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True) as child:
        try:
            assert child.stdout.readline() == "working\n"
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0].endswith("stopped 0.0\n")
        finally:
            child.kill()
