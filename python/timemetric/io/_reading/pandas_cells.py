"""Pass between a table's columns and those of a pandas data frame."""

import contextlib
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from timemetric.io._reading import arrow
from timemetric.io._reading.columns import LARGEST_EXACT_LABEL, Column, Columns
from timemetric.io._reading.labels import Labels
from timemetric.io._reading.options import trimmed
from timemetric.io._reading.table import Table

_CODE = r"\s*[+-]?(0\d+|\d{16,})\s*"


def as_table(name: str, frame: pd.DataFrame) -> Table:
    def column(series: "pd.Series[Any]") -> Column:
        with contextlib.suppress(pa.ArrowException, OverflowError, TypeError):
            return Column.of(pa.array(series))
        return Column.of_objects(np.where(series.isna(), np.array(None), series).tolist())

    header = [trimmed(str(label)) for label in frame.columns]
    columns = Columns(lambda places: [column(frame.iloc[:, place]) for place in places])
    return Table(name, header, columns, np.arange(len(frame)))


def _missing(table: Table, column: str) -> arrow.Mask:
    cells = table.column(column)
    if cells.is_number and (parsed := table.parse(column).values) is not None:
        return np.isnan(parsed)
    return arrow.nulls(table.blanked(column, cells.text(), by_default=False))


def _as_floats_if_exact(whole: arrow.Array) -> arrow.Array:
    with contextlib.suppress(pa.ArrowInvalid):
        return whole.cast(pa.float64())
    return whole


def values(table: Table, column: str) -> Any:
    """Numbers where a whole column is numbers, unless that would spoil an identifier."""
    cells = table.column(column)
    if table.typed or not cells.is_text:
        array = cells.cells
        if table.options.missing:
            array = arrow.without(array, _missing(table, column))
            if array.null_count > cells.cells.null_count and pa.types.is_integer(array.type):
                array = _as_floats_if_exact(array)
        # As objects, whole numbers beside missing values keep every digit.
        return array.to_pandas(integer_object_nulls=True)
    is_code = arrow.matches(cells.cells, _CODE)
    if cells.stored is not None:
        is_code &= np.isnan(cells.stored)
    parsed = None if is_code.any() else table.parse(column).values
    if parsed is None:
        return Labels(table.blanked(column, cells.text(), by_default=True)).to_numpy()
    whole = (parsed == np.floor(parsed)) & (np.abs(parsed) < LARGEST_EXACT_LABEL)
    return parsed.astype(np.int64) if whole.all() else parsed
