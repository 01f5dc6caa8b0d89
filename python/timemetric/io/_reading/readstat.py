"""Read SAS, Stata and SPSS files, by ReadStat. pandas' own XPT reader turns a zero into 5.4e-79."""

import datetime
import functools
import io
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from timemetric._errors import InputError, optional_import
from timemetric.io._reading import arrow, encoding, formats, limits
from timemetric.io._reading.clocks import DAY, Clock
from timemetric.io._reading.columns import Column, Columns, stored_numbers
from timemetric.io._reading.options import ReadOptions, trimmed
from timemetric.io._reading.table import Table, numbered_rows

_XPT_RECORD_BYTES = 80
_XPT_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(?:ER|V8)  HEADER RECORD")
_XPT_ROWS = re.compile(rb"HEADER RECORD\*{7}OBS(?:  |V8)   HEADER RECORD")
# It maps each byte to a character, so the bytes can be had back and decoded a column at a time.
_RAW = "latin1"

_1960, _1582 = datetime.date(1960, 1, 1), datetime.date(1582, 10, 14)
# A column's display format is all that marks it as a date.
_WIDTH = r"\d*\.?\d*"
_SAS_CLOCKS = {
    "(DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM)[BCDNPS]?|(E|B|IS)8601DA|(WORD|WEEK)DAT[EX]|MONYY"
    f"|YYMON|JULIAN|NLDATE[LMSW]?|EURDF(DD|DE|WDX|WKX)|MINGUO|NENGO){_WIDTH}": Clock(
        "date", DAY, _1960
    ),
    f"(DATETIME|DATEAMPM|MDYAMPM|DTDATE|NLDATM|EURDFDT|(E|B|IS)8601D[TNXZ]){_WIDTH}": Clock(
        "timestamp", 1, _1960
    ),
    f"(TIME|TIMEAMPM|TOD|HHMM|HOUR|MMSS|(E|B|IS)8601TM){_WIDTH}": Clock("time", 1),
}
_STATA_CLOCKS = {"%-?T?D.*": Clock("date", DAY, _1960), "%-?TC.*": Clock("timestamp", 1e-3, _1960)}
_SPSS_CLOCKS = {
    f"([AEJS]?DATE|MOYR|QYR|WKYR){_WIDTH}": Clock("date", 1, _1582),
    f"(DATETIME|YMDHMS){_WIDTH}": Clock("timestamp", 1, _1582),
    f"[DM]?TIME{_WIDTH}": Clock("duration", 1),
}
# The function of pyreadstat that reads each format, and its clocks.
_FORMATS = {
    "SAS XPT": ("read_xport", _SAS_CLOCKS),
    "sas7bdat": ("read_sas7bdat", _SAS_CLOCKS),
    "Stata": ("read_dta", _STATA_CLOCKS),
    "SPSS": ("read_sav", _SPSS_CLOCKS),
}


def read_xpt(name: str, data: bytes, options: ReadOptions) -> Table:
    if (members := len(_XPT_MEMBER.findall(data))) > 1:
        raise InputError(
            f"{name} must hold one data set, got {members}. Export each to a file of its own."
        )
    file = _File(name, data, "SAS XPT", options, names_code_page=False)
    table = file.table()
    # The format has no count of its rows: only blank padding shows that the last one is whole.
    header = _XPT_ROWS.search(data)
    start = header.start() + _XPT_RECORD_BYTES if header else 0
    rest = data[start + len(table) * file.row_bytes :]
    if len(data) % _XPT_RECORD_BYTES or rest.strip(b" \0"):
        raise InputError(
            f"{name} must be a whole XPT file, got one that breaks off after row {len(table)}. "
            "Copy it again, in binary mode."
        )
    return table


def read_sas7bdat(name: str, data: bytes, options: ReadOptions) -> Table:
    return _File(name, data, "sas7bdat", options, names_code_page=True).table()


