"""Sizes past which a file is refused, before it can fill the memory."""

from timemetric._errors import InputError

# Of a file, and of what it holds once it is unpacked.
MOST_BYTES = 2**33
MOST_COLUMNS = 100_000
# In the columns that are read.
MOST_CELLS = 1_000_000_000
# A sheet, a JSON file and an R file are loaded whole, with a Python object for each cell.
MOST_SHEET_CELLS = 50_000_000
MOST_OBJECT_BYTES = 2**31


def check(name: str, count: int, most: int, what: str) -> None:
    if count > most:
        raise InputError(
            f"{name} must have at most {most:,} {what}, got {count:,}. Save only the rows and "
            "columns that you need, or pass arrays to timemetric.evaluate in Python."
        )
