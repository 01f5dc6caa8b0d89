"""Read a sheet of an xlsx workbook."""

import datetime
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any
from xml.etree import ElementTree

import numpy as np

from timemetric._errors import optional_import
from timemetric.io._reading import formats, layout, limits
from timemetric.io._reading.clocks import Clock
from timemetric.io._reading.columns import Column, Columns
from timemetric.io._reading.options import ReadOptions
from timemetric.io._reading.table import Table, counted

# The place of a cell that has content; one that is only formatted closes its own tag.
_CELL = re.compile(rb""" r=["']([A-Z]{1,3})(\d{1,10})["'][^<>/]*>""")
_HIDDEN_ROW = re.compile(rb"""<(?:\w+:)?row\s[^<>]*?\bhidden=["'](?:1|true)["'][^<>]*>""")
_ROW_NUMBER = re.compile(rb"""\sr=["'](\d{1,10})["']""")
_BLOCK_BYTES = 1 << 22


def read_excel(name: str, data: bytes, options: ReadOptions) -> Table:
    _check_size(name, data)
    calamine = optional_import("python_calamine", "Reading xlsx", "files")
    with calamine.CalamineWorkbook.from_filelike(io.BytesIO(data)) as workbook:
        visible = [
            sheet.name
            for sheet in workbook.sheets_metadata
            if sheet.typ == calamine.SheetTypeEnum.WorkSheet
            and sheet.visible == calamine.SheetVisibleEnum.Visible
        ]

        def fit(sheet: str) -> tuple[int, bool, bool]:
            head, _ = _rows(workbook, sheet, 10 * layout.HEAD_ROWS)
            is_table = sum(sum(map(layout.is_filled, row)) > 1 for row in head) > 1
            return max(map(options.columns_among, head), default=0), is_table, bool(head)

        sheet = layout.choose_table(name, "sheet", workbook.sheet_names, visible, fit, options)
        rows, row_numbers = _rows(workbook, sheet, None)
    at = layout.find_header(name, rows, row_numbers, options)
    body = rows[at + 1 :]
    table = Table(
        name,
        layout.titles(rows[at]),
        Columns(lambda places: [_column([row[place] for row in body]) for place in places]),
        np.array(row_numbers[at + 1 :], np.int64),
        options,
        f"xlsx, sheet {sheet!r}",
        typed=False,
        notes=tuple(layout.title_note(name, f"row {row_numbers[at]}", options) if at else ()),
    )
    table = layout.tidied(table, body[: layout.HEAD_ROWS], rows[-1])
    hidden = np.flatnonzero(np.isin(table.row_numbers, _hidden_rows(data, sheet)))
    if len(hidden):
        table.cautions["hidden rows"] = (
            f"{name} has {counted(len(hidden), 'row')} hidden by a filter or by hand "
            f"({table.where(hidden)}). Hidden rows are read like any other; to select rows, use "
            f"{options.general('where')}."
        )
    return table


def _column(cells: Sequence[Any]) -> Column:
    filled = [cell for cell in cells if layout.is_filled(cell)]
    if filled and all(isinstance(cell, datetime.timedelta) for cell in filled):
        seconds = [np.nan if isinstance(cell, str) else cell.total_seconds() for cell in cells]
        return Clock("duration", 1).column(np.array(seconds))
    # As text, a date is ISO and is refused as a number, and TRUE is read as it is in CSV.
    return Column.of_objects([float(cell) if type(cell) is int else cell for cell in cells])


def _check_size(name: str, data: bytes) -> None:
    """A sheet is loaded as a full rectangle, so one far cell could fill the memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.namelist()
        if not any(member.lower().endswith("workbook.xml") for member in members):
            raise formats.other_archive(name, members)
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.check(name, unpacked, limits.MOST_OBJECT_BYTES, "bytes when unpacked")
        for member in members:
            height, width = 0, 0
            for block in _blocks(archive, member) if "worksheets/" in member.lower() else ():
                if places := _CELL.findall(block):
                    letters, digits = map(set, zip(*places, strict=True))
                    height = max(height, *map(int, digits))
                    width = max(width, *map(_column_number, letters))
                what = "cells in a sheet, up to its farthest value"
                limits.check(name, height * width, limits.MOST_SHEET_CELLS, what)


def _blocks(archive: zipfile.ZipFile, member: str) -> Iterator[bytes]:
    """They overlap, so that each tag is whole in one of them."""
    tail = b""
    with archive.open(member) as file:
        while block := file.read(_BLOCK_BYTES):
            yield tail + block
            tail = block[-1000:]


def _hidden_rows(data: bytes, sheet: str) -> list[int]:
    """From the sheet's own XML: calamine does not tell."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {member.lower().replace("\\", "/"): member for member in archive.namelist()}

        def tags(ending: str) -> list[dict[str, str]]:
            member = next(members[path] for path in members if path.endswith(ending))
            root = ElementTree.fromstring(archive.read(member))
            return [{k.rpartition("}")[2]: v for k, v in tag.items()} for tag in root.iter()]

        link = next(t["id"] for t in tags("workbook.xml") if "id" in t and t.get("name") == sheet)
        target = next(t["Target"] for t in tags("workbook.xml.rels") if t.get("Id") == link)
        path = posixpath.normpath(target.lower()).lstrip("/")
        member = members.get(f"xl/{path}") or members[path]
        return [
            int(number[1])
            for block in _blocks(archive, member)
            if b"hidden=" in block
            for tag in _HIDDEN_ROW.findall(block)
            if (number := _ROW_NUMBER.search(tag))
        ]


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(letters[::-1]))


def _rows(workbook: Any, sheet: str, most: int | None) -> tuple[list[list[Any]], list[int]]:
    grid = workbook.get_sheet_by_name(sheet).to_python(skip_empty_area=False, nrows=most)
    kept = {at: row for at, row in enumerate(grid, 1) if any(map(layout.is_filled, row))}
    return list(kept.values()), list(kept)
