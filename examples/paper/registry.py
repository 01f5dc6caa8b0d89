"""The heart transplant registry: transplant, with death or deterioration competing."""

from pathlib import Path

import pandas as pd

import timemetric as tm
from examples.paper import columns, comparison, simulated_registry
from examples.paper.settings import SEED, Run
from examples.paper.simulated_registry import DEATH, RECOVERY, TRANSPLANT

CAUSES = {TRANSPLANT: "transplant", DEATH: "death"}
NUMBERS = ["time", "status", "acuity", "age"]
CATEGORIES = ["sex", "race", "diabetes", "defibrillator", "ischemic", "dialysis"]


def read(path: Path) -> pd.DataFrame:
    """An extract with a row for each candidate. docs/paper.md describes the columns."""
    table = tm.io.read_table(path, columns=NUMBERS + CATEGORIES)
    extract = table.assign(**{name: columns.numbers(path, table[name]) for name in NUMBERS})
    rules = {
        "time": (extract["time"] > 0, "be positive (count the day of listing as 0.5)"),
        "status": (
            extract["status"].isin(range(4)),
            "be 0 (censored), 1 (death or deterioration), 2 (transplant) or 3 (recovery)",
        ),
        "acuity": (extract["acuity"].isin(range(1, 7)), "be a status at listing, from 1 to 6"),
        **{name: (extract[name].notna(), "have a value") for name in CATEGORIES},
    }
    for name, (valid, rule) in rules.items():
        columns.require(path, table[name], valid, rule)
    columns.require_causes(path, extract["status"], CAUSES)
    return extract


def prepare(extract: pd.DataFrame) -> pd.DataFrame:
    """As in the paper, recovery counts as censoring, and acuity is statuses 1–3 against 4–6."""
    basics = {
        "time": extract["time"],
        "status": extract["status"].replace(RECOVERY, 0).astype(int),
        "urgent": (extract["acuity"] <= 3).astype(float),
        "age": extract["age"],
    }
    indicators = pd.get_dummies(extract[CATEGORIES].astype(str), drop_first=True, dtype=float)
    return pd.DataFrame(basics).join(indicators)


def reproduce(run: Run, extract: pd.DataFrame | None) -> None:
    name, title = "registry", "Transplant registry"
    if extract is None:
        name, title = "registry-simulated", "SIMULATED registry"
        extract = simulated_registry.draw(run.sizes.registry, SEED)
    data = prepare(extract)
    reduced = list(data.columns.drop(["time", "status", "urgent"]))
    comparison.reproduce(run, comparison.Study(name, title, data, reduced, CAUSES, 365))
