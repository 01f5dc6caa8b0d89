"""Data frames of any kind, for the libraries that take only pandas."""

import contextlib
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from timemetric._checks.arrays import common_index, index_of, offence, require, same_length
from timemetric._errors import InputError

# A name in a formula: in backticks, or bare and not that of a function.
_NAME = re.compile(r"`([^`]+)`|([^\W\d][\w.]*)(?![\w.]|\s*\()")


def as_frame(name: str, data: Any) -> pd.DataFrame:
    """A pandas or Polars data frame, a dict of columns or a structured array, in pandas."""
    if isinstance(data, pd.DataFrame):
        frame = data
    elif isinstance(data, Mapping):
        columns = {f"{name}[{key!r}]": column for key, column in data.items()}
        same_length(columns)
        common_index({key: index_of(column) for key, column in columns.items()})
        frame = pd.DataFrame(dict(data))
    elif hasattr(data, "columns"):
        frame = pd.DataFrame({column: data[column].to_numpy() for column in data.columns})
    elif isinstance(data, np.ndarray) and data.dtype.names:
        frame = pd.DataFrame(data)
    else:
        raise TypeError(
            f"{name} must be a data frame or a dict of columns, got {type(data).__name__}. "
            "Pass one whose columns have names."
        )
    if not len(frame):
        raise InputError(f"{name} must not be empty, got 0 rows. Check any filter.")
    return frame


def columns_in(terms: Iterable[Any], frame: pd.DataFrame) -> list[Any]:
    """The columns of `frame` that the terms of a formula read."""
    names = []
    for term in terms:
        whole = term in frame.columns
        names += [term] if whole else [quoted or bare for quoted, bare in _NAME.findall(str(term))]
    return [name for name in dict.fromkeys(names) if name in frame.columns]


@contextlib.contextmanager
def refusals(library: str, rule: str, remedy: str) -> Iterator[None]:
    """Turn a library's complaint about its input into ours."""
    try:
        yield
    except Exception as error:
        # lifelines passes on the errors of its formula parser, which have a base of their own.
        if not (isinstance(error, (KeyError, ValueError)) or "formulaic" in type(error).__module__):
            raise
        reason = str(error.args[0] if error.args else error).rstrip(".")
        raise InputError(f"{rule}, got this from {library}: {reason}. {remedy}") from error


def require_columns(name: str, frame: pd.DataFrame, columns: Iterable[Any]) -> None:
    """Raise unless the frame called `name` has each of `columns`, and only once."""
    present = list(frame.columns)
    for column in columns:
        if (count := present.count(column)) != 1:
            got = f"{count} of them" if count else f"only {present}"
            raise InputError(
                f"{name} must have one column {column!r}, got {got}. Add or rename a column."
            )


def require_complete(name: str, frame: pd.DataFrame, columns: Iterable[Any]) -> None:
    """Raise for the first missing or infinite value in `columns`."""
    for column in columns:
        require_columns(name, frame, [column])
        values = frame[column]
        usable = values.notna().to_numpy()
        if values.dtype.kind == "f":
            usable = np.isfinite(values.to_numpy(dtype=np.float64, na_value=np.nan))
        rule, remedy = "have no missing or infinite value", "Fill in or remove those subjects."
        require(f"{name}[{column!r}]", values.to_numpy(), usable, rule, remedy)


def codes_among(name: str, labels: Iterable[Any], known: Iterable[Any]) -> NDArray[np.int64]:
    """The place of each subject's stratum among those that the model was fitted to."""
    places = {label: place for place, label in enumerate(known)}
    codes = []
    for position, label in enumerate(labels):
        if label not in places:
            rule = "have only the strata that the model was fitted to"
            raise offence(name, rule, label, (position,), f"The strata are {list(places)}.")
        codes.append(places[label])
    return np.array(codes)


def features(model: Any, data: Any) -> Any:
    """The columns that an estimator was fitted to, in that order, if both sides name them."""
    names = getattr(model, "feature_names_in_", None)
    if names is None or not (isinstance(data, Mapping) or hasattr(data, "columns")):
        return data
    frame = as_frame("data", data)
    require_columns("data", frame, names)
    return frame[list(names)]
