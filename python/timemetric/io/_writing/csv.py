"""Write a report's tables as CSV that keeps every digit, and that a spreadsheet cannot run."""

import csv
import io
import math
import re

from timemetric._report import Report
from timemetric.io._paths import FilePath, write_text
from timemetric.io._provenance import Provenance, input_paths

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
# Where the decimal mark is a comma, a spreadsheet also starts a cell after a semicolon.
_FORMULA = re.compile(r"""(^|;)(?=[\s"]*[=+\-@＝＋－＠])""")


def save_csv(
    report: Report, path: FilePath, *, contrasts: bool = False, provenance: Provenance | None = None
) -> None:
    """Write `report.to_frame()`, or else `report.contrasts()`, at full precision.

    A name that a spreadsheet would take for a formula gets an apostrophe before it. The file is
    written atomically, and never over an input of `provenance`.
    """
    write_text(path, to_csv(report, contrasts), input_paths(provenance))


def to_csv(report: Report, contrasts: bool) -> str:
    columns = report._table(contrasts=contrasts)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(map(_cell, row) for row in zip(*columns.values(), strict=True))
    return text.getvalue()


def _cell(value: str | float) -> str:
    if isinstance(value, str):
        return _FORMULA.sub(r"\1'", _CONTROL.sub(lambda char: repr(char[0])[1:-1], value))
    return "" if math.isnan(value) else repr(float(value))
