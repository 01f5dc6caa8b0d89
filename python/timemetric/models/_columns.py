"""Whether a column holds numbers or labels. Left to itself, each library guesses differently."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from timemetric._checks.arrays import offence, real_array, require
from timemetric._errors import InputError
from timemetric.models._frames import as_frame, has_columns, require_columns, selected

# For each column that a model reads: its levels in training, or None for numbers.
Schema = Mapping[Any, Sequence[Any] | None]

_NUMBERS = ("floating", "integer", "mixed-integer-float", "decimal", "boolean", "empty")
_TIMES = ("datetime64", "datetime", "date", "timedelta64", "timedelta", "time", "period")
_AS_A_NUMBER = "Give it as a number, such as (date - origin) / pd.Timedelta(days=1)."


def is_category(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype)


def holds_numbers(column: pd.Series) -> bool:
    """A category holds labels, even if they are numbers."""
    return not is_category(column) and _contents(column) in _NUMBERS


def holds_times(column: pd.Series) -> bool:
    return not is_category(column) and _contents(column) in _TIMES


def as_numbers(column: pd.Series) -> pd.Series:
    """With a NumPy dtype. A category of numbers gives those, never its codes."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiub":
        return column
    values = column.astype(object) if is_category(column) else column
    name = f"data[{column.name!r}]"
    if not holds_numbers(values):
        remedy = "Convert it with pd.to_numeric; if these are labels, fit them as a category."
        got = values.dropna().iloc[0]
        rule = "hold numbers, as the model reads it"
        raise offence(name, rule, got, (), _AS_A_NUMBER if holds_times(values) else remedy)
    if _contents(values) == "boolean" and values.notna().all():
        return values.astype(bool)
    return pd.Series(real_array(name, values), column.index, name=column.name)


def as_factor(column: pd.Series) -> pd.Series:
    """Text or a category, as a category with only the levels that occur."""
    if is_category(column):
        used = column.cat.remove_unused_categories()
        # A factor of one level cannot be fitted, whereas a level that nobody has is aliased.
        return used if len(used.cat.categories) > 1 else column
    if _contents(column).startswith("mixed"):
        kinds = sorted({kind.__name__ for kind in column.map(type).unique()})
        raise InputError(
            f"data[{column.name!r}] must hold either numbers or text, got {' and '.join(kinds)}. "
            "Convert it with pd.to_numeric or .astype(str)."
        )
    return column.astype("category")


def refuse_times(column: pd.Series) -> None:
    if holds_times(column):
        remedy = f"{_AS_A_NUMBER} For an effect of each value, write factor({column.name})."
        rule = "hold numbers or labels to be a covariate"
        raise offence(f"data[{column.name!r}]", rule, column.iloc[0], (), remedy)


def codes_among(
    name: str, labels: Iterable[Any], known: Iterable[Any], kind: str = "strata"
) -> NDArray[np.intp]:
    """The place of each subject's label among those that the model was fitted to."""
    levels = list(known)
    given, places = (
        pd.Index(list(each), dtype=object, tupleize_cols=False) for each in (labels, levels)
    )
    codes = places.get_indexer(given)
    shown = f"{levels[:20]}{' and more' if len(levels) > 20 else ''}"
    remedy = f"The {kind} are {shown}: check the spelling and the type, or merge rare ones."
    rule = f"have only the {kind} that the model was fitted to"
    require(name, given.to_numpy(), codes >= 0, rule, remedy)
    return codes


def conformed(frame: pd.DataFrame, schema: Schema) -> pd.DataFrame:
    """`frame`, with each column of `schema` as the model saw it. Missing values stay missing."""
    require_columns("data", frame, schema)
    frame = frame.copy(deep=False)
    for name, levels in schema.items():
        column: pd.Series = frame.loc[:, name]
        if levels is None:
            if (numbers := as_numbers(column)) is not column:
                frame[name] = numbers
        else:
            missing = column.isna().to_numpy()
            labels = np.where(missing, np.array(levels[:1], object), column.to_numpy(object))
            codes = codes_among(f"data[{name!r}]", labels, levels, "levels")
            dtype = pd.CategoricalDtype(list(levels))
            frame[name] = pd.Categorical.from_codes(np.where(missing, -1, codes), dtype=dtype)
    return frame


def features(model: Any, data: Any) -> Any:
    """For an estimator of numbers: the columns that it was fitted to, if both sides name them."""
    if not has_columns(data):
        return data
    names = getattr(model, "feature_names_in_", None)
    frame = as_frame("data", data) if names is None else selected(data, names)
    plain = {dtype for dtype in set(frame.dtypes) if isinstance(dtype, np.dtype)}
    others = [
        name for name, kind in frame.dtypes.items() if kind not in plain or kind.kind in "OmM"
    ]
    return conformed(frame, dict.fromkeys(others))


def _contents(column: pd.Series) -> str:
    return pd.api.types.infer_dtype(column, skipna=True)
