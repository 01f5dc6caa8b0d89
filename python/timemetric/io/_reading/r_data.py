"""Read a data frame from R's rds and rda files.

The rdata package parses the file. Its converter is not used: it drops the classes of dates and
durations, and fails on a whole file for any one object that it does not know.
"""

import dataclasses
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from timemetric._checks.text import listing
from timemetric._errors import InputError, optional_import
from timemetric.io._reading import arrow, encoding, formats, layout, limits
from timemetric.io._reading.clocks import DAY, Clock
from timemetric.io._reading.columns import Column, Columns, stored_numbers
from timemetric.io._reading.options import ReadOptions, trimmed
from timemetric.io._reading.table import Table, numbered_rows

_DIFFTIME_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": DAY, "weeks": 7 * DAY}
_LATIN1_FLAG = 1 << 2
_VECTORS = ("LGL", "INT", "REAL", "STR")


def read_r(name: str, data: bytes, options: ReadOptions) -> Table:
    limits.check(name, len(data), limits.MOST_OBJECT_BYTES, "bytes of R data")
    cautions: dict[str, str] = {}
    reader = _Reader(name, options, cautions)
    top = _parse(name, data)
    frames = {title: value for title, value in reader.objects(top) if reader.is_frame(value)}
    if not frames:
        found = listing(reader.strings(_attributes(top).get("class"))) or "none"
        raise InputError(
            f"{name} must hold a data frame, got {found}. Save one, with "
            "saveRDS(as.data.frame(x), file)."
        )

    def fit(title: str) -> tuple[int]:
        return (options.columns_among([layout.ROW_NAMES, *reader.names(frames[title])]),)

    chosen = layout.choose_table(name, "data frame", [*frames], [*frames], fit, options)
    frame = frames[chosen]
    row_names = _attributes(frame)["row.names"]
    rows = _count_rows(row_names)
    vectors = list(zip(reader.names(frame), frame.value, strict=True))
    if _kind(row_names) == "STR":
        vectors.insert(0, (layout.ROW_NAMES, row_names))
    kept, left_out = [], []
    for title, vector in vectors:
        if _kind(vector) in _VECTORS and len(vector.value) == rows:
            kept.append((trimmed(title), vector))
        else:
            left_out.append(title)
    limits.check(name, len(kept), limits.MOST_COLUMNS, "columns")

    def load(places: list[int]) -> list[Column]:
        limits.check(name, rows * len(places), limits.MOST_CELLS, "cells in use")
        with formats.reading(name, "R"):
            return [reader.column(kept[place][1]) for place in places]

    note = f"Lists and matrices among the columns of {name} were skipped: {listing(left_out)}."
    return Table(
        *(name, [title for title, _ in kept], Columns(load), numbered_rows(rows), options),
        read_as=f"R data frame {chosen!r}" if chosen else "R data frame",
        notes=(note,) if left_out else (),
        cautions=cautions,
    )


def _parse(name: str, data: bytes) -> Any:
    parser = optional_import("rdata", "Reading R data", "files").parser
    usual = parser.DEFAULT_ALTREP_MAP

    def vector(kind: str, values: Any) -> tuple[Any, Any]:
        return parser.RObjectInfo(parser.RObjectType[kind], False, False, False, 0, 0), values

    # rdata 1.1 cuts a falling sequence such as 8:1 short.
    def sequence(kind: str, dtype: type, state: Any) -> tuple[Any, Any]:
        length, start, step = state.value
        limits.check(name, int(length), limits.MOST_CELLS, "cells in a column")
        return vector(kind, (start + step * np.arange(int(length))).astype(dtype))

    # It also turns an NA that R has yet to make text of into the text "nan".
    def deferred_text(state: Any) -> tuple[Any, Any]:
        source, notation = state.value
        values = _floats(source)
        known = dataclasses.replace(source, value=np.nan_to_num(values))
        info, cells = usual[b"deferred_string"](dataclasses.replace(state, value=(known, notation)))
        for row in np.flatnonzero(np.isnan(values)):
            cells[row].value = None
        return info, cells

    constructors = usual | {
        b"compact_intseq": lambda state: sequence("INT", np.int32, state),
        b"compact_realseq": lambda state: sequence("REAL", np.float64, state),
        b"deferred_string": deferred_text,
    }
    with warnings.catch_warnings():
        # They are about the file's name, and about parts that are no data.
        warnings.simplefilter("ignore")
        try:
            return parser.parse_data(data, altrep_constructor_dict=constructors).object
        except (NotImplementedError, KeyError) as error:
            remedy = "Save the data frame alone, with saveRDS(x, file, version = 2)."
            raise formats.unsupported(
                name, f"an R object of another kind ({error})", remedy
            ) from None


