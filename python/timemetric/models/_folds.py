"""Deal the rows into folds, or check those that the caller made."""

import numbers
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from timemetric._checks.arrays import common_index, index_of, offence, same_length, whole_number
from timemetric._checks.labels import labelled, straddler
from timemetric._errors import InputError
from timemetric._outcome import Outcome
from timemetric.models._adapter import class_names


class Folds(NamedTuple):
    """One division of the rows."""

    # Each row's fold, from 0, and what the caller calls each fold.
    of_row: NDArray[np.int64]
    names: list[Any]


def is_count(folds: object) -> bool:
    return isinstance(folds, numbers.Number)


def divide(folds: Any, repeats: int, seed: int, outcome: Outcome, data: Any) -> list[Folds]:
    """The folds of each repeat, from a number of them, a splitter, or a label for each row."""
    repeats = whole_number("repeats", repeats, 1)
    if is_count(folds):
        count = whole_number("folds", folds, 2)
        return [_dealt(outcome, count, np.random.default_rng([seed, k])) for k in range(repeats)]
    if repeats > 1:
        remedy = "Pass a number as folds, or a splitter that repeats, such as RepeatedKFold."
        raise offence("repeats", "be 1 for folds that are given", repeats, (), remedy)
    if hasattr(type(folds), "split"):
        folds = _splits(folds, outcome, data)
    elif not isinstance(folds, Iterable):
        rule = "be a number, a column's name, a label for each row or a splitter"
        raise offence("folds", rule, folds, (), "Pass one such as folds=5.")
    if isinstance(folds, Iterator) or (isinstance(folds, list) and folds and _is_split(folds[0])):
        divisions = list(_repeats(folds, len(outcome)))
    else:
        divisions = [_labelled(folds, outcome)]
    for division in divisions:
        _require_whole_clusters(division, outcome)
    return divisions


def _dealt(outcome: Outcome, count: int, random: np.random.Generator) -> Folds:
    """Line up the subjects or clusters by their statuses, and deal them out like cards."""
    clusters, weights = outcome.clusters, outcome.weights
    unit = np.arange(len(outcome)) if clusters is None else clusters
    units = int(unit.max()) + 1
    if count > units:
        rule = f"be at most the {units:,} {'subjects' if clusters is None else 'clusters'}"
        raise offence("folds", rule, count, (), "That many leaves out one at a time.")
    status = outcome.status if weights is None else np.where(weights > 0, outcome.status, -1)
    tallies = [-np.bincount(unit[status == code], minlength=units) for code in (0, *outcome.causes)]
    # The last key leads, so the events are spread first.
    order = np.lexsort([random.random(units), tallies[0], *tallies[:0:-1]])
    hands = np.tile(np.arange(count), (-(-units // count), 1))
    if clusters is not None:
        # Clusters seldom tie, so every seed would deal them alike.
        hands = random.permuted(hands, axis=1)
    of_unit = np.empty(units, np.int64)
    of_unit[order] = hands.ravel()[:units]
    return Folds(of_unit[unit], list(range(count)))


def _labelled(labels: Any, outcome: Outcome) -> Folds:
    codes, names = labelled("folds", labels)
    same_length({"data": outcome, "folds": codes})
    common_index({"data": outcome._index, "folds": index_of(labels)})
    if len(names) < 2:
        raise InputError("folds must have at least two labels, got one. Check the column.")
    try:
        order = pd.Index(names).argsort()
    except TypeError:
        order = np.arange(len(names))
    return Folds(np.argsort(order)[codes].astype(np.int64), pd.Index(names)[order].tolist())


def _splits(splitter: Any, outcome: Outcome, data: Any) -> Iterator[Any]:
    kinds = class_names(splitter)
    # scikit-learn's other splitters warn of groups.
    ignores_groups = "BaseCrossValidator" in kinds and "GroupsConsumerMixin" not in kinds
    groups = None if ignores_groups or "_RepeatedSplits" in kinds else outcome.clusters
    return iter(splitter.split(data, outcome.status, groups))


def _is_split(pair: object) -> bool:
    return isinstance(pair, (tuple, list)) and [np.ndim(each) for each in pair] == [1, 1]


def _repeats(splits: Iterable[Any], size: int) -> Iterator[Folds]:
    """Each time that the (training, test) positions have tested every row, a repeat ends."""
    rule = "folds must test each row once in a repeat, after training on all the others"
    remedy = "Use a splitter such as StratifiedKFold, GroupKFold or RepeatedKFold."
    of_row, fold, place = np.full(size, -1, np.int64), 0, -1
    for place, split in enumerate(splits):
        if not _is_split(split):
            pairs = "yield pairs of training and test positions"
            raise offence("folds", pairs, split, (place,), "Pass labels as an array.")
        train, test = map(np.asarray, split)
        is_complement = np.array_equal(np.sort(np.concatenate([train, test])), np.arange(size))
        if not (is_complement and len(train) and len(test)) or (of_row[test] >= 0).any():
            raise InputError(f"{rule}, got a split {place} that does not. {remedy}")
        of_row[test], fold = fold, fold + 1
        if of_row.min() >= 0:
            yield Folds(of_row, list(range(fold)))
            of_row, fold = np.full(size, -1, np.int64), 0
    if fold or place < 0:
        raise InputError(f"{rule}, got {(of_row < 0).sum():,} rows that are not tested. {remedy}")


def _require_whole_clusters(folds: Folds, outcome: Outcome) -> None:
    if outcome.clusters is not None and (rows := straddler(outcome.clusters, folds.of_row)):
        unit = "cluster" if "clusters" in outcome._design else "subject"
        raise InputError(
            f"folds must keep the rows of a {unit} together, got positions {rows[0]} and "
            f"{rows[1]} in different folds. Pass a number of folds, or a splitter such as "
            "GroupKFold."
        )
