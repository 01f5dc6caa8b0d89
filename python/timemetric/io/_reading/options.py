"""How to read a file: what the user states, and what the user is looking for."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from timemetric._checks.arguments import choice
from timemetric._checks.arrays import offence, whole_number

# Exports pad with NULs, old editors end with Ctrl-Z, and joined files carry byte-order marks.
_PADDING = "\0\x1a\ufeff\u200b"
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


def trimmed(text: str) -> str:
    """`text` without padding, and with accents stored one way."""
    text = text.strip().strip(_PADDING).strip()
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def loosely(name: str) -> str:
    """What two spellings of a name share: all but letter case, spaces and underscores."""
    return re.sub(r"[\s_]+", " ", trimmed(name).casefold())


@dataclass(frozen=True)
class ReadOptions:
    """None means that the reader finds out."""

    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    # The names and values that the user typed single out the sheet, header and code page.
    columns: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()
    # What these options start with on the command line; None in Python.
    flag_prefix: str | None = None

    def __post_init__(self) -> None:
        if self.decimal is not None:
            choice(self.spelled("decimal"), self.decimal, (".", ","))
        if self.header_row is not None:
            whole_number(self.spelled("header_row"), self.header_row, 1)
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            rule, remedy = "be one character, 'tab' or 'space'", "Leave it out to have it found."
            raise offence(self.spelled("separator"), rule, self.separator, (), remedy)

    @property
    def delimiter(self) -> str | None:
        return _SEPARATOR_NAMES.get(self.separator or "", self.separator)

    def spelled(self, option: str) -> str:
        """The name of an option, as this user would type it."""
        return option if self.flag_prefix is None else self.flag_prefix + option.replace("_", "-")

    def columns_among(self, cells: Iterable[object]) -> int:
        """How many of the wanted columns `cells` name; 0 where that could be chance."""
        wanted = set(map(loosely, self.columns))
        if not wanted:
            return 0
        found = len(wanted.intersection(loosely(cell) for cell in cells if isinstance(cell, str)))
        return found if found >= min(2, len(wanted)) else 0
