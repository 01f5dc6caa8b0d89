"""The one reader: it tells the format from a file's first bytes, whatever the file is called."""

import hashlib
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Literal

import pandas as pd

from timemetric._errors import InputError, warn
from timemetric.io._paths import FilePath
from timemetric.io._provenance import InputFile
from timemetric.io._reading import limits
from timemetric.io._reading.delimited import read_delimited
from timemetric.io._reading.excel import read_excel
from timemetric.io._reading.options import ReadOptions
from timemetric.io._reading.table import Table
from timemetric.io._reading.typed import read_parquet, read_sas7bdat, read_xpt

_SAS7BDAT = bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
_READERS: dict[bytes, tuple[str, Callable[[str, bytes, ReadOptions], Table]]] = {
    b"PK\x03\x04": ("xlsx", read_excel),
    b"PAR1\x15": ("Parquet", read_parquet),
    b"HEADER RECORD*******LIB": ("XPT", read_xpt),
    _SAS7BDAT: ("sas7bdat", read_sas7bdat),
}
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as plain xlsx",
    b"**COMPRESSED**": "a SAS CPORT file. Export it with the XPORT engine",
    b"\x1f\x8b": "a gzip archive or an R data file. Unpack it, or export the table",
    b"%PDF-": "a PDF. Export the table from its source",
    b"$FL2": "an SPSS file. Export the table as CSV",
    b"<stata_dta>": "a Stata file. Export the table as CSV",
}
_BINARY_SUFFIXES = (".parquet", ".xpt", ".sas7bdat")


def read_table(
    path: FilePath,
    *,
    columns: Sequence[str] | None = None,
    text_columns: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: Literal[".", ","] | None = None,
    header_row: int | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, xlsx, Parquet, SAS XPT or sas7bdat file as people really save it.

    Numbers keep every digit. A column with values such as 007, or with whole numbers of over 15
    digits, stays text. What is guessed or skipped gives a warning, and what is ambiguous an
    `InputError` that names the option to settle it.

    Args:
        path: The file. Its content decides the format, not its name.
        columns: The columns to return, under these names. Letter case, spaces and underscores
            may differ in the file. They also help to find the sheet, header and code page.
        text_columns: Columns to keep as text, such as ids.
        sheet: The name of a workbook's sheet.
        encoding: The code page of a text or SAS file.
        separator: The character between fields, `"tab"` or `"space"`.
        decimal: The decimal mark of numbers that are written as text.
        header_row: The row of the column names, counted from 1.
    """
    wanted, as_text = _names(columns or ()), _names(text_columns)
    options = ReadOptions(sheet, encoding, separator, decimal, header_row, wanted + as_text)
    table, _ = read_file(path, options)
    return as_frame(table, wanted or table.header, as_text)


def as_frame(table: Table, columns: Sequence[str], text_columns: Sequence[str]) -> pd.DataFrame:
    frame = table.to_frame(columns, text_columns)
    for note in table.notes:
        warn(note)
    return frame


def read_file(path: FilePath, options: ReadOptions) -> tuple[Table, InputFile]:
    """The table, and a record of the very bytes that it was made from."""
    data = read_bytes(path)
    table = parse(os.fspath(path), data, options)
    digest = hashlib.sha256(data).hexdigest()
    return table, InputFile(table.name, digest, len(data), table.read_as, table.notes)


def read_bytes(path: FilePath) -> bytes:
    name = os.fspath(path)
    with Path(path).open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        limits.check(name, size, limits.MOST_BYTES, "bytes")
        # A pipe does not say how long it is.
        blocks, length = [], 0
        while block := file.read(max(size, 1 << 20)):
            blocks.append(block)
            length += len(block)
            limits.check(name, length, limits.MOST_BYTES, "bytes")
    return b"".join(blocks)


def parse(name: str, data: bytes, options: ReadOptions) -> Table:
    if not data:
        raise InputError(f"{name} must hold a table, got an empty file. Export it again.")
    for start, problem in _UNREADABLE.items():
        if data.startswith(start):
            raise InputError(f"{name} must be a table in a format that is read, got {problem}.")
    known = next((entry for start, entry in _READERS.items() if data.startswith(start)), None)
    if known:
        table = _read_binary(name, data, options, *known)
    elif name.lower().endswith(_BINARY_SUFFIXES) and b"\0" in data[:4000]:
        raise _damaged(name, Path(name).suffix[1:], "its first bytes are wrong")
    else:
        table = read_delimited(name, data, options)
    if not len(table):
        raise InputError(
            f"{name} must have rows below its column names, got none. Export it again."
        )
    return table


def _read_binary(
    name: str,
    data: bytes,
    options: ReadOptions,
    kind: str,
    read: Callable[[str, bytes, ReadOptions], Table],
) -> Table:
    try:
        return read(name, data, options)
    except (InputError, ImportError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    # Each library has errors of its own, and a panic in one is not even an Exception.
    except BaseException as error:
        raise _damaged(name, kind, str(error) or type(error).__name__) from error


def _damaged(name: str, kind: str, reason: str) -> InputError:
    return InputError(
        f"{name} must be a sound {kind} file, got one that cannot be read ({reason}). "
        "Export or copy it again."
    )


def _names(names: Sequence[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(map(str, names))
