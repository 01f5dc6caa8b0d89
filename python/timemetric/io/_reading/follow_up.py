"""Each subject's time: from a column of times or durations, or from two columns of dates."""

import dataclasses
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from timemetric._checks.arguments import choice
from timemetric._checks.arrays import Floats, number
from timemetric._checks.text import listing
from timemetric._errors import InputError
from timemetric.io._reading import arrow, dates
from timemetric.io._reading.clocks import DAY
from timemetric.io._reading.options import ReadOptions, loosely
from timemetric.io._reading.selection import Selection
from timemetric.io._reading.table import Table, counted

DAYS_IN = {"days": 1, "weeks": 7, "months": 30.4375, "years": 365.25}
_LEAST_DATE = 1000_01_01
_TICKS_IN_A_DAY = {"s": DAY, "ms": DAY * 1e3, "us": DAY * 1e6, "ns": DAY * 1e9}
_UNIT_SPELLINGS = {
    "seconds": "s sec second",
    "minutes": "min minute",
    "hours": "h hr hour stunde stunden heure hora 時間",
    "days": "d dy day tag tage jour día dia giorni 日 天",
    "weeks": "w wk week woche wochen semaine semana 週 周",
    "months": "m mo mon mth month monat monate mois mes meses mesi 月 ヶ月 か月 个月",
    "years": "y a yr year jahr jahre an année año anni 年",
}
_UNITS = {
    word + plural: unit
    for unit, words in _UNIT_SPELLINGS.items()
    for word in words.split()
    for plural in ("", "s", "(s)")
} | {"ms": "milliseconds"}


@dataclasses.dataclass(frozen=True)
class Period:
    """Follow-up that lies between two columns of dates."""

    start: str
    end: str
    plus_one: bool = False
    time_unit: str = "days"
    date_order: str | None = None

    @classmethod
    def checked(
        cls,
        options: ReadOptions,
        start: str | None,
        end: str | None,
        plus_one: bool,
        time_unit: str | None,
        date_order: str | None,
    ) -> "Period | None":
        if start is not None and end is not None:
            unit = choice(options.general("time_unit"), time_unit or "days", (*DAYS_IN,))
            if date_order is not None:
                choice(options.general("date_order"), date_order, dates.ORDERS)
            return cls(start, end, plus_one, unit, date_order)
        stated = {"start": start, "end": end, "plus_one": plus_one or None}
        for option, value in (stated | {"time_unit": time_unit, "date_order": date_order}).items():
            if value is not None:
                absent = [options.general(name) for name in ("start", "end") if not stated[name]]
                raise InputError(
                    f"{options.general(option)} needs {' and '.join(absent)}. Add "
                    f"{'it' if len(absent) == 1 else 'them'}."
                )
        return None

    def __str__(self) -> str:
        days = f"{self.end} − {self.start}{' + 1 day' * self.plus_one}"
        length = f" of {number(DAYS_IN[self.time_unit])} days" * (self.time_unit != "days")
        return f"{days}, in {self.time_unit}{length}"

    def times(self, selection: Selection) -> Floats:
        remedy = "Correct the dates, and check that the two columns are not swapped."
        days = self._days(selection, self.end, remedy)
        return (days + self.plus_one) / DAYS_IN[self.time_unit]

    def entries(self, selection: Selection, name: str) -> Floats:
        """From dates, or from times since the start. No day is added: that of entry is observed."""
        table, column = selection.locate(name)
        if _holds_lengths(table, column):
            is_duration = pa.types.is_duration(table.column(column).cells.type)
            table.cautions["entry"] = (
                f"The entry is {name}, read as {self.time_unit} since {self.start}."
            )
            if is_duration:
                return times(table, column) / DAYS_IN[self.time_unit]
            unit(table, column, self.time_unit)
            return times(table, column)
        table.cautions["entry"] = f"The entry is {name} − {self.start}, in {self.time_unit}."
        remedy = f"A subject who is observed from the start enters on the date in {self.start!r}."
        return self._days(selection, name, remedy) / DAYS_IN[self.time_unit]

    def _days(self, selection: Selection, name: str, if_before: str) -> Floats:
        (first, start), (last, end) = selection.locate(self.start), selection.locate(name)
        since, until = (
            dates.read(first, start, self.date_order),
            dates.read(last, end, self.date_order),
        )
        if since.has_times and until.has_times and not self.plus_one:
            known = ~np.isnan(until.local - since.local)
            rule = f"have a time zone where {start!r} has one, and only there"
            alike = np.isnan(since.ahead) == np.isnan(until.ahead)
            last.require(end, alike | ~known, rule, "Write both in the same way.")
            days = (until.local - since.local - np.nan_to_num(until.ahead - since.ahead)) / DAY
        else:
            days = np.floor(until.local / DAY) - np.floor(since.local / DAY)
            if since.has_times or until.has_times:
                reason = "a day is added" if self.plus_one else "only one of them has any"
                last.cautions[f"times of day {end}"] = (
                    f"The times of day in {start!r} and {end!r} were not counted, since {reason}: "
                    "the follow-up is in calendar days."
                )
        last.require(end, ~(days < 0), f"not be before {start!r}", if_before)
        found: Floats = days
        return found


