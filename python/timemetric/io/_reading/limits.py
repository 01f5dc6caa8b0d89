"""Sizes past which a file is refused, before it can fill the memory."""

from timemetric._errors import InputError

# Of a file, and of a workbook once it is unpacked.
MOST_BYTES = 2**31
MOST_COLUMNS = 100_000
# Each cell of a text file or a workbook is a Python object; Parquet and SAS hold arrays.
MOST_TEXT_CELLS = 50_000_000
MOST_TYPED_CELLS = 500_000_000


def check(name: str, count: int, most: int, what: str) -> None:
    if count > most:
        raise InputError(
            f"{name} must have at most {most:,} {what}, got {count:,}. Save only the rows and "
            "columns that you need, or pass arrays to timemetric.evaluate in Python."
        )
