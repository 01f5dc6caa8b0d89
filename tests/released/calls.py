"""A broad seeded set of calls, whose results release 0.1.0 left in `recorded/`.

`python -m tests.released.calls FOLDER` records them, and the stored files, with whichever
timemetric is installed. It uses only what that release offers.
"""

import dataclasses
import gzip
import itertools
import json
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import timemetric as tm
from tests import samples

ANY_CAUSES = [
    *("pseudo_r2", "pseudo_r2_point", "concordance", "brier_score", "auc", "scaled_brier_score"),
    *("integrated_brier_score", "mean_brier_score", "mean_auc", "calibration"),
]
ONE_CAUSE = ["stare_r2", "schemper_henderson_r2"]
NO_ANALYTIC_ERROR = ("calibration", "schemper_henderson_r2")
UNCERTAINTIES = {
    "plain": {},
    "se": {"se": True, "level": 0.9},
    "bootstrap": {"bootstrap": 12, "seed": 5},
}


def numbers(found):
    """Each numeric field of a result, or each row of a report, as a flat list."""
    if isinstance(found, tm.Report):
        rows = {}
        for table, keys in ((found.to_frame(), 3), (found.contrasts(), 4)):
            for row in table.itertuples(index=False):
                for field, value in zip(row._fields[keys:], row[keys:], strict=True):
                    rows["/".join(map(str, (*row[:keys], field)))] = [value]
        cohort = found.cohort
        return rows | {"cohort": [*cohort[:2], *np.ravel([row[:4] for row in cohort.follow_up])]}
    if not dataclasses.is_dataclass(found):
        return {"value": thinned(found)}
    fields = {field.name: getattr(found, field.name) for field in dataclasses.fields(found)}
    return {
        name: thinned(value)
        for name, value in fields.items()
        if value is not None and not isinstance(value, str)
    }


