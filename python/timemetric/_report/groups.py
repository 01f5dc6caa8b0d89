"""Repeat a report in each subgroup."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from timemetric._checks.arrays import (
    common_index,
    index_of,
    is_numeric,
    number,
    offence,
    same_length,
)
from timemetric._checks.labels import label_codes, labelled, renumbered
from timemetric._checks.text import listing
from timemetric._errors import InputError
from timemetric._metrics.request import Uncertainty, remark
from timemetric._outcome import Outcome
from timemetric._predictions import Prediction
from timemetric._report import description, notes
from timemetric._report.comparison import Comparison, Found, Sample
from timemetric._report.records import Group

_MOST_GROUPS = 100


def split(
    by: ArrayLike, outcome: Outcome, models: Mapping[str, Sequence[Prediction]]
) -> dict[str, NDArray[np.intp]]:
    """The rows of each group, in the order of the labels, or of a category's levels."""
    import pandas as pd

    if isinstance(by, str):
        raise offence("by", "hold a label for each subject", by, (), f"Pass data[{by!r}].")
    codes, labels = labelled("by", by)
    same_length({"outcome": outcome, "by": codes})
    indexes = {repr(name): own[0]._index for name, own in models.items()}
    common_index({"outcome": outcome._index, **indexes, "by": index_of(by)})
    if len(labels) > _MOST_GROUPS:
        raise InputError(
            f"by must have at most {_MOST_GROUPS} groups, got {len(labels):,}. If it is a "
            "continuous column, cut it into a few bands first, as with pandas.qcut(values, 3)."
        )
    names = [
        number(str(label)) if is_numeric(label) else str(label)
        for label in (np.asarray(labels) if labels.dtype.kind == "f" else labels)
    ]
    if blank := [code for code, name in enumerate(names) if not name.strip()]:
        remedy = "Give each subject a label; one such as 'unknown' will do."
        at = int(np.argmax(codes == blank[0]))
        raise offence("by", "have no missing label", names[blank[0]], (at,), remedy)
    if len(set(names)) < len(names):
        raise InputError(
            f"by must have labels that read differently, got {listing(list(labels), 10)}. Give "
            "them all one type."
        )
    levels = getattr(getattr(by, "dtype", None), "categories", None)
    try:
        order = pd.Index(
            labels if levels is None else [list(levels).index(each) for each in labels]
        ).argsort()
    except (TypeError, ValueError):
        order = np.argsort(names)
    return {names[code]: np.flatnonzero(codes == code) for code in order}


def compare(
    comparison: Comparison, sample: Sample, whole: Found, name: str, rows: NDArray[np.intp]
) -> tuple[Group, Found, list[str], list[str]]:
    """One group's counts and results; what is undefined in it, and other notes on it."""
    outcome, where = sample.outcome, f"In the group {name!r}"
    changes: dict[str, Any] = {}
    cautions = []
    if outcome.clusters is not None and len(np.unique(outcome.clusters[rows])) == 1:
        changes = {"clusters": None, "subjects": None}
        sample = replace(sample, uncertainty=Uncertainty())
        cautions.append(f"{where} there is a single cluster, and so no interval.")
    weights = outcome.weights
    counted = rows if weights is None else rows[weights[rows] > 0]
    try:
        if len(counted) < notes.FEW_SUBJECTS:
            raise InputError(f"it has too few subjects ({len(counted)})")
        if weights is not None and outcome.censoring and outcome.censoring._second_phase:
            # The others stay, without weight: they took part in the draws of a two-phase sample.
            own = np.isin(np.arange(len(outcome)), rows)
            rows, changes = (
                np.arange(len(own)),
                {"weights": weights * own, "censoring": outcome.censoring},
            )
        part = outcome._rows(rows, **changes)
    except InputError as error:
        remarks = [f"{where} every metric is NaN: {str(error).rstrip('.')}."]
        statuses, sizes = np.unique(outcome.status[counted], return_counts=True)
        counts = description.counted(dict(zip(statuses.tolist(), sizes.tolist(), strict=True)))
        return Group(name, counts), _all_nan(whole, name), remarks, []
    models = {
        model: [each._rows(rows) for each in predictions]
        for model, predictions in sample.models.items()
    }
    folds = [label_codes("folds", codes[rows]) for codes in sample.folds]
    strata = renumbered(sample.strata, rows)
    sample = replace(sample, outcome=part, models=models, strata=strata, folds=folds)
    found = comparison.of(sample, name)
    cohort, _, smallest = description.describe(sample)
    about = notes.about_the_data(sample, cohort, smallest)
    if not any(
        reason == "follow-up does not reach the horizon" for _, _, reason, _ in found.undefined
    ):
        cautions += [f"{where}: {note[0].lower()}{note[1:]}" for note in about]
    return (
        Group(name, cohort),
        found,
        list(_remarks(found, where, sample.uncertainty.replicates)),
        cautions,
    )


def _remarks(found: Found, where: str, replicates: int) -> Iterator[str]:
    """Metrics that are undefined for one reason share one remark."""
    alike: dict[tuple[float, str | None], dict[str, int]] = {}
    for metric, horizon, reason, lacking in found.undefined:
        alike.setdefault((horizon, reason), {})[metric] = lacking
    for (horizon, reason), metrics in alike.items():
        subject = f"{where}, {'each of ' * (len(metrics) > 1)}{', '.join(metrics)}"
        yield remark(subject, horizon, reason, f"up to {max(metrics.values())}", replicates)


def _all_nan(whole: Found, group: str) -> Found:
    unknown: dict[str, Any] = dict.fromkeys(("se", "lower", "upper", "p_value"), math.nan)
    unknown["group"] = group
    rows = (r._replace(value=math.nan, undefined_replicates=0, **unknown) for r in whole.estimates)
    contrasts = (row._replace(difference=math.nan, **unknown) for row in whole.contrasts)
    return Found(tuple(rows), tuple(contrasts), {}, {}, {})
