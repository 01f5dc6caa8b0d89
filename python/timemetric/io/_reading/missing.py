"""Which texts stand for a missing value."""

import string
from collections import Counter
from collections.abc import Sequence

import numpy as np

from timemetric.io._reading import arrow
from timemetric.io._reading.arrow import Array

USUAL = frozenset(
    ("", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", ".", "._")
) | {f".{letter}" for letter in string.ascii_uppercase}

# Stata's .a to .z, and the cancer portals' [Not Available]. An interval such as [18-30] is a label.
_NOTED = r"\.[a-z]|\[\pL[\pL /_'.-]+\pL\]"


def blanked(text: Array, stated: Sequence[str], *, by_default: bool) -> tuple[Array, Counter[str]]:
    """`text` with a null for each missing value, and a count of the marks that deserve a note."""
    noted = arrow.among(text, stated) if stated else np.zeros(len(text), bool)
    if by_default and arrow.may_hold(text, ".["):
        noted |= arrow.matches(text, _NOTED)
    marks = Counter(text.filter(arrow.from_numpy(noted)).to_pylist())
    return arrow.without(text, noted | arrow.among(text, [*USUAL] if by_default else [""])), marks
