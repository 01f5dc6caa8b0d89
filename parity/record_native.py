"""Record R's answers for `timemetric validate`: `python -m parity.record_native`."""

import json
from pathlib import Path

import numpy as np

import timemetric.validation
from parity import r, references
from parity.data import DATA, two_risks, without_censoring_ties

PATH = Path(timemetric.validation.__file__).with_name("recorded.json")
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


def source(function):
    package = function.partition("::")[0]
    version = r.run(f'as.character(packageVersion("{package}"))').item()
    return f"R, {function} in version {version}"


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


def book():
    samples = {name: DATA[name]() for name in ("pbc", "tied-0")}
    data = {name: columns(sample) for name, sample in samples.items()}
    return {
        "data": {
            name: {key: values.tolist() for key, values in data[name].items()} for name in data
        },
        "case": [case for name in data for case in cases(name, data[name], samples[name].horizon)],
    }


if __name__ == "__main__":
    recorded = book()
    lines = ",\n".join(map(json.dumps, recorded["case"]))
    PATH.write_text(f'{{"data": {json.dumps(recorded["data"])},\n"case": [\n{lines}\n]}}\n')
