"""Record R's answers for `timemetric validate`: `python -m parity.record_native`."""

import functools
import json
from pathlib import Path

import numpy as np

import timemetric.validation
from parity import r, record_inputs, references
from parity.data import DATA, two_risks, without_censoring_ties

PATH = Path(timemetric.validation.__file__).with_name("recorded.json")
FILES = PATH.with_name("files")
PACKAGES = ["survival", "prodlim", "riskRegression", "rms", "survey", "numDeriv"]
REPLICATES = 50
RISK, OTHER = ({"type": "Risk", "column": name} for name in ("risk", "other"))


def columns(sample):
    first, second = (np.round(risk, 4) for risk in two_risks(sample).values())
    return {
        "time": np.round(sample.time, 4),
        "status": sample.status,
        "any_event": np.sign(sample.status),
        "risk": first,
        "other": second,
        "weight": np.arange(len(first)) % 3 + 1,
    }


@functools.cache
def source(functions):
    def named(function):
        version = r.run(f'as.character(packageVersion("{function.partition("::")[0]}"))').item()
        return f"{function} in version {version}"

    return f"R, {'; '.join(map(named, functions.split(', ')))}"


def cases(name, data, horizon):
    time, status, risk = data["time"], data["status"], data["risk"]
    # Where an event ties with a censoring, pec has another rule and riskRegression other errors.
    untied = without_censoring_ties(time, status)

    def case(label, requirement, function, by, expected, tolerance=1e-10, options=(), **more):
        return {
            "id": f"{name}-{label}",
            "requirement": requirement,
            "data": name,
            "function": function,
            "prediction": RISK,
            "options": {"horizon": horizon, "cause": 1, **dict(options)},
            "tolerance": tolerance,
            "source": source(by),
            "expected": expected,
        } | more

    for method in ("harrell", "ipcw"):
        found = references.concordance(
            time, data["any_event"], risk, horizon, method, data["weight"]
        )
        se, by = found.pop("se"), "survival::concordance"
        same = {
            "options": {"method": method, "se": True},
            "status": "any_event",
            "weights": "weight",
        }
        yield case(method, 5, "concordance", by, found, **same)
        if method == "harrell":
            yield case("harrell-error", 9, "concordance", by, {"se": se}, 1e-7, **same)
    wolbers = references.wolbers(untied, status, risk, horizon, 1)
    yield case("wolbers", 5, "concordance", "pec::cindex", {"value": wolbers})

    by = "riskRegression::Score"
    scores, errors = (
        references.score(t, status, risk, data["other"], horizon, 1) for t in (time, untied)
    )
    yield case("scaled-brier", 6, "scaled_brier_score", by, {"value": scores["brier"]["IPA"][1]})
    for function, key, column, requirement in (
        ("brier_score", "brier", "Brier", 6),
        ("auc", "auc", "AUC", 7),
    ):
        contrast = f"{key}_contrasts"
        pair = {"prediction": OTHER, "reference": RISK}
        difference = {"difference": scores[contrast][f"delta.{column}"][-1]}
        yield case(key, requirement, function, by, {"value": scores[key][column][-2]})
        yield case(
            f"{key}-error", 9, function, by, {"se": errors[key]["se"][-2]}, 0.01, {"se": True}
        )
        yield case(f"{key}-contrast", 9, function, by, difference, **pair)
        yield case(
            f"{key}-contrast-error",
            9,
            function,
            by,
            {"se": errors[contrast]["se"][-1]},
            0.01,
            **pair,
        )


