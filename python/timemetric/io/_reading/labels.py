"""Ids and the names of groups, which are text: 007 is not 7."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from timemetric._checks.arrays import number
from timemetric.io._reading import arrow
from timemetric.io._reading.arrow import Array, Mask, Positions
from timemetric.io._reading.numbers import parse_cell
from timemetric.io._reading.options import trimmed


@dataclasses.dataclass(frozen=True)
class Labels:
    """Text with a null where a value is missing. It stays in Arrow, for there may be millions."""

    text: Array

    def __len__(self) -> int:
        return len(self.text)

    def __getitem__(self, rows: Mask | Positions) -> Labels:
        places = np.flatnonzero(rows) if rows.dtype == bool else rows.astype(np.intp, copy=False)
        return Labels(arrow.take(self.text, places))

    @property
    def missing(self) -> Mask:
        return arrow.nulls(self.text)

    def at(self, row: int) -> str:
        return str(self.text[row].as_py())

    def tolist(self) -> list[str | None]:
        return list(self.text.to_pylist())

    def to_numpy(self) -> NDArray[np.object_]:
        places, names = arrow.distinct(self.text)
        # A missing label has place -1, and so takes the final None.
        return np.array([*names, None], object)[places]

    def codes(self) -> Positions:
        """The labels numbered as they first occur, with -1 for a missing one."""
        return arrow.positions(pc.dictionary_encode(self.text).indices)

    def sizes(self) -> dict[str, int]:
        """How often each label occurs, in order of appearance."""
        places, names = arrow.distinct(self.text)
        return dict(zip(names, np.bincount(places[places >= 0]).tolist(), strict=True))

    def same_as(self, others: Labels) -> Mask:
        return arrow.mask(pc.equal(self.text, others.text))

    def places_in(self, others: Labels) -> Positions:
        """The first position of each among `others`, or -1. A missing label matches nothing."""
        return arrow.positions(pc.index_in(self.text, value_set=others.text, skip_nulls=True))

    def repeats(self) -> Mask:
        """Where a label has occurred before."""
        if self._ascend() or self._differ_as_numbers():
            return np.zeros(len(self), bool)
        places = self.codes()
        # Labels are numbered as they first appear, so a new one exceeds all before it.
        before = np.maximum.accumulate(np.append(-1, places))[:-1]
        return (places >= 0) & (places <= before)

    def _differ_as_numbers(self) -> bool:
        """Sorting whole numbers is several times quicker than hashing their text."""
        with contextlib.suppress(pa.ArrowInvalid):
            arrow.positions(self.text[:100])
            return bool(np.diff(np.sort(arrow.positions(self.text))).all())
        return False

    def _ascend(self) -> bool:
        """Most files are in the order of their ids, which shows them distinct without hashing."""
        longer = np.diff(arrow.positions(pc.binary_length(self.text)))
        later = arrow.mask(pc.less(self.text[:-1], self.text[1:]))
        return bool(later.all() or ((longer > 0) | ((longer == 0) & later)).all())


def label_key(label: object) -> str:
    """Letter case and spaces do not tell labels apart, nor does 1.0 differ from 1."""
    text = " ".join(trimmed(str(label)).casefold().split())
    value = parse_cell(text, ".")
    return text if value is None or math.isnan(value) else number(value)


def near_twins(names: Iterable[str]) -> list[list[str]]:
    """The sets of names that differ only in case, spacing, accents, punctuation or zeros."""
    alike: dict[str, list[str]] = {}
    for name in names:
        letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", label_key(name)))
        # A sign, as in ER+ and ER-, or a mark between digits, is meant.
        key = re.sub(r"(?<!\d)[.,]|[.,](?!\d)|(?<=[^\W\d])-(?=\w)|[\s_'’]", "", letters)
        alike.setdefault(re.sub(r"(?<![\d.,])0+(?=\d)", "", key), []).append(name)
    return [twins for twins in alike.values() if len(twins) > 1]
