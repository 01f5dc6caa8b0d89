"""Data frames of any kind, for the libraries that take only pandas."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from timemetric._arrays import common_index, index_of, offence, require, same_length
from timemetric._errors import InputError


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
            "Give it the column names that the model was fitted with."
        )
    if not len(frame):
        raise InputError(f"{name} must not be empty, got 0 rows. Check any filter.")
    return frame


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


def codes_among(name: str, labels: Iterable[Any], known: Iterable[Any]) -> np.ndarray[Any, Any]:
    """The place of each subject's stratum among those that the model was fitted to."""
    places = {label: place for place, label in enumerate(known)}
    codes = []
    for position, label in enumerate(labels):
        if label not in places:
            rule = "have only the strata that the model was fitted to"
            raise offence(name, rule, label, (position,), f"The strata are {list(places)}.")
        codes.append(places[label])
    return np.array(codes)