def _holds_lengths(table: Table, column: str) -> bool:
    """Durations, or numbers that are too small to be dates such as 20200131."""
    if pa.types.is_duration(table.column(column).cells.type):
        return True
    values = dataclasses.replace(table, cautions={}).parse(column).values
    return values is not None and not (values >= _LEAST_DATE).any()


def lengths(table: Table, column: str) -> Floats:
    """Numbers as they are, and durations in days."""
    cells = table.column(column).cells
    if not pa.types.is_duration(cells.type):
        return table.numbers(column)
    table.cautions[f"duration {column}"] = (
        f"Column {column!r} of {table.name} holds durations, which were read as days. Horizons "
        "and predicted times must be in days too."
    )
    return arrow.floats(cells.view(pa.int64())) / _TICKS_IN_A_DAY[cells.type.unit]


def times(table: Table, column: str) -> Floats:
    values = lengths(table, column)
    remedy = "Count time from the start of follow-up."
    table.require(column, ~(values < 0), "not be negative", remedy)
    for unit_column, is_sure in _unit_columns(table, column):
        _check_unit(table.take(~np.isnan(values)), column, unit_column, is_sure=is_sure)
    return values


def unit(table: Table, column: str, stated: str | None) -> str | None:
    """The unit of a column of `times`: the file's own, which one that is `stated` must be."""
    option = table.options.general("time_unit")
    if stated is not None:
        choice(option, stated, (*_UNIT_SPELLINGS,))
    found = {
        _unit_named(label)
        for name, is_sure in _unit_columns(table, column)
        if is_sure
        for label in table.labels(name).sizes()
    }
    if pa.types.is_duration(table.column(column).cells.type):
        found = {"days"}
    own = found.pop() if len(found) == 1 else None
    if own and stated and own != stated:
        raise InputError(
            f"{option} must be the unit of {column!r}, which {table.name} gives as {own}, got "
            f"{stated}. It converts only dates, and no column of times."
        )
    return own or stated


def _unit_columns(table: Table, column: str) -> Iterator[tuple[str, bool]]:
    """The columns that may hold the unit of `column`, and whether each surely does."""
    name = loosely(column)
    for other in table.distinct_names():
        if loosely(other) in (f"{name}u", f"{name} u", f"{name} unit", f"{name} units"):
            yield other, True
        elif loosely(other) in ("unit", "units", "time unit", "time units"):
            yield other, False


def _unit_named(label: str) -> str | None:
    return _UNITS.get(label.casefold().rstrip("."))


def _check_unit(table: Table, column: str, unit_column: str, *, is_sure: bool) -> None:
    """Unless `is_sure`, the column may be about something else, such as a hospital's wards."""
    labels = table.labels(unit_column)
    units = {label: _unit_named(label) for label in labels.sizes()}
    if others := [label for label, unit in units.items() if unit is None]:
        if not is_sure:
            return
        rule = f"hold a unit of time for {column!r}, such as DAYS or MONTHS"
        remedy = "Choose a parameter or a column that is a time to an event."
        table.require(unit_column, ~arrow.among(labels.text, others), rule, remedy)
    if len(set(units.values())) > 1:
        start, end = map(table.options.general, ("start", "end"))
        first = next(iter(units.values()))
        alike = arrow.among(labels.text, [label for label in units if units[label] == first])
        rule = f"hold one unit for every {column!r}, of {listing(list(units))}"
        remedy = f"Convert the times to one unit, or take them from dates with {start} and {end}."
        table.require(unit_column, alike | labels.missing, rule, remedy)
    if units and labels.missing.any():
        table.cautions[f"unit {unit_column}"] = (
            f"{unit_column} is empty in {counted(int(labels.missing.sum()), table.row_word)} of "
            f"{table.name}, whose {column} was taken to be in {next(iter(units))} like the others."
        )
