"""What each study design costs, beside the same call without it, and beside R."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import timemetric as tm
from benchmarks import harness
from benchmarks.data import HORIZON, subjects
from parity import r

MILLION = 1_000_000
AT = {"horizon": HORIZON, "cause": 1}


def prepare(design: str, size: int, metric: Any = tm.evaluate, **options: Any) -> Callable[[], Any]:
    """The call builds the `Outcome`, and so fits any censoring model."""
    data, rng = subjects(size), np.random.default_rng(1)
    risk = data.risks(np.array([HORIZON]))[:, 0]
    entry = data.time * rng.random(size) * (rng.random(size) < 0.5)
    labels, x = rng.integers(1000, size=size), np.log(data.rate)
    designs = {
        "none": dict,
        "entry": lambda: {"entry": entry},
        "1,000 clusters": lambda: {"clusters": labels},
        "Cox censoring": lambda: {"censoring": tm.Censoring.cox(x)},
        "1,000 censoring strata": lambda: {"censoring": tm.Censoring.within_strata(labels)},
    }
    return lambda: metric(
        tm.Outcome(data.time, data.status, **designs[design]()), tm.Risk(risk), **AT, **options
    )


def beside_no_design() -> None:
    harness.heading("Designs: 1e6 subjects, building the `Outcome`")
    targets = {"entry": 2.5, "1,000 clusters": 1.3, "1,000 censoring strata": None}
    plain, *times = harness.race(*(prepare(design, MILLION) for design in ("none", *targets)))
    for (design, target), seconds in zip(targets.items(), times, strict=True):
        harness.at_most(f"`evaluate` with {design}", seconds, "without", plain, target)
    for metric in (tm.pseudo_r2_point, tm.brier_score, tm.auc, tm.concordance):
        both = (prepare("Cox censoring", MILLION, metric, se=se) for se in (True, False))
        with_se, without = harness.race(*both, least=1)
        harness.at_most(
            f"`{metric.__name__}` with Cox censoring, `se=True`", with_se, "without", without, 3
        )


def growth() -> None:
    harness.heading("Designs: ten times the subjects")
    for design in ("entry", "1,000 clusters", "Cox censoring"):
        sizes = (MILLION // 2, 5 * MILLION)
        calls = [(design, size, tm.auc) for size in sizes]
        small, large = harness.race(*(prepare(*call, se=True) for call in calls), least=1)
        less, more = (harness.extra_bytes(partial(prepare, se=True), *call) for call in calls)
        harness.at_most(
            f"AUC of 5e6 with {design} ({more / less:.1f} × the memory)", large, "5e5", small, 15
        )


def in_r(setup: str, call: str, **data: Any) -> tuple[Any, float]:
    """The value of `call`, and its seconds by R's own clock."""
    code = f"{setup}; s <- system.time(value <- {call})[[3]]; list(value = value, seconds = s)"
    found = r.run(code, ["survival", "prodlim", "riskRegression"], **data)
    return found["value"], found["seconds"].item()


def beside_concordance() -> None:
    time, status, rate = subjects(MILLION // 4, causes=1)
    rng = np.random.default_rng(1)
    # Whole numbers, since R would merge times that nearly tie.
    time = np.ceil(time * 1e4)
    entry, centre = np.floor(time * rng.random(len(time))), rng.integers(1000, size=len(time))

    def ours() -> list[float]:
        outcome = tm.Outcome(time, status, entry=entry, clusters=centre)
        found = tm.concordance(outcome, tm.RiskScore(rate), method="harrell", se=True)
        return [found.value, found.se]

    call = """with(concordance(Surv(entry, time, status) ~ rate, cluster = centre, reverse = TRUE,
                               timefix = FALSE), c(concordance, sqrt(var)))"""
    answer, seconds = in_r(
        "NULL", call, entry=entry, time=time, status=status, rate=rate, centre=centre
    )
    harness.check_equal(ours(), answer, 1e-7)
    harness.faster(
        "Harrell with SE, entry and clusters, 2.5e5",
        *harness.race(ours),
        "`concordance`",
        seconds,
        10,
    )


def beside_score(size: int, cox: bool) -> None:
    time, status, rate = data = subjects(size)
    (first, second), x = data.crossing_risks(np.array([HORIZON, HORIZON])).T / 2, np.log(rate)

    def ours() -> np.ndarray:
        outcome = tm.Outcome(time, status, censoring=tm.Censoring.cox(x) if cox else None)
        models = {"a": tm.Risk(first), "b": tm.Risk(second)}
        report = tm.evaluate(outcome, models, metrics=["auc", "brier_score"], **AT)
        return np.array([(row.value, row.se) for row in report._estimates[2:]])

    terms, model = ("x", "cox") if cox else ("1", "km")
    call = f"""with(
        Score(list(a = matrix(first), b = matrix(second)), Hist(time, status) ~ {terms}, d,
              times = {HORIZON}, cause = 1, cens.model = "{model}"),
        rbind(as.matrix(AUC$score[, c("AUC", "se")]),
              as.matrix(Brier$score[-1, c("Brier", "se")]))[c(1, 3, 2, 4), ])"""
    answer, seconds = in_r(
        "d <- data.frame(time, status, x)",
        call,
        time=time,
        status=status,
        x=x,
        first=first,
        second=second,
    )
    harness.check_equal(ours()[:, 0], answer[:, 0], 1e-5)
    # Score's error of the AUC agrees at 40,000, but at 100,000 is a fifth of the bootstrap's.
    rows = slice(None) if size <= 40_000 else slice(1, None, 2)
    harness.check_equal(ours()[rows, 1], answer[rows, 1], 1e-2)
    work = f"AUC and Brier of two models with contrasts, {size:,} subjects{', Cox censoring' * cox}"
    harness.faster(work, *harness.race(ours), "`Score`", seconds, 100)


def main() -> None:
    beside_no_design()
    growth()
    harness.heading("Beside R, building the `Outcome`")
    beside_concordance()
    for size in (40_000, 100_000):
        beside_score(size, cox=False)
    # With a Cox model, Score takes quadratic memory.
    beside_score(4000, cox=True)
