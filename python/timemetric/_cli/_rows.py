"""Count the rows from the file to the analysis, and name those that lack a value."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from timemetric._errors import InputError
from timemetric.io._reading import join
from timemetric.io._reading.arrow import Mask, Positions
from timemetric.io._reading.labels import Labels
from timemetric.io._reading.selection import Selection, Step
from timemetric.io._reading.table import Table

_MOST_PROBLEMS = 6


class Subjects(NamedTuple):
    """The subjects of one file, and what messages call them."""

    table: Table
    ids: Labels | None
    is_separate: bool = False
    one_row_each: bool = True

    def name(self, at: Positions) -> str:
        where, at = self.table.name, np.unique(at)
        if self.one_row_each:
            where = f"{self.table.where(at)} of {where}"
        ids = "" if self.ids is None else join.named((some := self.ids[at])[~some.missing])
        return f"{where} (id {ids})" if ids else where


class Gap(NamedTuple):
    """Which of the selected rows lack a column's value, and each row's place in its source."""

    what: str
    empty: Mask
    source: Subjects
    places: Positions


class Rows:
    """Which of the selected rows are still in the analysis, and the steps that led there."""

    def __init__(self, selection: Selection, noun: str) -> None:
        self.kept: Mask = np.ones(len(selection), bool)
        self.steps = selection.steps
        # Those that lack a value, as against those that the design leaves out.
        self.dropped = 0
        self._noun = noun
        # Those whom the design has not left out. Each of their gaps is named.
        self._needed = self.kept
        self._problems: list[str] = []

    def choose(self, rows: Mask, description: str, *, if_any: bool = False) -> None:
        """Keep these rows, by design. `if_any` omits a step that changes nothing."""
        self._step(rows, description, if_any)
        self._needed = self.kept

    def drop_unmatched(self, matched: Mask, problems: list[str], description: str) -> None:
        self._problems += problems
        self.dropped += self._step(matched, description, len(self.steps) == 1)

    def drop(self, gaps: Sequence[Gap], description: str) -> None:
        complete = np.ones(len(self.kept), bool)
        for what, empty, source, places in gaps:
            if (empty := empty & self._needed).any():
                self._problems.append(f"no {what} in {source.name(places[empty])}")
                complete &= ~empty
        self.dropped += self._step(complete, description, True)

    def _step(self, rows: Mask, description: str, if_any: bool) -> int:
        removed, self.kept = int((self.kept & ~rows).sum()), self.kept & rows
        if removed or not if_any:
            self.steps = (*self.steps, Step(description, int(self.kept.sum()), removed))
        return removed

    def dropping(self, hint: str, allowed: bool) -> list[str]:
        """The note that counts what is dropped, if the user asked for that."""
        if not (problems := self._problems):
            return []
        listed = "; ".join(problems[:_MOST_PROBLEMS])
        if len(problems) > _MOST_PROBLEMS:
            listed += f"; and gaps in {len(problems) - _MOST_PROBLEMS:,} more columns"
        if not self.kept.any():
            raise InputError(
                f"some subject must have every value, got {listed}. {hint}Check the files."
            )
        if not allowed:
            raise InputError(
                f"no value may be missing, got {listed}. {hint}Fill them in, or pass "
                f"--drop-missing to leave those {self._noun} out and have the report count them; "
                "that biases the result unless the values are missing by chance."
            )
        count = f"{self.dropped:,} of {self.dropped + self.kept.sum():,} {self._noun}"
        return [f"Dropped for missing values: {count}. The files had {listed}. {hint}".strip()]