def calls():
    """For each answer of record_native.R, its requirement and our call that must give it."""

    def call(requirement, function, prediction=RISK, tolerance=1e-10, options=(), **more):
        at = {"horizon": record_inputs.HORIZON} | ({} if function == "mean_time" else {"cause": 1})
        at = {} if function == "pseudo_r2_uncensored" else at
        return {
            "requirement": requirement,
            "data": "cohort",
            "function": function,
            "prediction": prediction,
            "options": at | dict(options),
            "tolerance": tolerance,
        } | more

    curves = {"type": "IncidenceCurves", "column": "curves", "times": record_inputs.GRID}
    mean, short = ({"type": "MeanTime", "column": name} for name in ("mean", "short"))
    se, one, at = {"se": True}, {"status": "any_event"}, {"threshold": 0.3}
    # An iterative fit, and a slope by finite differences, have fewer exact digits.
    fitted, sloped = {"tolerance": 1e-6}, {"tolerance": 1e-4}
    harrell = functools.partial(call, function="concordance", options={"method": "harrell"} | se)
    brier = functools.partial(call, function="brier_score")
    closed = {"time": "closed", "status": "early"}
    drawn = {"function": "case_cohort_sample", "column": "subcohort", "options": {}}
    case_cohort = closed | {"sample": drawn}
    nested = {"function": "nested_case_control_sample", "column": "control"}
    decisions = ["net_benefit", "sensitivity", "specificity"]
    decisions += ["positive_predictive_value", "negative_predictive_value"]
    cox = {"censoring": {"model": "cox", "column": "x"}} | fitted
    regression = {"smoother": "regression"}
    return {
        "weights": call(1, "censoring_weights") | {"options": {"horizon": record_inputs.HORIZON}},
        "mean-constant": call(2, "mean_time", curves),
        "mean-linear": call(2, "mean_time", curves | {"interpolation": "linear"}),
        "pseudo-r2": call(3, "pseudo_r2", mean),
        "pseudo-r2-event": call(3, "pseudo_r2", mean, options={"weighting": "event"}),
        "pseudo-r2-point": call(4, "pseudo_r2_point"),
        "uncensored": call(4, "pseudo_r2_uncensored", mean),
        "antolini": call(
            5, "concordance", curves, options={"method": "harrell", "ranking": "time"}, **one
        ),
        "mean-brier": call(6, "mean_brier_score", curves),
        "trapezoid": call(6, "integrated_brier_score", curves, options={"horizon": [2, 3, 4]}),
        "integrated-brier": call(6, "integrated_brier_score", curves, options={"start": 3}),
        "mean-auc": call(7, "mean_auc", curves),
        "roc": call(7, "roc_curve"),
        "stare": call(8, "stare_r2", **one),
        "sampling-weights": brier(10, weights="weight"),
        "regression": call(14, "calibration", options=regression, **fitted),
        "spline": call(14, "calibration", options={"smoother": "spline"}, **one, **fitted),
        "neighbours": call(14, "calibration", options={"bandwidth": 0.25}),
        "groups": call(14, "calibration_groups", options={"groups": 4}),
        "observed-expected": call(15, "observed_expected"),
        "intercept": call(15, "calibration_intercept", **fitted),
        "slope": call(15, "calibration_slope", **fitted),
        "cox-slope": call(15, "calibration_slope", options={"method": "cox"}, **one, **fitted),
        **{name: call(16, name, options=at) for name in decisions},
        "net-benefit-subgroup": call(16, "net_benefit", options=at | {"method": "subgroup"}),
        "logit": harrell(17, **one),
        "log": brier(18, options=se, **sloped),
        "log-ratio": call(18, "observed_expected", options=se, **sloped),
        "log-shortfall": call(18, "scaled_brier_score", options=se, **sloped),
        "cox-slope-interval": call(
            19, "calibration_slope", options={"method": "cox"} | se, **one, **fitted
        ),
        "root": call(20, "pseudo_r2", mean, options=se, **sloped),
        "l2": call(21, "pseudo_r2", short, options=se, **sloped),
        "squares-apart": call(22, "pseudo_r2", mean, reference=short, **sloped),
        "distance": call(
            *(23, "calibration", {"type": "Risk", "column": "overdone"}),
            options=regression | se | {"knots": 3},
            **sloped,
        ),
        "edge": call(24, "sensitivity", options={"threshold": 0.001} | se, **closed),
        "bootstrap": brier(25, options={"bootstrap": REPLICATES, "seed": 1}),
        "clusters": harrell(26, clusters="site", **one),
        "few-clusters": harrell(27, clusters="site", **one),
        "censoring-strata": brier(
            28, options=se, censoring={"model": "within_strata", "column": "arm"}, **sloped
        ),
        "censoring-cox": brier(29, **cox),
        "censoring-cox-auc": call(29, "auc", **cox),
        "censoring-training": brier(
            30, options=se, censoring={"model": "from_training", "data": "training"}, **sloped
        ),
        "censoring-cohort": brier(
            31, options=se, censoring={"model": "from_cohort", "column": "subcohort"}, **sloped
        ),
        "entry-risk": call(32, "observed_expected", entry="entry"),
        "entry": harrell(32, entry="entry", **one),
        "start-stop": harrell(33, data="visits", entry="start", subjects="id"),
        "landmark": brier(34, options={"horizon": record_inputs.HORIZON - 1}, landmark=1),
        "case-cohort": brier(35, **case_cohort),
        # survey divides the first phase's variance by n - 1, and we by n.
        "case-cohort-error": brier(35, tolerance=1 / record_inputs.SIZE, options=se, **case_cohort),
        "nested-case-control": brier(35, sample=nested | {"options": {"controls": 1, "cause": 1}}),
        "strata": harrell(36, strata="fold", **one),
        "folds": harrell(36, folds="fold", **one),
        "subgroups": brier(37, by="arm"),
    }


