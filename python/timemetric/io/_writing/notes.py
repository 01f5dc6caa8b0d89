"""A report's notes for a reader of its page, who has neither Python nor a command line."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from timemetric._metrics import METRICS
from timemetric._report import Report
from timemetric._report.notes import about_the_method

_FLOW = "Rows from the file to the analysis: "
_LEFT_OUT = " is left out for "
_ON_THE_DATA = re.compile(
    r"The (time is |entry is |Cox model of the censoring has |"
    r"folds were drawn |.*, with their subjects: )"
)
_ROUTINE = re.compile(r"[\w ]+ is left out for |\w+ has no interval: |With [\d,]+ clusters, ")
_IN_WORDS = (
    (r"IncidenceCurves|--incidence-curves", "incidence curves"),
    (r"SurvivalCurves|--survival-curves", "survival curves"),
    (r"MeanTime|--mean-time", "mean times"),
    (r"RiskScore|--score\b", "scores"),
    (r"(?<= )Risk(?=[ ,.])|--risk\b", "risks"),
    (r'interpolation="linear"', "linear interpolation"),
    (r"\bis NaN: ", "is undefined: "),
    (r", so it is undefined: ", ": "),
    # What to type is of no use to this reader.
    (r" If [^.]*\bpass --[^.]*\.", ""),
    (r"(?<!\S)--([a-z][\w-]*)", lambda flag: flag[1].replace("-", " ")),
)


class Notes(NamedTuple):
    warnings: list[str]
    routine: list[str]
    # How the rows of a file became the subjects, if a note says so; and the rest on the data.
    flow: str
    data: list[str]


def for_the_page(report: Report, metrics: Sequence[str]) -> Notes:
    on_the_method = set(about_the_method(report.settings, report.details, metrics))
    found = Notes([], [], "", [])
    for note in report.notes:
        if note.startswith(_FLOW):
            found = found._replace(flow=note)
        elif _ON_THE_DATA.match(note):
            found.data.append(in_words(note))
        elif note in on_the_method or _ROUTINE.match(note):
            found.routine.append(in_words(note))
        else:
            found.warnings.append(in_words(note))
    return found._replace(routine=_merged(found.routine))


def _merged(notes: list[str]) -> list[str]:
    """Metrics that are left out for the same models and reason share one note."""
    alike: dict[str, list[str]] = {}
    for note in notes:
        metric, found, reason = note.partition(_LEFT_OUT)
        alike.setdefault(reason if found else note, []).extend([metric] * bool(found))
    return [
        rest
        if not names
        else names[0] + _LEFT_OUT + rest
        if len(names) == 1
        else f"Each of {', '.join(names)}{_LEFT_OUT}{rest}"
        for rest, names in alike.items()
    ]


def in_words(note: str) -> str:
    """Reword all but what stands in quotes, which is the user's."""
    pieces = re.split(r"""((?<!\w)'[^']*'|(?<![\w=])"[^"]*")""", note)
    # Names that are plain words, such as "calibration", are a metric's only at the start.
    names = "|".join(n if "_" in n or n == "auc" else f"^{n}" for n in METRICS)
    for place in range(0, len(pieces), 2):
        piece = re.sub(
            rf"(?<![\w-])({names})\b(?!\.\w)", lambda m: METRICS[m[1]].label, pieces[place]
        )
        for pattern, words in _IN_WORDS:
            piece = re.sub(pattern, words, piece)
        pieces[place] = piece
    return "".join(pieces)
