"""The one reader: it tells the format from a file's first bytes, whatever the file is called."""

import dataclasses
import hashlib
import os
from collections.abc import Callable
from pathlib import Path

from timemetric._errors import InputError
from timemetric.io._paths import FilePath
from timemetric.io._provenance import InputFile
from timemetric.io._reading import encoding, formats, limits, packed, readstat
from timemetric.io._reading.dataset_json import read_dataset_json
from timemetric.io._reading.delimited import read_delimited
from timemetric.io._reading.excel import read_excel
from timemetric.io._reading.options import ReadOptions
from timemetric.io._reading.parquet import read_parquet
from timemetric.io._reading.r_data import read_r
from timemetric.io._reading.table import Table

_READERS: dict[str, Callable[[str, bytes, ReadOptions], Table]] = {
    "xlsx": read_excel,
    "Parquet": read_parquet,
    "XPT": readstat.read_xpt,
    "sas7bdat": readstat.read_sas7bdat,
    "Stata": readstat.read_stata,
    "SPSS": readstat.read_spss,
    "R": read_r,
}
_BINARY_SUFFIXES = (".parquet", ".xpt", ".sas7bdat", ".dta", ".sav", ".zsav", ".rds", ".rda")


def read_file(path: FilePath, options: ReadOptions) -> Table:
    return parse(os.fspath(path), read_bytes(path), options)


def read_and_record(path: FilePath, options: ReadOptions) -> tuple[Table, InputFile]:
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
        while block := file.read(max(size - length, 1 << 20)):
            blocks.append(block)
            length += len(block)
            limits.check(name, length, limits.MOST_BYTES, "bytes")
    return b"".join(blocks)


def parse(name: str, data: bytes, options: ReadOptions) -> Table:
    data, compression = packed.unpacked(name, data)
    # An R file is compressed already, and may have been compressed again.
    data, _ = packed.unpacked(name, data)
    if not data:
        raise InputError(f"{name} must hold a table, got an empty file. Export it again.")
    if kind := formats.binary_format(name, data):
        with formats.reading(name, kind):
            table = _READERS[kind](name, data, options)
    elif name.lower().endswith(_BINARY_SUFFIXES) and b"\0" in data[:4000]:
        raise formats.damaged(name, Path(name).suffix[1:], "its first bytes are wrong")
    else:
        table = _read_text(name, data, options)
    if not len(table) or not table.header:
        raise InputError(
            f"{name} must have rows below its column names, got none. Export it again."
        )
    if compression:
        return dataclasses.replace(table, read_as=f"{table.read_as}, from {compression}")
    return table


def _read_text(name: str, data: bytes, options: ReadOptions) -> Table:
    text, code_page, notes = encoding.as_utf8(name, data, options)
    if formats.is_json(name, text):
        with formats.reading(name, "JSON"):
            table = read_dataset_json(name, text, options)
    else:
        table = read_delimited(name, text, code_page, options)
    return dataclasses.replace(table, notes=(*notes, *table.notes))
