"""What was observed: a time and a status for each subject, and how they were followed."""

from __future__ import annotations

import sys
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from timemetric import _core
from timemetric._checks.arguments import choice, one_horizon
from timemetric._checks.arrays import (
    Floats,
    common_index,
    index_of,
    number,
    offence,
    read_only,
    same_length,
    vector,
    whole_number,
)
from timemetric._checks.labels import Codes, label_codes, renumbered
from timemetric._errors import InputError, warn
from timemetric._outcome import columns
from timemetric._outcome.censoring import Censoring

_LARGEST_STATUS = 2**32 - 1
_LABELS = ("clusters", "subjects")
_INT64 = np.dtype(np.int64)


class Outcome:
    """Observed outcomes, checked and sorted once, to reuse across models, horizons and threads.

    Args:
        time: Time to the event or to censoring, from 0. This and the other arrays are (subjects,).
        status: 0 for censored, and 1, 2, ... for the cause of the event; or booleans.
        weights: Sampling weights. A subject with weight 0 does not count.
        entry: The time after which each subject is observed, on the scale of `time`; 0 is from the
            origin. With age as the time, it is the age at entry.
        clusters: A label for each subject, such as its centre. Standard errors and the bootstrap
            take whole clusters as independent.
        subjects: For start-stop rows, with the start as `entry`, whose row each is. Subjects that
            are given as `clusters` are recognised too, if their rows follow on from each other.
        censoring: How to estimate the censoring. The default is one Kaplan–Meier curve of
            these subjects.
        causes: Every cause in the study, where a small sample may lack one. Asking about a
            listed cause that does not occur gives NaN, and not an error.

    >>> Outcome([5, 3, 8, 2], [1, 0, 2, 1])
    <Outcome: 4 subjects, 1 censored, 2 with cause 1, 1 with cause 2>
    """

    __slots__ = ("_causes", "_core", "_design", "_index")
    _causes: list[int]
    _core: _core.Outcome
    # Those of the optional arguments that were given. The core keeps the weights and the entries.
    _design: dict[str, Any]
    _index: Any

    def __init__(
        self,
        time: ArrayLike,
        status: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        entry: ArrayLike | None = None,
        clusters: ArrayLike | None = None,
        subjects: ArrayLike | None = None,
        censoring: Censoring | None = None,
        causes: Iterable[int] | None = None,
        _slack: float = 0.0,
    ) -> None:
        times, statuses = vector("time", time), vector("status", status, _INT64)
        indexes = {"time": index_of(time), "status": index_of(status)}
        self._design = design = {}
        options: dict[str, Any] = {}
        if not (weights is entry is clusters is subjects is None):
            given = {"weights": weights, "entry": entry, "clusters": clusters, "subjects": subjects}
            for name, values in given.items():
                if values is not None:
                    is_label, indexes[name] = name in _LABELS, index_of(values)
                    options[name] = (label_codes if is_label else vector)(name, values)
                    design[name] = options[name] if is_label else True
        if censoring is not None:
            if not isinstance(censoring, Censoring):
                raise TypeError(
                    f"censoring must be a Censoring, got {type(censoring).__name__}. "
                    "Make one with a class method, such as Censoring.within_strata(labels)."
                )
            options["censoring"], indexes["censoring"] = censoring._for_the_core(), censoring._index
            design["censoring"] = censoring
        if causes is not None:
            options["causes"] = [_status("causes", cause) for cause in causes]
        if _slack:
            options["slack"] = design["_slack"] = _slack
        self._index = common_index(indexes)
        self._core = _core.Outcome(times, statuses, **options)
        self._causes = self._core.causes

    @classmethod
    def from_frame(
        cls,
        frame: Any,
        *,
        time: Hashable = "time",
        status: Hashable = "status",
        weights: Hashable | None = None,
        entry: Hashable | None = None,
        clusters: Hashable | None = None,
        subjects: Hashable | None = None,
        labels: Mapping[Any, int] | None = None,
        censoring: Censoring | None = None,
    ) -> Outcome:
        """From named columns.

        Args:
            frame: A pandas or Polars data frame, or a dict, with a row for each subject.
            time: The column of times.
            status: The column of statuses.
            weights: The column of sampling weights, if any.
            entry: The column of entry times, if any.
            clusters: The column of cluster labels, if any.
            subjects: For start-stop rows, the column of the subjects' ids.
            labels: The code of each value of a text-coded status; nothing is guessed.
            censoring: How to estimate the censoring.

        >>> frame = {"days": [5, 3], "end": ["death", "alive"]}
        >>> Outcome.from_frame(frame, time="days", status="end", labels={"alive": 0, "death": 1})
        <Outcome: 2 subjects, 1 censored, 1 with cause 1>
        """
        names = {"time": time, "status": status, "weights": weights, "entry": entry}
        names |= {"clusters": clusters, "subjects": subjects}
        given = {role: columns.column(frame, role, name) for role, name in names.items()}
        if labels is not None:
            given["status"] = columns.decoded(given["status"], labels)
            given["causes"] = {code for code in labels.values() if code != 0}
        elif isinstance(first := next(iter(given["status"]), None), str):
            remedy = "Give each label's code, such as labels={'alive': 0, 'death': 1}."
            raise offence("status", "hold numbers, or come with labels", first, (0,), remedy)
        elif isinstance(status, str) and columns.is_censoring_flag(status):
            warn(
                f"0 in {status!r} is read as censored, but that name suggests that 0 is an event. "
                "If it is, make a status with 0 for censored. If not, rename the column."
            )
        return cls(**given, censoring=censoring)

    @classmethod
    def from_structured(
        cls,
        array: NDArray[Any],
        *,
        weights: ArrayLike | None = None,
        censoring: Censoring | None = None,
    ) -> Outcome:
        """From scikit-survival's structured array.

        Args:
            array: (subjects,), with two fields: the status and the time.
            weights: Sampling weights, (subjects,).
            censoring: How to estimate the censoring.
        """
        status, time = columns.status_and_time(array)
        return cls(array[time], array[status], weights, censoring=censoring)

    @property
    def time(self) -> Floats:
        """The times, in the order given."""
        return read_only(self._core.time())

    @property
    def status(self) -> NDArray[np.int64]:
        """The statuses, in the order given."""
        return read_only(self._core.status().astype(np.int64))

    @property
    def weights(self) -> Floats | None:
        """The sampling weights, in the order given, if there are any."""
        return read_only(self._core.weights()) if "weights" in self._design else None

    @property
    def entry(self) -> Floats | None:
        """The entry times, in the order given, if there are any."""
        return read_only(self._core.entry()) if "entry" in self._design else None

    @property
    def clusters(self) -> Codes | None:
        """Each subject's cluster, numbered from 0 as they first occur, if there are any."""
        codes = self._design.get("clusters", self._design.get("subjects"))
        return None if codes is None else read_only(codes)

    @property
    def causes(self) -> tuple[int, ...]:
        """The kinds of event."""
        return tuple(self._causes)

    @property
    def censoring(self) -> Censoring | None:
        """The model of the censoring; None for the default."""
        return self._design.get("censoring")

    def at_risk(self, time: float) -> NDArray[np.bool_]:
        """A mask of the rows that are at risk: those with entry < `time` ≤ their own time.

        Args:
            time: A time on the scale of the outcome's.
        """
        return self._core.at_risk(one_horizon(time, "time"))

    def at_landmark(self, time: float) -> Outcome:
        """The outcome of the rows that are `at_risk`, with the clock restarted at 0.

        Of start-stop rows, the one at risk takes the follow-up of those that continue it.

        Args:
            time: The landmark, on the scale of the outcome's times.

        >>> Outcome([1, 3, 6], [1, 1, 0]).at_landmark(2).time
        array([1., 4.])
        """
        rows, times, status = np.flatnonzero(self.at_risk(time)), self.time, self.status
        if not self._core.count_at_risk(time) or time >= self._core.last_time:
            later = self._core.entry()[self._core.entry() >= time]
            why = f"Follow-up ends at {number(self._core.last_time)}: choose an earlier time"
            if len(later) and later.min() > 0:
                why = f"Nobody is at risk then: choose a time after {number(later.min())}"
            raise InputError(
                f"the landmark must be a time at which subjects are followed, got {number(time)}. "
                f"{why}, in the unit of the outcome's times."
            )
        last = rows
        if self._core.is_start_stop:
            subjects = self._design.get("subjects", self._design.get("clusters"))
            last = columns.last_rows(subjects, self._core.entry(), times, status)[rows]
        left = columns.as_written(times[last]) - columns.as_written(np.array([time], float))
        # 2.2 − 1.2 is just over 1, but an event at 2.2 must count at the horizon 1.
        slack = self._design.get("_slack", 0) + 4 * sys.float_info.epsilon * self._core.last_time
        changes = {"time": np.maximum(left, 0), "status": status[last], "_slack": slack}
        return self._rows(rows, time, **changes, entry=None, subjects=None)

    def censoring_weights(
        self, *, horizon: float | None = None, weighting: Literal["horizon", "event"] = "horizon"
    ) -> Floats:
        """Each subject's sampling weight over G, or 0 where censoring hides the outcome.

        Args:
            horizon: One time. The default is the end of follow-up.
            weighting: `"horizon"` weights all whose outcome is known then, `"event"` only events.

        >>> Outcome([1, 2, 3], [0, 1, 0]).censoring_weights(horizon=2.5)
        array([0. , 1.5, 1.5])
        """
        by_event = choice("weighting", weighting, ("horizon", "event")) == "event"
        tau = self._default_horizon() if horizon is None else one_horizon(horizon)
        return self._core.censoring_weights(tau, by_event=by_event)

    def incidence(self, *, horizon: float, cause: int | None = None) -> float:
        """The Aalen–Johansen risk: the null model's prediction.

        Args:
            horizon: One time.
            cause: The cause of interest. It may be left out with one kind of event.

        >>> Outcome([1, 2, 3], [0, 1, 2]).incidence(horizon=3, cause=1)
        0.5
        """
        self._core.check_entries(time := one_horizon(horizon))
        return self._core.incidence(self._cause(cause), [time]).item()

    def event_quantiles(
        self, *, count: int = 10, horizon: float | None = None, cause: int | None = None
    ) -> Floats:
        """Evenly spaced quantiles of the event times. There are none if there is no event.

        The k-th is the first time by which the share k / (count + 1) of those events, by
        sampling weight, has occurred.

        Args:
            count: How many.
            horizon: The last time at which events count. By default all do.
            cause: The cause of interest. It may be left out with one kind of event.

        >>> Outcome([1, 2, 3, 4, 5], [1, 1, 0, 1, 1]).event_quantiles(count=3)
        array([1., 2., 4.])
        """
        tau = np.inf if horizon is None else one_horizon(horizon)
        if whole_number("count", count, 1) > 10**6:
            raise offence("count", "be at most 1000000", count, (), "Ask for fewer quantiles.")
        return self._core.event_quantiles(self._cause(cause), tau, int(count))

    def __len__(self) -> int:
        return len(self._core)

    def __repr__(self) -> str:
        counts = [
            f"{count:,} with cause {status}" if status else f"{count:,} censored"
            for status, count in self._core.status_counts().items()
        ]
        counts += ["delayed entry"] * ("entry" in self._design)
        counts += [f"{self._core.cluster_count:,} clusters"] if self._core.cluster_count else []
        unit = "rows" if self._core.is_start_stop else "subjects"
        return f"<Outcome: {len(self):,} {unit}, {', '.join(counts)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        given = self._arguments()
        first = [given.pop(name, None) for name in ("time", "status", "weights", "censoring")]
        return _restore, (*first, given), (None, {"_index": self._index})

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        # Release 0.1.0 stored the causes here, and counted those of subjects without weight.
        if (causes := state[1].get("_causes", self._causes)) != self._causes:
            Outcome.__init__(self, **self._arguments() | {"causes": causes})
        self._index = state[1]["_index"]

    def _arguments(self) -> dict[str, Any]:
        held = {"time": self.time, "status": self.status, "weights": self.weights}
        return self._design | held | {"entry": self.entry, "causes": self._causes or None}

    def _rows(
        self, rows: NDArray[np.intp], landmark: float | None = None, **changes: Any
    ) -> Outcome:
        """The outcome of some rows, with its own censoring estimate."""
        given = self._arguments()
        for name, values in given.items():
            if name in _LABELS:
                given[name] = renumbered(values, rows)
            elif name == "censoring":
                given[name] = values._rows(rows, landmark)
            elif isinstance(values, np.ndarray):
                given[name] = values[rows]
        part = Outcome(**given | changes)
        part._index = None if self._index is None else self._index[rows]
        return part

    def _labels(self, name: str, labels: ArrayLike, others: Mapping[str, Any]) -> Codes:
        """The codes of a label for each subject, whose index must be ours and the `others`'."""
        codes = label_codes(name, labels)
        same_length({"outcome": self, name: codes})
        common_index({"outcome": self._index, **others, name: index_of(labels)})
        return codes

    def _default_horizon(self) -> float:
        return min(self._core.last_time, self._core.last_usable_horizon)

    def _cause(self, cause: int | None) -> int:
        if type(cause) is int and cause in self._causes:
            return cause
        return self._core.cause(None if cause is None else _status("cause", cause))


def as_outcome(outcome: object) -> Outcome:
    """`outcome`, if it is one."""
    if not isinstance(outcome, Outcome):
        raise TypeError(
            f"outcome must be an Outcome, got {type(outcome).__name__}. Make one with "
            "Outcome(time, status), Outcome.from_frame or Outcome.from_structured."
        )
    return outcome


def _status(name: str, code: Any) -> int:
    if whole_number(name, code, 1) > _LARGEST_STATUS:
        raise offence(name, "be below 2**32", code, (), "Number the causes from 1.")
    return int(code)


def _restore(
    time: Floats,
    status: ArrayLike,
    weights: Floats | None,
    censoring: Censoring | None,
    design: Mapping[str, Any] | None = None,
) -> Outcome:
    return Outcome(time, status, weights, censoring=censoring, **design or {})
