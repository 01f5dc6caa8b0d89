"""Read the formats that store each column's type: Parquet, SAS XPT and sas7bdat."""

import dataclasses
import io
import re
from typing import Any

from timemetric._errors import InputError, optional_import
from timemetric.io._reading import encoding as _encoding
from timemetric.io._reading import limits
from timemetric.io._reading.options import ReadOptions
from timemetric.io._reading.table import Table

_XPT_RECORD_BYTES = 80
_XPT_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(?:ER|V8)  HEADER RECORD")
_XPT_ROWS = re.compile(rb"HEADER RECORD\*{7}OBS(?:  |V8)   HEADER RECORD")
# Code pages under the names that the SAS reader knows them by.
_ICONV_NAMES = {"latin-1": "latin1", "latin_1": "latin1", "mac_roman": "macintosh"}


def read_parquet(name: str, data: bytes, options: ReadOptions) -> Table:
    parquet = optional_import("pyarrow.parquet", "Reading Parquet", "files")
    file = parquet.ParquetFile(io.BytesIO(data))
    _check_shape(name, file.metadata.num_rows, file.metadata.num_columns)
    # Without pandas' metadata, an index of ids is a column like any other.
    frame = file.read().to_pandas(integer_object_nulls=True, ignore_metadata=True)
    return dataclasses.replace(Table.from_frame(name, frame), options=options, read_as="Parquet")


def read_xpt(name: str, data: bytes, options: ReadOptions) -> Table:
    """By ReadStat: pandas' own reader turns a zero into 5.4e-79."""
    pyreadstat = optional_import("pyreadstat", "Reading XPT", "files")
    if (members := len(_XPT_MEMBER.findall(data))) > 1:
        raise InputError(
            f"{name} must hold one data set, got {members}. Export each to a file of its own."
        )
    table, metadata = _read_sas(name, data, options, pyreadstat.read_xport, "SAS XPT")
    # The format has no count of its rows: only blank padding shows that the last one is whole.
    header = _XPT_ROWS.search(data)
    start = header.start() + _XPT_RECORD_BYTES if header else 0
    rest = data[start + len(table) * sum(metadata.variable_storage_width.values()) :]
    if len(data) % _XPT_RECORD_BYTES or rest.strip(b" \0"):
        raise InputError(
            f"{name} must be a whole XPT file, got one that breaks off after row {len(table)}. "
            "Copy it again, in binary mode."
        )
    return table


def read_sas7bdat(name: str, data: bytes, options: ReadOptions) -> Table:
    pyreadstat = optional_import("pyreadstat", "Reading sas7bdat", "files")
    return _read_sas(name, data, options, pyreadstat.read_sas7bdat, "sas7bdat")[0]


def _read_sas(
    name: str, data: bytes, options: ReadOptions, read: Any, read_as: str
) -> tuple[Table, Any]:
    def attempt(encoding: str | None) -> Any:
        encoding = _ICONV_NAMES.get(encoding or "", encoding)
        _, metadata = read(io.BytesIO(data), metadataonly=True, encoding=encoding)
        row_bytes = max(1, sum(metadata.variable_storage_width.values()))
        _check_shape(name, metadata.number_rows or len(data) // row_bytes, metadata.number_columns)
        return read(io.BytesIO(data), encoding=encoding)

    notes = []
    try:
        frame, metadata = attempt(options.encoding)
    except UnicodeDecodeError:
        # XPT does not record its code page, and SAS on Windows writes the Western one.
        frame, metadata = attempt("cp1252")
        notes.append(_encoding.guess_note(name, "cp1252", options))
    table = Table.from_frame(name, frame)
    return dataclasses.replace(table, options=options, read_as=read_as, notes=(*notes,)), metadata


def _check_shape(name: str, rows: int, columns: int) -> None:
    limits.check(name, columns, limits.MOST_COLUMNS, "columns")
    limits.check(name, rows * columns, limits.MOST_TYPED_CELLS, "cells")
