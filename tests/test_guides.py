"""The example that reproduces the STRATOS guides."""

import re
from pathlib import Path

import pytest
from pytest import approx

import timemetric as tm
from examples import guides

PAGE = (Path(__file__).parents[1] / "docs" / "guides.md").read_text("utf-8")


def test_gbsg_has_the_published_values_and_those_of_the_page():
    outcome, risk = guides.rotterdam_and_gbsg()
    table = guides.compared(guides.ONE_EVENT, outcome, risk)
    assert len(table) == 9
    for label, published, value in table[["published", "value"]].itertuples():
        assert f"{value:.{len(published) - 2}f}" == published, label
        assert re.search(rf"\| {re.escape(label)} \| .* \| {published} \| {value:.4f} \|", PAGE)
    assert tm.calibration_slope(outcome, risk, horizon=5).value == approx(0.978, abs=5e-4)
    assert tm.calibration_intercept(outcome, risk, horizon=5).value == approx(0.056, abs=5e-4)
    assert risk.values.min() > 0.23


def test_the_competing_risks_guide_reads_the_users_files(tmp_path, capsys):
    """The guide's data cannot be shipped. Rotterdam's, under its column names, take their place."""
    frame = tm.datasets.load_rotterdam()
    frame = frame.assign(
        time=frame["rtime"] / 365.25,
        status=frame["recur"].where(frame["recur"] == 1, 2 * frame["death"]),
        ncat=(frame["nodes"] > 0).map({False: "negative", True: "positive"}),
        hr_status=(frame["er"] > 10).map({False: "ER-", True: "ER+"}),
    )
    for part in ("development", "validation"):
        frame[::3].to_csv(tmp_path / f"breast-{part}.csv", index=False)
    guides.main([str(tmp_path)])
    lines = capsys.readouterr().out.split("Competing risks\n")[1].strip("\n").splitlines()[1:]
    assert [line.split("  ")[0] for line in lines] == list(guides.COMPETING_RISKS)
    # On its own training data a model is right on average.
    assert float(lines[0].split()[-3]) == approx(1, abs=0.02)


def test_a_folder_without_the_files(tmp_path, capsys):
    with pytest.raises(SystemExit):
        guides.main([str(tmp_path)])
    assert "breast-development.csv does not exist" in capsys.readouterr().err