def read_stata(name: str, data: bytes, options: ReadOptions) -> Table:
    # Text is UTF-8 from format 118 on.
    is_unicode = bool(re.match(rb"<stata_dta><header><release>(?!117)", data))
    return _File(name, data, "Stata", options, names_code_page=is_unicode).table()


def read_spss(name: str, data: bytes, options: ReadOptions) -> Table:
    return _File(name, data, "SPSS", options, names_code_page=True).table()


class _File:
    def __init__(
        self, name: str, data: bytes, kind: str, options: ReadOptions, *, names_code_page: bool
    ) -> None:
        self.name, self.kind, self.options = name, kind, options
        self.cautions: dict[str, str] = {}
        self._library = optional_import("pyreadstat", f"Reading {kind}", "files")
        self._data = data
        self._trusted = names_code_page and options.encoding is None
        self._described = functools.cache(lambda page: self._read(page, metadataonly=True)[1])

    @property
    def row_bytes(self) -> int:
        return max(1, int(sum(self._described(_RAW).variable_storage_width.values())))

    def table(self) -> Table:
        page, metadata = self._in_a_code_page(self._described)
        limits.check(self.name, metadata.number_columns, limits.MOST_COLUMNS, "columns")
        header = [trimmed(title or "") for title in self._text(metadata.column_names, page)]
        columns = Columns(self._load)
        rows = len(columns.fetch(self.options.first_places(header))[0].cells)
        found = (self.name, header, columns, numbered_rows(rows), self.options, self.kind)
        return Table(*found, cautions=self.cautions)

    def _read(self, page: str | None, **settings: Any) -> Any:
        read = getattr(self._library, _FORMATS[self.kind][0])
        # Its own conversion fails the whole file at one odd date.
        fixed = {"output_format": "dict", "disable_datetime_conversion": True, "encoding": page}
        return read(io.BytesIO(self._data), **fixed, **settings)

    def _in_a_code_page(self, read: Any) -> tuple[str | None, Any]:
        """Read in the code page that the file names, or else as bytes."""
        if self._trusted:
            try:
                return None, read(None)
            except (UnicodeDecodeError, self._library.ReadstatError):
                pass
        return _RAW, read(_RAW)

    def _load(self, places: list[int]) -> list[Column]:
        def read(page: str | None) -> tuple[list[str], Any, Any]:
            described = self._described(page)
            rows = described.number_rows or len(self._data) // self.row_bytes
            limits.check(self.name, rows * len(places), limits.MOST_CELLS, "cells in use")
            names = [described.column_names[place] for place in places]
            # A name that occurs twice is known to the library only when all are read.
            some = None if any("_duplicated" in name for name in names) else names
            return names, self._read(page, usecols=some)[0], described

        with formats.reading(self.name, self.kind):
            page, (names, cells, metadata) = self._in_a_code_page(read)
            return [self._column(name, cells.pop(name), metadata, page) for name in names]

    def _column(self, name: str, cells: list[Any], metadata: Any, page: str | None) -> Column:
        stored_as = metadata.readstat_variable_types[name]
        if stored_as == "string":
            array = arrow.texts(self._text(cells, page))
        else:
            values = np.array(cells, np.float64)
            shown_as = (metadata.original_variable_types.get(name) or "").upper()
            for pattern, clock in _FORMATS[self.kind][1].items():
                if re.fullmatch(pattern, shown_as):
                    return clock.column(values)
            kind = {"double": pa.float64(), "float": pa.float32()}.get(stored_as, pa.int64())
            array = stored_numbers(values, kind)
        meanings = metadata.variable_value_labels.get(name, {})
        spelled = self._text(list(meanings.values()), page)
        return Column.of(
            array, {c: text for c, text in zip(meanings, spelled, strict=True) if text}
        )

    def _text(self, cells: Sequence[str | None], page: str | None) -> Sequence[str | None]:
        if page is None or all(cell is None or cell.isascii() for cell in cells):
            return cells
        raw = [None if cell is None else cell.encode(_RAW) for cell in cells]
        return encoding.decoded_cells(self.name, raw, self.options, self.cautions)
