"""The rows that are analysed, beside their subject-level table, and how they were arrived at."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from timemetric._errors import InputError
from timemetric.io._reading import arrow, filters, join
from timemetric.io._reading.arrow import Mask, Positions
from timemetric.io._reading.labels import Labels, label_key
from timemetric.io._reading.table import Table, counted, no_such_column

# Before a column's name, these say which of the two files is meant.
OWN, SUBJECTS = "outcomes.", "subjects."


class Step(NamedTuple):
    """One step from the file to the analysis."""

    # Such as "in adtte.xpt" or "with ITTFL = Y".
    description: str
    # How many rows are left after it, and how many it removed.
    rows: int
    removed: int = 0


@dataclasses.dataclass(frozen=True)
class Selection:
    own: Table
    steps: tuple[Step, ...]
    # The whole subject-level table, its ids, and each row's place in it, or -1.
    subjects: Table | None = None
    subject_ids: Labels | None = None
    places: Positions | None = None
    id_column: str = ""
    # How many rows were left out for having no place there.
    unmatched: int = 0

    @classmethod
    def of(cls, table: Table) -> Selection:
        return cls(table, (Step(f"in {table.name}", len(table)),))

    def __len__(self) -> int:
        return len(self.own)

    @property
    def tables(self) -> list[Table]:
        """Row for row. Only after `narrowed` does every row have a subject."""
        if self.subjects is None or self.places is None:
            return [self.own]
        return [self.own, self.subjects.take(self.places)]

    def keep(self, rows: Mask, description: str) -> Selection:
        step = Step(description, int(rows.sum()), int((~rows).sum()))
        places = None if self.places is None else self.places[rows]
        return dataclasses.replace(
            self, own=self.own.take(rows), places=places, steps=(*self.steps, step)
        )

    def beside(self, subjects: Table, id_column: str, subjects_id: str) -> Selection:
        ids = join.unique_ids(subjects, subjects_id, lambda _: "It needs one row for each subject.")
        places = self.own.labels(id_column).places_in(ids)
        return Selection(self.own, self.steps, subjects, ids, places, id_column)

    def has(self, column: str) -> bool:
        return self._side(column) is not None

    def locate(self, column: str) -> tuple[Table, str]:
        """The table that has a column, and its name there."""
        if (found := self._side(column)) is None:
            raise no_such_column(column, self.tables)
        side, name = found
        if found == (0, column) and len(rows := self.conflicts(name)):
            own, subjects = (table.take(rows[:1]) for table in self.tables)
            first, second = (
                repr(table.labels(name).tolist()[0] or "") for table in (own, subjects)
            )
            raise InputError(
                f"column {name!r} must be the same in {own.name} and {subjects.name}, got {first} "
                f"in {own.where([0])} and {second} in {subjects.where([0])}. Name the one to use "
                f"as {OWN}{name} or {SUBJECTS}{name}."
            )
        return self.tables[side], name

    def conflicts(self, column: str) -> Positions:
        """The rows at which the two files give a column different values."""
        if self.subjects is None or self.places is None or not self.subjects.has(column):
            return np.empty(0, np.intp)
        rows = np.flatnonzero(self.places >= 0)
        # These are only compared, so what they hold deserves no caution.
        own, other = (
            dataclasses.replace(table, cautions={}).take(rows).labels(column)
            for table in self.tables
        )
        unlike = np.flatnonzero(~own.same_as(other))
        keys: dict[object, int] = {}

        def numbered(labels: Labels) -> Positions:
            places, names = arrow.distinct(labels[unlike].text)
            known = [keys.setdefault(label_key(name), len(keys)) for name in names]
            return np.array([*known, -1])[places]

        return rows[unlike[np.flatnonzero(numbered(own) != numbered(other))]]

    def narrowed(self, where: Mapping[str, Sequence[str]], *, drop_unmatched: bool) -> Selection:
        """The rows that pass the file's own filters, have a subject, and pass the subject's."""
        sides = {column: self._side(column) for column in where}
        later = {c: where[c] for c, found in sides.items() if found and found[0] == 1}
        selection = self
        for column in where:
            selection = selection if column in later else selection._filtered(column, where[column])
        selection = selection._matched(drop_unmatched)
        for column, values in later.items():
            selection = selection._filtered(column, values)
        return selection

    def note_absent_subjects(self, where: Mapping[str, Sequence[str]]) -> None:
        """Caution if the subject-level table puts some in the population who have no row."""
        if self.subjects is None or self.subject_ids is None:
            return
        absent = np.ones(len(self.subjects), bool)
        absent[self.places] = False
        quiet = self.subjects.whole()
        for column, values in where.items():
            name = column if quiet.has(column) else column.removeprefix(SUBJECTS)
            if quiet.has(name):
                try:
                    absent &= filters.chosen(quiet, name, values)
                except InputError:
                    continue
        if len(ids := self.subject_ids[absent & ~self.subject_ids.missing]):
            self.subjects.cautions["absent"] = (
                f"{self.subjects.name} has {counted(len(ids), 'subject')} whom no filter on it "
                f"excludes, but who have no row among those chosen from {self.own.name}: "
                f"{join.named(ids)}."
            )

    def _side(self, column: str) -> tuple[int, str] | None:
        for side, table in enumerate([self.own, self.subjects]):
            if table is not None and table.has(column):
                return side, column
        for side, (prefix, table) in enumerate([(OWN, self.own), (SUBJECTS, self.subjects)]):
            if table is not None and table.has(name := column.removeprefix(prefix)):
                return side, name
        return None

    def _filtered(self, column: str, values: Sequence[str]) -> Selection:
        table, name = self.locate(column)
        rows = filters.chosen(table, name, values)
        shown = " or ".join(value or "empty" for value in values)
        description = f"with {table.header[table.find(name)]} = {shown}"
        if table is not self.own:
            description += f" in {table.name}"
        kept = self.keep(rows, description)
        if not len(kept):
            raise InputError(
                f"{table.options.general('where')} must leave some rows, got none: "
                f"{account(kept.steps)}. Check the filters against each other."
            )
        return kept

    def _matched(self, drop_unmatched: bool) -> Selection:
        if self.subjects is None or self.subject_ids is None or self.places is None:
            return self
        matched = self.places >= 0
        if not matched.all() and not (drop_unmatched and matched.any()):
            rows = np.flatnonzero(~matched)
            ids = self.own.labels(self.id_column)[rows]
            way_on = ""
            if self.own.options.flag_prefix is not None and matched.any():
                way_on = (
                    "; if they are absent by chance, --drop-missing leaves them out and counts them"
                )
            raise InputError(
                f"{self.subjects.name} must have every subject of {self.own.name}, got none for "
                f"{self.own.where(rows)} (id {join.named(ids[~ids.missing]) or 'missing'}). "
                f"{join.spelling_hint(ids, self.subject_ids)}Use the subject-level table of the "
                f"same study and data cut{way_on}."
            )
        kept = self.keep(matched, f"with a subject in {self.subjects.name}")
        return dataclasses.replace(kept, unmatched=kept.steps[-1].removed)


def account(steps: Sequence[Step]) -> str:
    """Such as "512 in adtte.xpt; 254 with PARAMCD = OS (258 left out)"."""
    return "; ".join(
        f"{step.rows:,} {step.description}" + f" ({step.removed:,} left out)" * bool(step.removed)
        for step in steps
    )
