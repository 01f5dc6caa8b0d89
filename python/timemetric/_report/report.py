"""The result of `evaluate`: plain records, with views of them as tables."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from timemetric._report import tables
from timemetric._report.records import Contents, Contrast, Estimate

if TYPE_CHECKING:
    import pandas as pd

_SPREAD = ("se", "lower", "upper")


class Report(Contents):
    """Estimates and contrasts for several models. Print it, or take its tables as data frames.

    Each frame has a `threshold` column if there are thresholds, and a `group` column with `by`.
    The whole sample's group is "all".

    Attributes:
        cohort: The size, the events by cause, and the follow-up at each horizon.
        settings: The options that the numbers depend on.
        details: The observed risks, the median follow-up, the design, and the subgroups' sizes.
        notes: What was left out or is undefined, and what limits the intervals.
    """

    def to_frame(self) -> pd.DataFrame:
        """One row for each model, metric and horizon, with value, se, lower and upper."""
        return _as_frame(self._table(contrasts=False))

    def contrasts(self) -> pd.DataFrame:
        """Paired differences, `model` minus `reference`, with intervals and p-values.

        The p-values are two-sided, and not adjusted for multiple comparisons. For a metric that is
        best at 1 or 0, the better model is the one nearer to that, whatever the sign.
        """
        return _as_frame(self._table(contrasts=True))

    def tests(self) -> pd.DataFrame:
        """The rows that have a test of their own, with its `p_value`.

        For a pseudo R² and its R² it is the test of 0. For L², and for the errors of the regression
        smoother, it is the test of perfect calibration.
        """
        tested = [row for row in self._estimates if not math.isnan(row.p_value)]
        return _as_frame(self._columns(tested, Estimate, "value", "p_value"))

    def undefined_replicates(self) -> pd.DataFrame:
        """For each row of `to_frame()`, in how many bootstrap replicates it was undefined."""
        return _as_frame(self._columns(self._estimates, Estimate, "undefined_replicates"))

    def __repr__(self) -> str:
        return tables.as_text(self)

    def _repr_html_(self) -> str:
        return tables.as_html(self)

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Report) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> str:
        """Every digit of every field; as text, so that NaN equals NaN."""
        return repr([getattr(self, field.name) for field in fields(Contents)])

    def _table(self, *, contrasts: bool) -> dict[str, list[Any]]:
        if contrasts:
            return self._columns(self._contrasts, Contrast, "difference", *_SPREAD, "p_value")
        return self._columns(self._estimates, Estimate, "value", *_SPREAD)

    def _columns(self, rows: Sequence[Any], kind: Any, *numbers: str) -> dict[str, list[Any]]:
        keys = kind._fields[: kind._fields.index("horizon") + 1]
        columns = {key: [getattr(row, key) for row in rows] for key in keys}
        if any(row.threshold is not None for row in self._estimates):
            columns["threshold"] = [math.nan if r.threshold is None else r.threshold for r in rows]
        if self.details.groups:
            columns["group"] = [self._whole_sample if r.group is None else r.group for r in rows]
        return columns | {name: [getattr(row, name) for row in rows] for name in numbers}


def _as_frame(columns: dict[str, list[Any]]) -> pd.DataFrame:
    import pandas as pd

    frame = pd.DataFrame(columns)
    names = columns.keys() & {"model", "reference", "metric", "group"}
    return frame if len(frame) else frame.astype(dict.fromkeys(names, object))
