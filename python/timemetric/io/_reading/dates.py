"""Read a column of dates, with or without times of day."""

import contextlib
import datetime
import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from timemetric._checks.arrays import Floats
from timemetric.io._reading import arrow
from timemetric.io._reading.clocks import DAY, UNIX_EPOCH
from timemetric.io._reading.table import Table

ORDERS = ("dmy", "mdy")
# Beyond these, a date is a slip or a placeholder such as 9999-12-31.
_FIRST_YEAR, _LAST_YEAR = 1800, 2200
_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    name[:length]: month for month, name in enumerate(_NAMES.split(), 1) for length in (3, 4, 9)
}
_CLOCK = (
    r"(?:(?:T|[:_]|,? +)(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r" ?(?P<half>[ap]m)? ?(?P<zone>Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?)?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_YEAR, _NAME = r"(?P<year>\d{4}|\d\d)", r"(?P<month>[a-z]{3,9})\.?"
_DAY = r"(?P<day>\d{1,2})(?:st|nd|rd|th)?"
_FORMS = [
    re.compile(_WEEKDAY + form + _CLOCK, re.IGNORECASE)
    for form in (
        r"(?P<year>\d{4})[-/.年] ?(?P<month>\d{1,2}|[a-z]{3})[-/.月] ?(?P<day>\d{1,2})[日.]?",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        rf"{_DAY}\.?[-/ ]?{_NAME}[-/, ]*{_YEAR}",
        rf"{_NAME}[-/ ]{_DAY}[-/, ]+{_YEAR}",
        rf"(?P<first>\d{{1,2}})[-/.] ?(?P<other>\d{{1,2}})[-/.] ?{_YEAR}",
    )
]
_PARTIAL = re.compile(
    r"\d{4}(-\d\d|-+\d\d|-*)|(UNK?|XX|--)?[- ]?([a-z]{3})?[- ]?\d{4}|.*UNK?.*", re.I
)
_TICKS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


class Dates(NamedTuple):
    # Seconds from 1970 by the local clock, and NaN where a date is missing.
    local: Floats
    # How far that clock is ahead of UTC; NaN where the file does not say.
    ahead: Floats

    @property
    def has_times(self) -> bool:
        return bool((self.local % DAY > 0).any())


def read(table: Table, column: str, order: str | None) -> Dates:
    cells = table.column(column).cells
    is_native = pa.types.is_date(cells.type) or pa.types.is_timestamp(cells.type)
    if is_native and not table.options.missing:
        dates = _native(cells)
    else:
        text = table.blanked(column, table.column(column).text(), by_default=True)
        dates = _iso(text) or _written(table, column, text, order)
    least, most = (_seconds(datetime.date(year, 1, 1)) for year in (_FIRST_YEAR, _LAST_YEAR))
    rule = f"hold dates from {_FIRST_YEAR} to {_LAST_YEAR}"
    remedy = f"Correct it, or name it in {table.options.general('missing')} if it stands for none."
    table.require(column, ~((dates.local < least) | (dates.local >= most)), rule, remedy)
    return dates


def _native(cells: arrow.Array) -> Dates:
    def seconds(stamps: arrow.Array) -> Floats:
        # Nanoseconds have more digits than a float, and equal spans must stay equal.
        ticks = _TICKS[stamps.type.unit]
        whole, part = np.divmod(arrow.positions(stamps.view(pa.int64())), ticks)
        return np.where(arrow.nulls(stamps), np.nan, whole + part / ticks)

    if pa.types.is_date(cells.type):
        cells = pc.cast(cells, pa.timestamp("s"), safe=False)
    if cells.type.tz is None:
        return Dates(seconds(cells), np.full(len(cells), np.nan))
    local = seconds(cells if cells.type.tz == "UTC" else pc.local_timestamp(cells))
    return Dates(local, np.rint(local - seconds(cells)))


def _iso(text: arrow.Array) -> Dates | None:
    with contextlib.suppress(pa.ArrowInvalid):
        pc.cast(text[:1], pa.timestamp("us"))
        return _native(pc.cast(text, pa.timestamp("us")))
    return None


def _written(table: Table, column: str, text: arrow.Array, order: str | None) -> Dates:
    places, cells = arrow.distinct(text)
    parts = list(map(_parts, cells))

    def refusal(at: int, rule: str, remedy: str) -> Exception:
        return table.offence(column, int(np.argmax(places == at)), rule, remedy)

    for at, part in enumerate(parts):
        if part is None:
            raise refusal(at, "hold whole dates", _remedy(table, cells[at]))
        if len(part["year"]) < 4:
            remedy = "The century is not known: export the dates with four digits to the year."
            raise refusal(at, "hold whole years", remedy)
    found = list(filter(None, parts))
    unordered = [at for at, part in enumerate(found) if "first" in part]
    open_to_doubt = [at for at in unordered if int(found[at]["first"]) != int(found[at]["other"])]
    ordered = [part for part in found if "first" not in part]
    if open_to_doubt and ordered and all(int(part["day"]) <= 12 for part in ordered):
        remedy = (
            "A spreadsheet seems to have converted only some, and may have swapped their day and "
            "month. Export the dates again from their source."
        )
        raise refusal(unordered[0], "hold dates in one form", remedy)
    if open_to_doubt and (order := order or _settled_order(table, column)) is None:
        day_first, month_first = (
            table.options.typed(table.options.general("date_order"), each) for each in ORDERS
        )
        remedy = f"Pass {day_first} if the day comes first, or {month_first} if the month does."
        raise refusal(open_to_doubt[0], "show one order of day and month", remedy)
    values = np.full((len(cells) + 1, 2), np.nan)
    for at, part in enumerate(found):
        try:
            values[at] = _instant(part, order)
        except (ValueError, KeyError):
            how = f", in the order {order}" if "first" in part and order else ""
            remedy = _remedy(table, cells[at])
            raise refusal(at, f"hold dates that exist{how}", remedy) from None
    # A missing date has place -1, and so takes the final NaN.
    return Dates(*values[places].T)


def _parts(text: str) -> dict[str, str] | None:
    match = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
    return match.groupdict("") if match else None


def _settled_order(table: Table, column: str) -> str | None:
    """From every row of the file, so that a filter takes no evidence away."""
    _, cells = arrow.distinct(table.whole().column(column).text())
    orders = {
        order
        for part in map(_parts, cells)
        if part and "first" in part
        for order, day, month in zip(ORDERS, ("first", "other"), ("other", "first"), strict=True)
        if 1 <= int(part[month]) <= 12 < int(part[day]) <= 31
    }
    return orders.pop() if len(orders) == 1 else None


def _instant(part: dict[str, str], order: str | None) -> tuple[float, float]:
    day, month = part.get("day") or part["first"], part.get("month") or part["other"]
    if "first" in part and order == "mdy":
        day, month = month, day
    number = int(month) if month.isdigit() else _MONTHS[month.lower()]
    date = datetime.date(int(part["year"]), number, int(day))
    hour, minute = int(part["hour"] or 0), int(part["minute"] or 0)
    second = float(part["second"].replace(",", ".") or 0)
    if hour > (12 if part["half"] else 23) or minute > 59 or second >= 61:
        raise ValueError
    if part["half"]:
        hour = hour % 12 + 12 * (part["half"].lower() == "pm")
    zone, ahead = part["zone"].replace(":", ""), np.nan
    if zone.isalpha():
        ahead = 0
    elif zone:
        ahead = int(zone[0] + "1") * (3600 * int(zone[1:3]) + 60 * int(zone[3:] or 0))
    return _seconds(date) + 3600 * hour + 60 * minute + second, ahead


def _seconds(date: datetime.date) -> int:
    return (date - UNIX_EPOCH).days * DAY


def _remedy(table: Table, cell: str) -> str:
    if _PARTIAL.fullmatch(cell) and not cell.isdigit():
        return "It is a partial date: use a column in which the analysis plan has completed it."
    if re.fullmatch(r"-?[\d.]+", cell):
        return (
            "A bare number does not say from when or in what unit it counts: give the column a "
            "date format, or write it as 2020-01-31."
        )
    if_missing = table.options.typed(table.options.general("missing"), cell[:80])
    return f"Write it as 2020-01-31 or 31JAN2020, or pass {if_missing} if it stands for none."