def file_calls():
    libraries = {".csv.gz": "", "-semicolons.csv": "", ".rds": "rdata"}
    libraries |= dict.fromkeys((".xpt", ".dta", ".sav"), "pyreadstat")
    for ending, library in libraries.items():
        read = {"requirement": 38, "function": "read_table", "files": [f"table{ending}"]}
        yield f"table{ending}", read | {"tolerance": 0} | ({"needs": library} if library else {})
    study = {
        "files": ["study-adtte.csv", "study-adsl.csv", "study-risks.csv"],
        "command": "evaluate study-adtte.csv --adtte --paramcd OS --subjects study-adsl.csv "
        "--where ITTFL=Y --start STARTDT --end ADT --plus-one --time-unit years --predictions "
        "study-risks.csv --id USUBJID --risk risk --horizon 4 --method harrell --no-null-model",
        "tolerance": 1e-10,
    }
    for requirement, part in enumerate(("adtte", "population", "dates", "join", "report"), 39):
        yield f"study-{part}", {"requirement": requirement} | study


def answered(data):
    answers = r.run(
        "source(script, local = TRUE); answers(json, grid, resamples, folder)",
        PACKAGES,
        script=str(Path(__file__).with_suffix(".R")),
        json=json.dumps(data),
        grid=record_inputs.GRID,
        resamples=record_inputs.resamples(1, REPLICATES),
        folder=str(FILES),
    )
    ours = calls() | dict(file_calls())
    assert answers.keys() == ours.keys()
    for label, call in ours.items():
        by, expected = answers[label]["by"].item(), answers[label]["expected"]
        expected = {name: np.squeeze(values).tolist() for name, values in expected.items()}
        yield {"id": f"r-{label}", **call, "source": source(by), "expected": expected}


def book():
    samples = {name: DATA[name]() for name in ("pbc", "tied-0")}
    data = {name: columns(sample) for name, sample in samples.items()}
    tied = [case for name in data for case in cases(name, data[name], samples[name].horizon)]
    listed = {name: {key: values.tolist() for key, values in data[name].items()} for name in data}
    made_up = record_inputs.data()
    return {"data": listed | made_up, "case": [*tied, *answered(made_up)]}


if __name__ == "__main__":
    record_inputs.write_formats(FILES)
    record_inputs.write_study(FILES, record_inputs.data()["cohort"])
    recorded = book()
    lines = ",\n".join(map(json.dumps, recorded["case"]))
    PATH.write_text(f'{{"data": {json.dumps(recorded["data"])},\n"case": [\n{lines}\n]}}\n')