def thinned(values):
    flat = np.ravel(values).astype(float)
    return flat[:: 1 + len(flat) // 12].tolist()


def models_of(sample):
    noise = np.random.default_rng(1).normal(size=len(sample.x))
    return {
        "curves": sample.curves,
        "risk": tm.Risk(sample.risk / (1 + noise**2)),
        "mean": tm.MeanTime(sample.mean + noise / 4),
        "score": tm.RiskScore(np.float32(sample.x + noise)),
    }


def single_calls(sample, outcome, names):
    for name, (kind, uncertainty) in itertools.product(names, UNCERTAINTIES.items()):
        if kind == "se" and (name in NO_ANALYTIC_ERROR or outcome.censoring):
            continue
        several = name == "integrated_brier_score" or kind == "se"
        options = {"horizon": [4, 2, 3] if several else 4, "cause": 1, **uncertainty}
        yield f"{name} {kind}", getattr(tm, name)(outcome, sample.curves, **options)


def calls_with_options(sample, outcome):
    models, strata = models_of(sample), np.arange(len(outcome)) % 3
    at = {"horizon": 4, "cause": 1}
    for name in ("pseudo_r2", "pseudo_r2_point"):
        found = getattr(tm, name)(outcome, sample.curves, weighting="event", se=True, **at)
        yield f"{name} event", found
    for (model, prediction), method in itertools.product(models.items(), ("ipcw", "harrell")):
        found = tm.concordance(outcome, prediction, method=method, se=True, **at)
        yield f"concordance {model} {method}", found
    for method in ("ipcw", "harrell"):
        found = tm.concordance(
            outcome, models["score"], method=method, strata=strata, se=True, **at
        )
        yield f"concordance strata {method}", found
    yield "concordance default", tm.concordance(outcome, models["score"], cause=1)
    yield "pseudo_r2 default", tm.pseudo_r2(outcome, sample.curves, cause=1)
    smoother = {"knots": 3} if len(outcome.causes) == 1 else {"bandwidth": 0.2}
    yield "calibration option", tm.calibration(outcome, sample.curves, **smoother, **at)
    for model in ("curves", "mean"):
        yield f"roc_curve {model}", tm.roc_curve(outcome, models[model], **at)
    uncensored = tm.pseudo_r2_uncensored(sample.time, -sample.x, weights=sample.a, se=True)
    yield "pseudo_r2_uncensored", uncensored
    yield "censoring_weights", outcome.censoring_weights(horizon=4)
    yield "incidence", outcome.incidence(**at)
    yield "event_quantiles", outcome.event_quantiles(cause=1)


def reports(sample, outcome, names):
    models, at = models_of(sample), {"horizon": 4, "cause": 1}
    yield "evaluate", tm.evaluate(outcome, models, **at)
    yield "evaluate bootstrap", tm.evaluate(outcome, models, reference="risk", bootstrap=9, **at)
    two = {name: models[name] for name in ("curves", "score")}
    yield "evaluate all", tm.evaluate(outcome, two, horizon=[2, 4], cause=1, metrics=names)


def censoring_models(sample):
    size, other = len(sample.x), samples.draw(99, 300)
    whole = [
        np.concatenate(pair) for pair in ((other.time, sample.time), (other.status, sample.status))
    ]
    return {
        "strata": tm.Censoring.within_strata(np.arange(size) % 2),
        "cox": tm.Censoring.cox(np.column_stack([sample.x, np.arange(size) % 3])),
        "training": tm.Censoring.from_training(other.outcome),
        "cohort": tm.Censoring.from_cohort(tm.Outcome(*whole), rows=300 + np.arange(size)),
    }


def small(seed):
    variant = samples.VARIANTS[seed]
    sample = samples.draw(seed, 160, **variant)
    names = ANY_CAUSES + ONE_CAUSE * (variant["causes"] == 1)
    outcome = sample.outcome if variant["weighted"] else tm.Outcome(sample.time, sample.status)
    yield from single_calls(sample, outcome, names)
    yield from calls_with_options(sample, outcome)
    if seed in (0, 3, 5, 6):
        yield from reports(sample, outcome, names)


def with_censoring_models(seed):
    sample = samples.draw(seed, 160, **samples.VARIANTS[seed])
    for model, censoring in censoring_models(sample).items():
        outcome = tm.Outcome(sample.time, sample.status, sample.a, censoring=censoring)
        for label, found in single_calls(sample, outcome, ANY_CAUSES[:-1]):
            yield f"{label} {model}", found


def large(tied):
    """Enough subjects for the threads and the fast paths."""
    sample = samples.draw(7, 70_001, causes=1 + tied, tied=tied)
    outcome, horizons = tm.Outcome(sample.time, sample.status), [4, 1, 7]
    models, risks = models_of(sample), sample.curves.risk(horizon=horizons).values
    crossing = tm.Risk(np.column_stack([risks[:, :2], models["risk"].values]))
    for name, prediction in (("curves", sample.curves), ("crossing", crossing)):
        for metric in (tm.brier_score, tm.auc):
            yield (
                f"{metric.__name__} {name}",
                metric(outcome, prediction, horizon=horizons, cause=1),
            )
    for method in ("ipcw", "harrell"):
        found = tm.concordance(outcome, models["score"], cause=1, method=method)
        yield f"concordance {method}", found
    yield "evaluate", tm.evaluate(outcome, models, horizon=4, cause=1)


GROUPS = {
    **{f"small {seed}": (small, seed) for seed in range(len(samples.VARIANTS))},
    **{f"censoring {seed}": (with_censoring_models, seed) for seed in (0, 7)},
    **{f"large {tied}": (large, tied) for tied in (False, True)},
}


def results(group):
    calls, argument = GROUPS[group]
    with warnings.catch_warnings(action="ignore", category=tm.UndefinedMetricWarning):
        return {label: numbers(found) for label, found in calls(argument)}


def stored_objects():
    """One of each kind of object that a user may have pickled."""
    sample = samples.draw(3, 60, tied=True, weighted=True)
    frame = pd.DataFrame({"time": sample.time + 1, "status": sample.status, "x": sample.x})
    outcome, models = sample.outcome, models_of(sample)
    at = {"horizon": 4, "cause": 1}
    plain = (sample.time, sample.status)
    return {
        "outcomes": {
            "weighted": outcome,
            "declared": tm.Outcome(*plain, causes=[1, 2, 5]),
            **{k: tm.Outcome(*plain, censoring=c) for k, c in censoring_models(sample).items()},
        },
        "indexed": tm.Outcome(frame["time"], frame["status"]),
        "predictions": models | {"survival": tm.SurvivalCurves(1 - sample.values, sample.times)},
        "results": {
            "pseudo_r2": tm.pseudo_r2(outcome, sample.curves, se=True, **at),
            "concordance": tm.concordance(outcome, sample.curves, horizon=[2, 4], cause=1),
            "auc": tm.auc(outcome, sample.curves, bootstrap=20, **at),
            "calibration": tm.calibration(outcome, sample.curves, **at),
            "roc_curve": tm.roc_curve(outcome, sample.curves, **at),
        },
        "reports": {
            "analytic": tm.evaluate(outcome, models, metrics=ANY_CAUSES[:6], **at),
            "bootstrap": tm.evaluate(
                outcome, sample.curves, horizon=[2, 4], cause=1, metrics=ANY_CAUSES, bootstrap=20
            ),
        },
        "scorers": {
            "l2": tm.models.scorer("l2", weighting="event", **at),
            "harrell": tm.models.scorer("concordance", method="harrell", cause=1),
            "integrated": tm.models.scorer("integrated_brier_score", horizon=[2, 4], cause=1),
        },
        "model": tm.models.fit_cox(frame, "x"),
        "frame": frame,
        "provenance": tm.io.Provenance(
            "2026-01-01T00:00:00Z", {"timemetric": "0.1.0"}, (tm.io.InputFile("a.csv", "00", 1),)
        ),
    }


def uses_of(stored):
    """What the stored objects hold or give."""
    curves, frame = stored["predictions"]["curves"], stored["frame"]
    found = {**stored["results"], **stored["reports"]}
    for name, outcome in stored["outcomes"].items():
        found[f"outcome {name}"] = tm.brier_score(outcome, curves, horizon=4, cause=1)
        found[f"causes {name}"] = outcome.causes
    single = tm.Outcome(frame["time"], frame["status"] > 0)
    for name, prediction in stored["predictions"].items():
        found[f"prediction {name}"] = tm.concordance(single, prediction, horizon=4)
    for name, scorer in stored["scorers"].items():
        found[f"scorer {name}"] = scorer(stored["model"], frame, frame[["time", "status"]])
    found["indexed"] = stored["indexed"].time
    return {label: numbers(value) for label, value in found.items()}


def record(folder):
    with warnings.catch_warnings(action="ignore", category=tm.UndefinedMetricWarning):
        stored = stored_objects()
    values = {group: results(group) for group in GROUPS} | {"stored": uses_of(stored)}
    (folder / "values.json.gz").write_bytes(gzip.compress(json.dumps(values).encode(), mtime=0))
    (folder / "objects.pickle").write_bytes(pickle.dumps(stored))
    for name, report in stored["reports"].items():
        tm.io.save_json(report, folder / f"{name}.json", provenance=stored["provenance"])


if __name__ == "__main__":
    record(Path(sys.argv[1]))
