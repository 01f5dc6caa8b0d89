"""Data frames of any kind, for the libraries that take only pandas."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from timemetric._checks.arrays import common_index, index_of, require, same_length
from timemetric._errors import InputError

IMPUTE = "Correct or impute those values: leaving the subjects out can bias the result."


def has_columns(data: Any) -> bool:
    """Whether `data` is a table whose columns have names."""
    if isinstance(data, np.ndarray):
        return data.dtype.names is not None
    return isinstance(data, Mapping) or hasattr(type(data), "columns")


def require_computed(name: str, data: Any) -> None:
    """A query that is run once for the outcome and again here need not keep its rows' order."""
    for method in ("collect", "compute"):
        if hasattr(type(data), method) and has_columns(data):
            raise InputError(
                f"{name} must be in memory, got a lazy {type(data).__name__}, whose rows may come "
                f"in another order each time it is run. Call .{method}() once, and take both the "
                "covariates and the outcome from the result."
            )


def as_frame(name: str, data: Any) -> pd.DataFrame:
    """A pandas, Polars or Arrow table, a dict of columns or a structured array, in pandas."""
    require_computed(name, data)
    if isinstance(data, pd.DataFrame):
        frame = data
    elif isinstance(data, Mapping):
        columns = {f"{name}[{key!r}]": column for key, column in data.items()}
        same_length(columns)
        common_index({key: index_of(column) for key, column in columns.items()})
        frame = pd.DataFrame(dict(data))
    elif isinstance(data, np.ndarray) and data.dtype.names:
        frame = pd.DataFrame(data)
    elif hasattr(data, "column_names"):
        frame = data.to_pandas()
    elif hasattr(data, "columns"):
        frame = pd.DataFrame({column: data[column].to_numpy() for column in data.columns})
    else:
        raise TypeError(
            f"{name} must be a data frame or a dict of columns, got {type(data).__name__}. "
            "Pass one whose columns have names."
        )
    if not len(frame):
        raise InputError(f"{name} must not be empty, got 0 rows. Check any filter.")
    return frame


def as_table(name: str, data: Any) -> Any:
    """A pandas or Polars data frame as it is, and any other table in pandas."""
    require_computed(name, data)
    if type(data).__module__.partition(".")[0] == "polars" and len(data):
        return data
    frame = as_frame(name, data)
    require_columns(name, frame, frame.columns[frame.columns.duplicated()])
    return frame


def column_names(table: Any) -> list[Hashable]:
    return list(table.columns)


def part(table: Any, rows: NDArray[np.intp], columns: list[Hashable]) -> Any:
    """A copy of some rows and columns of what `as_table` gave."""
    if isinstance(table, pd.DataFrame):
        return (table if columns == list(table.columns) else table[columns]).take(rows)
    return table[columns][rows]


def with_column(table: Any, name: Hashable, values: NDArray[Any]) -> Any:
    """A copy of what `as_table` gave, with these values in one column."""
    if not isinstance(table, pd.DataFrame):
        return table.with_columns(**{str(name): values})
    copy = table.copy(deep=False)
    copy[name] = values
    return copy


def row_count(data: Any) -> int:
    """The subjects in a table, an array, a sparse matrix or xgboost's DMatrix."""
    if isinstance(data, Mapping):
        return len(next(iter(data.values()), ()))
    if hasattr(type(data), "num_row"):
        return int(data.num_row())
    return int(data.shape[0]) if hasattr(data, "shape") else len(data)


def require_columns(name: str, frame: pd.DataFrame, columns: Iterable[Any]) -> None:
    """Raise unless the frame called `name` has each of `columns`, and only once."""
    present = list(frame.columns)
    for column in columns:
        if (count := present.count(column)) != 1:
            got = f"{count} of them" if count else f"only {present}"
            raise InputError(
                f"{name} must have one column {column!r}, got {got}. Add or rename a column."
            )


def require_complete(
    name: str, frame: pd.DataFrame, columns: Iterable[Any], among: NDArray[np.bool_] | None = None
) -> None:
    """Raise for the first missing or infinite value in `columns`, in the rows that count."""
    for column in columns:
        require_columns(name, frame, [column])
        values = frame[column]
        usable = values.notna().to_numpy()
        if values.dtype.kind == "f":
            usable = np.isfinite(values.to_numpy(dtype=np.float64, na_value=np.nan))
        if among is not None:
            usable = usable | ~among
        rule = "have no missing or infinite value"
        require(f"{name}[{column!r}]", values.to_numpy(), usable, rule, IMPUTE)


def selected(data: Any, names: Iterable[Any]) -> pd.DataFrame:
    """The columns `names`, in that order."""
    frame, columns = as_frame("data", data), list(names)
    require_columns("data", frame, columns)
    return frame[columns]
