"""From a file to the rows that are analysed: the one path of the command line and of Python."""

import dataclasses
import re
from collections.abc import Mapping, Sequence

from timemetric._errors import InputError
from timemetric.io._reading import adtte
from timemetric.io._reading.selection import Selection
from timemetric.io._reading.table import Table

ID_NAMES = r"(u?subj(ect)?|pat(ient)?|pt|participant|person|case|record)? ?id|subject|patient"
# The columns that the checks read, to be loaded along with those in use.
WATCHED = re.compile(rf"param(cd)?|avalu|(.* )?units?|{ID_NAMES}|{adtte.FLAG_NAMES}")


@dataclasses.dataclass(frozen=True)
class Population:
    """Which rows to take."""

    where: Mapping[str, Sequence[str]]
    paramcd: str | None = None
    # The column of ids that joins the subject-level table, and its name there.
    id_column: str | None = None
    subjects_id: str | None = None
    drop_unmatched: bool = False

    @property
    def values(self) -> list[str]:
        return [value for values in self.where.values() for value in values]

    def select(self, table: Table, subjects: Table | None) -> Selection:
        selection = Selection.of(table)
        if self.paramcd is not None:
            selection = adtte.choose_parameter(selection, self.paramcd)
        if subjects is not None:
            if self.id_column is None and not table.has(adtte.SUBJECT):
                general = table.options.general
                ids = general("id" if table.options.flag_prefix else "on")
                raise InputError(
                    f"{general('subjects')} needs {ids}, since {table.name} has no "
                    f"{adtte.SUBJECT}. Name the column of ids."
                )
            id_column = self.id_column or adtte.SUBJECT
            selection = selection.beside(subjects, id_column, self.subjects_id or id_column)
        selection = selection.narrowed(self.where, drop_unmatched=self.drop_unmatched)
        selection.note_absent_subjects(self.where)
        return selection
