"""Labels of any kind, such as strata, clusters, folds and groups."""

import sys
from collections.abc import Hashable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from timemetric._checks.arrays import index_of, offence, refuse_masked, require, require_flat
from timemetric._checks.tensors import from_tensor

Codes: TypeAlias = NDArray[np.uint32]


class Labels(NamedTuple):
    # For each subject, the place of its label among the distinct `names`, as they first occur.
    codes: Codes
    names: Any


def labelled(name: str, labels: ArrayLike) -> Labels:
    """Labels are compared by value, and none may be missing."""
    is_whole = type(labels) is np.ndarray and labels.ndim == 1 and labels.dtype.kind in "iu"
    if is_whole and "pandas" not in sys.modules:
        return _without_pandas(np.asarray(labels))
    import pandas as pd

    refuse_masked(name, labels)
    given: Any = from_tensor(labels)
    if index_of(given) is None:
        given = np.asarray(given, dtype=None if hasattr(given, "dtype") else object)
        given = given.astype(given.dtype.newbyteorder("="), copy=False)
    require_flat(name, given)
    if given.dtype == object and any(map(_is_wrapped, set(map(type, given)))):
        given = np.array([_unwrapped(name, label, at) for at, label in enumerate(given)], object)
    codes, names = pd.factorize(given)
    if len(codes) and codes.min() < 0:
        remedy = "Give each subject a label; one such as 'unknown' will do."
        require(name, np.asarray(given, object), codes >= 0, "have no missing label", remedy)
    return Labels(codes.astype(np.uint32), names)


def label_codes(name: str, labels: ArrayLike) -> Codes:
    return labelled(name, labels).codes


def renumbered(codes: Codes | None, rows: NDArray[np.intp]) -> Codes | None:
    """The codes of some subjects, counted from zero again."""
    return None if codes is None else label_codes("labels", codes[rows])


def _without_pandas(labels: NDArray[np.integer]) -> Labels:
    """Loading pandas would take longer than this."""
    count = len(labels)
    is_dense = count and labels.min() >= 0 and labels.max() <= count
    places = labels.astype(np.intp) if is_dense else np.unique(labels, return_inverse=True)[1]
    first = np.full(places.max(initial=-1) + 1, count)
    np.minimum.at(first, places, np.arange(count))
    codes = np.argsort(np.argsort(first)).astype(np.uint32)
    return Labels(codes[places], labels[np.sort(first[first < count])])


def _is_wrapped(kind: type) -> bool:
    """Arrays and tensors are hashed by identity, or not at all."""
    return (hasattr(kind, "__array__") and not issubclass(kind, np.generic)) or not issubclass(
        kind, Hashable
    )


def _unwrapped(name: str, label: Any, at: int) -> Any:
    if not _is_wrapped(type(label)):
        return label
    if not hasattr(label, "__array__") or np.size(array := np.asarray(from_tensor(label))) != 1:
        raise offence(name, "hold single values", label, (at,), "Give each subject one label.")
    return array.item()


def straddler(groups: NDArray[np.integer], labels: NDArray[np.integer]) -> tuple[int, int] | None:
    """Two rows of one group that have different labels, if there are any."""
    first = np.unique(groups, return_index=True)[1][groups]
    apart = np.flatnonzero(labels != labels[first])
    return (int(first[apart[0]]), int(apart[0])) if len(apart) else None
