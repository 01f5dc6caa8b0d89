"""Read CDISC Dataset-JSON: versions 1.0 and 1.1, and 1.1 with a row on each line."""

import json
import re
from typing import Any

import pyarrow as pa

from timemetric._checks.text import listing
from timemetric._errors import InputError
from timemetric.io._reading import arrow, formats, limits, numbers
from timemetric.io._reading.columns import Column, Columns
from timemetric.io._reading.options import ReadOptions, trimmed
from timemetric.io._reading.table import Table, numbered_rows

_SPACE = re.compile(r"\s*")
_NUMBERS = ("integer", "float", "double", "decimal")


def read_dataset_json(name: str, data: bytes, options: ReadOptions) -> Table:
    limits.check(name, len(data), limits.MOST_OBJECT_BYTES, "bytes of JSON")
    if not re.search(rb'"(datasetJSONVersion|itemGroupData|itemGroupOID)"', data):
        raise formats.unsupported(name, "JSON that is not CDISC Dataset-JSON")
    document, *lines = _values(data.decode())
    described, rows, count = _data_set(name, document)
    rows += lines
    limits.check(name, len(described), limits.MOST_COLUMNS, "columns")
    if count not in (None, len(rows), str(len(rows))):
        raise formats.damaged(name, "Dataset-JSON", f"it has {len(rows)} of {count} records")
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != len(described):
            reason = f"row {number} does not have {len(described)} values"
            raise formats.damaged(name, "Dataset-JSON", reason)

    def load(places: list[int]) -> list[Column]:
        with formats.reading(name, "Dataset-JSON"):
            return [_column([row[place] for row in rows], described[place]) for place in places]

    header = [trimmed(column["name"]) for column in described]
    return Table(name, header, Columns(load), numbered_rows(len(rows)), options, "Dataset-JSON")


def _values(text: str) -> list[Any]:
    decoder, values, at = json.JSONDecoder(), [], 0
    while (space := _SPACE.match(text, at)) and space.end() < len(text):
        value, at = decoder.raw_decode(text, space.end())
        values.append(value)
    return values


def _data_set(name: str, document: Any) -> tuple[list[Any], list[Any], object]:
    """Its columns, its rows, and how many rows it says that it has."""
    if "columns" in document:
        return document["columns"], document.get("rows", []), document.get("records")
    parts = (document.get(part, {}) for part in ("clinicalData", "referenceData"))
    groups = {oid: group for part in parts for oid, group in part.get("itemGroupData", {}).items()}
    if len(groups) != 1:
        raise InputError(
            f"{name} must hold one data set, got {listing(list(groups)) or 'none'}. Export each to "
            "a file of its own."
        )
    (group,) = groups.values()
    return group["items"], group["itemData"], group.get("records")


def _column(cells: list[Any], described: dict[str, Any]) -> Column:
    kind = described.get("dataType", described.get("type"))
    found = set(map(type, cells)) - {type(None)}
    if found == {bool}:
        return Column(pa.array(cells, pa.bool_()))
    if kind in _NUMBERS and found == {int}:
        longest = max(abs(cell or 0) for cell in cells)
        # With gaps they are floats like any other, unless that would cost digits.
        if longest < 2**63 and (longest > 2**53 or None not in cells):
            return Column(pa.array(cells, pa.int64()))
    column = Column.of_objects(cells)
    # A decimal is written as text, with a point. A column that is not so stays text.
    if kind in _NUMBERS:
        text = column.text()
        values = numbers.parse_column(arrow.without(text, arrow.among(text, [""])), ".").values
        if values is not None:
            return Column(arrow.from_numpy(values))
    return column