@dataclasses.dataclass
class _Reader:
    name: str
    options: ReadOptions
    cautions: dict[str, str]

    def objects(self, top: Any) -> Iterator[tuple[str, Any]]:
        """The objects of an rda, the one of an rds, or the members of a list that is that one."""
        if _kind(top) == "LIST":
            yield from _pairs(top).items()
        elif _kind(top) == "VEC" and "class" not in _attributes(top):
            titles = self.names(top) or map(str, range(1, len(top.value) + 1))
            yield from zip(titles, top.value, strict=True)
        else:
            yield "", top

    def is_frame(self, value: Any) -> bool:
        return "data.frame" in self.strings(_attributes(value).get("class"))

    def names(self, value: Any) -> list[str]:
        return self.strings(_attributes(value).get("names"))

    def strings(self, vector: Any) -> list[str]:
        return [] if vector is None else [text or "" for text in self._text(vector)]

    def column(self, vector: Any) -> Column:
        attributes = _attributes(vector)
        classes = self.strings(attributes.get("class"))
        if "factor" in classes:
            # The levels, never their codes: a factor of 0 and 1 is stored as 1 and 2.
            codes = np.ma.filled(vector.value, 0).astype(np.intp) - 1
            return Column(arrow.take(arrow.texts(self._text(attributes["levels"])), codes))
        if "integer64" in classes:
            whole = np.asarray(vector.value, np.float64).view(np.int64)
            return Column(arrow.without(arrow.from_numpy(whole), whole == np.iinfo(np.int64).min))
        if "Date" in classes:
            return Clock("date", DAY).column(_floats(vector))
        if "POSIXct" in classes:
            zone = next(iter(self.strings(attributes.get("tzone"))), "") or "UTC"
            return Clock("timestamp", 1, zone=zone).column(_floats(vector))
        if "difftime" in classes:
            (unit,) = self.strings(attributes["units"])
            return Clock("duration", _DIFFTIME_SECONDS[unit]).column(_floats(vector))
        cells, labelled = self._cells(vector), attributes.get("labels")
        if "haven_labelled_spss" in classes:
            cells = arrow.without(cells, self._declared_missing(vector))
        if labelled is None or _kind(labelled) not in _VECTORS:
            return Column(cells)
        codes_given = self._cells(labelled).to_pylist()
        return Column.of(cells, dict(zip(codes_given, self.names(labelled), strict=False)))

    def _cells(self, vector: Any) -> arrow.Array:
        if _kind(vector) == "STR":
            return arrow.texts(self._text(vector))
        values = _floats(vector)
        kind = {"LGL": pa.bool_(), "INT": pa.int64(), "REAL": pa.float64()}[_kind(vector)]
        return stored_numbers(values, kind)

    def _declared_missing(self, vector: Any) -> arrow.Mask:
        """The codes that SPSS called missing, which haven can keep as values."""
        attributes, cells = _attributes(vector), self._cells(vector).to_pylist()
        codes = (
            self._cells(attributes["na_values"]).to_pylist() if "na_values" in attributes else []
        )
        absent = np.array([cell in codes for cell in cells], bool)
        if "na_range" in attributes:
            low, high = _floats(attributes["na_range"])
            absent |= (_floats(vector) >= low) & (_floats(vector) <= high)
        return absent

    def _text(self, vector: Any) -> list[str | None]:
        raw = [None if cell.info.gp & _LATIN1_FLAG else cell.value for cell in vector.value]
        decoded = encoding.decoded_cells(self.name, raw, self.options, self.cautions)
        return [
            cell.value.decode("latin-1") if text is None and cell.value is not None else text
            for text, cell in zip(decoded, vector.value, strict=True)
        ]


def _kind(value: Any) -> str:
    return str(value.info.type.name)


def _pairs(pairs: Any) -> dict[str, Any]:
    found = {}
    while pairs is not None and _kind(pairs) == "LIST":
        symbol = pairs.tag.referenced_object or pairs.tag
        found[symbol.value.value.decode(errors="backslashreplace")], pairs = pairs.value
    return found


def _attributes(value: Any) -> dict[str, Any]:
    return _pairs(value.attributes)


def _floats(vector: Any) -> Any:
    values = np.ma.filled(vector.value.astype(np.float64), np.nan)
    # R's NA is a signalling NaN, at which arithmetic warns.
    return np.where(np.isnan(values), np.nan, values)


def _count_rows(row_names: Any) -> int:
    """Automatic row names are stored as NA and their count."""
    values = row_names.value
    is_count = _kind(row_names) == "INT" and len(values) == 2 and np.ma.is_masked(values[0])
    return abs(int(values[1])) if is_count else len(values)
