"""How to read a file: what the user states, and what the user is looking for."""

import dataclasses
import functools
import re
import shlex
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from typing import Any, TypeAlias

from timemetric._checks.arguments import choice
from timemetric._checks.arrays import offence, whole_number
from timemetric._runtime.progress import progress_bar

# From a label and a total, a function to call with the count done.
Progress: TypeAlias = Callable[[str, int], AbstractContextManager[Callable[[int], None]]]

_FILE_OPTIONS = ("sheet", "encoding", "separator", "decimal", "header_row", "quoting")
# Exports pad with NULs, old editors end with Ctrl-Z, and joined files carry byte-order marks.
PADDING = "\0\x1a\ufeff\u200b" + "".join(filter(str.isspace, map(chr, range(0x3001))))
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
_CHOICES = {"decimal": (".", ","), "quoting": ("standard", "none")}


def trimmed(text: str) -> str:
    """`text` without padding, and with accents stored one way."""
    text = text.strip(PADDING)
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def loosely(name: str) -> str:
    """What two spellings of a name share: all but letter case, spaces and underscores."""
    return re.sub(r"[\s_]+", " ", trimmed(name).casefold())


@dataclasses.dataclass(frozen=True)
class ReadOptions:
    """None means that the reader finds out."""

    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    quoting: str | None = None
    missing: tuple[str, ...] = ()
    # The names and values that the user typed single out the sheet, header and code page.
    columns: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()
    # Those of `columns` that are not numbers, and so say nothing of the decimal mark.
    text_columns: tuple[str, ...] = ()
    # Also in use are the columns named by one of these and then a time. None means every column.
    prefixes: tuple[str, ...] | None = None
    # The names, spelled loosely, of columns that only checks read.
    watched: re.Pattern[str] | None = None
    # What these options start with on the command line; None in Python.
    flag_prefix: str | None = None
    progress: Progress = progress_bar

    def __post_init__(self) -> None:
        for option, choices in _CHOICES.items():
            if getattr(self, option) is not None:
                choice(self.spelled(option), getattr(self, option), choices)
        if self.header_row is not None:
            whole_number(self.spelled("header_row"), self.header_row, 1)
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            rule, remedy = "be one character, 'tab' or 'space'", "Leave it out to have it found."
            raise offence(self.spelled("separator"), rule, self.separator, (), remedy)

    @property
    def delimiter(self) -> str | None:
        return _SEPARATOR_NAMES.get(self.separator or "", self.separator)

    def for_another_file(self) -> "ReadOptions":
        """What is sought, without what was stated about this file."""
        unstated: dict[str, Any] = dict.fromkeys(_FILE_OPTIONS)
        return dataclasses.replace(self, **unstated)

    def spelled(self, option: str) -> str:
        """The name of an option of this file, as this user would type it."""
        return option if self.flag_prefix is None else self.flag_prefix + option.replace("_", "-")

    def general(self, option: str) -> str:
        """The name of an option that serves every file."""
        return option if self.flag_prefix is None else "--" + option.replace("_", "-")

    def typed(self, option: str, value: str) -> str:
        """An option that is already spelled, with its value."""
        if self.flag_prefix is None:
            return f"{option}={value!r}"
        return f"{option} {shlex.quote(value)}"

    def typed_filter(self, column: str, value: str) -> str:
        if self.flag_prefix is None:
            return f"where={{{column!r}: {value!r}}}"
        return self.typed("--where", f"{column}={value}")

    def columns_among(self, cells: Iterable[object]) -> int:
        """How many of the wanted columns `cells` name; 0 where that could be chance."""
        if not self._wanted:
            return 0
        found = len(self._wanted & {loosely(cell) for cell in cells if isinstance(cell, str)})
        return found if found >= min(2, len(self._wanted)) else 0

    def uses_as_numbers(self, column: str) -> bool:
        return self._uses(column) and loosely(column) not in map(loosely, self.text_columns)

    def first_places(self, header: Sequence[str]) -> list[int]:
        """The columns to load in the first pass over a file. Any other takes a pass of its own."""
        return [
            place
            for place, column in enumerate(header)
            if self._uses(column) or (self.watched and self.watched.fullmatch(loosely(column)))
        ] or [0]

    def _uses(self, column: str) -> bool:
        if self.prefixes is None or (name := loosely(column)) in self._wanted:
            return True
        return any(re.match(rf"{re.escape(loosely(p))}[ .-]?\d", name) for p in self.prefixes)

    @functools.cached_property
    def _wanted(self) -> set[str]:
        return set(map(loosely, self.columns))
