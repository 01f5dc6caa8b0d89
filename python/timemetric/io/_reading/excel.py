"""Read a sheet of an xlsx workbook."""

import dataclasses
import io
import re
import zipfile
from typing import Any

from timemetric._checks.text import listing
from timemetric._errors import InputError, optional_import
from timemetric.io._reading import layout, limits
from timemetric.io._reading.options import ReadOptions, loosely
from timemetric.io._reading.table import Table

# The place of a cell that has content; one that is only formatted closes its own tag.
_CELL = re.compile(rb""" r=["']([A-Z]{1,3})(\d{1,10})["'][^<>/]*>""")
_BLOCK_BYTES = 1 << 22


def read_excel(name: str, data: bytes, options: ReadOptions) -> Table:
    calamine = optional_import("python_calamine", "Reading xlsx", "files")
    _check_size(name, data)
    with calamine.CalamineWorkbook.from_filelike(io.BytesIO(data)) as workbook:
        visible = [
            sheet.name
            for sheet in workbook.sheets_metadata
            if sheet.typ == calamine.SheetTypeEnum.WorkSheet
            and sheet.visible == calamine.SheetVisibleEnum.Visible
        ]
        sheet = _choose_sheet(name, workbook, visible, options)
        rows, row_numbers = _rows(workbook, sheet, None)
    header_at = layout.find_header(name, rows, row_numbers, options)
    table = layout.to_table(name, rows, row_numbers, header_at, options, "row")
    return dataclasses.replace(table, read_as=f"xlsx, sheet {sheet!r}")


def _check_size(name: str, data: bytes) -> None:
    """A sheet is loaded as a full rectangle, so one far cell could fill the memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if not any(member.filename.lower().endswith("workbook.xml") for member in members):
            raise InputError(
                f"{name} must be an xlsx workbook, got another kind of zip archive. Unpack it, "
                "or save it as xlsx."
            )
        unpacked = sum(member.file_size for member in members)
        limits.check(name, unpacked, limits.MOST_BYTES, "bytes when unpacked")
        for member in members:
            if "worksheets/" not in member.filename.lower():
                continue
            height, width, tail = 0, 0, b""
            with archive.open(member) as sheet:
                while block := sheet.read(_BLOCK_BYTES):
                    if places := _CELL.findall(tail + block):
                        letters, digits = map(set, zip(*places, strict=True))
                        height = max(height, *map(int, digits))
                        width = max(width, *map(_column_number, letters))
                    what = "cells in a sheet, up to its farthest value"
                    limits.check(name, height * width, limits.MOST_TEXT_CELLS, what)
                    tail = block[-200:]


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(letters[::-1]))


def _choose_sheet(name: str, workbook: Any, visible: list[str], options: ReadOptions) -> str:
    option = options.spelled("sheet")
    if options.sheet is not None:
        names: list[str] = workbook.sheet_names
        near = [sheet for sheet in names if loosely(sheet) == loosely(str(options.sheet))]
        if options.sheet not in names and len(near) != 1:
            raise InputError(
                f"{option} must name a sheet of {name}, got {options.sheet!r}. The sheets are "
                f"{listing(names, 30)}."
            )
        return options.sheet if options.sheet in names else near[0]
    if len(visible) == 1:
        return visible[0]

    def fit(sheet: str) -> tuple[int, bool, bool]:
        head, _ = _rows(workbook, sheet, 10 * layout.HEAD_ROWS)
        is_table = sum(sum(map(layout.is_filled, row)) > 1 for row in head) > 1
        return max(map(options.columns_among, head), default=0), is_table, bool(head)

    fits = {sheet: fit(sheet) for sheet in visible}
    best = [sheet for sheet in visible if fits[sheet] == max(fits.values())]
    if len(best) != 1:
        raise InputError(
            f"{name} must have one sheet that could be the table, got "
            f"{listing(best, 30) or 'none'}. Choose one with {option}."
        )
    return best[0]


def _rows(workbook: Any, sheet: str, most: int | None) -> tuple[list[list[Any]], list[int]]:
    grid = workbook.get_sheet_by_name(sheet).to_python(skip_empty_area=False, nrows=most)
    kept = {at: row for at, row in enumerate(grid, 1) if any(map(layout.is_filled, row))}
    # As text, a date or a duration is refused as a number, and TRUE is read as it is in CSV.
    rows = [
        [cell if type(cell) in (str, float, int) else str(cell) for cell in row]
        for row in kept.values()
    ]
    return rows, list(kept)
