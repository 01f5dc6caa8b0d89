"""What was observed: a time and a status for each subject."""

from __future__ import annotations

import contextlib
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
    offence,
    read_only,
    require,
    same_length,
    vector,
    whole_number,
)
from timemetric._checks.immutable import Immutable, assign
from timemetric._errors import InputError
from timemetric._outcome.censoring import Censoring


class Outcome(Immutable):
    """Observed outcomes, checked and sorted once, to reuse across models, horizons and threads.

    Args:
        time: Time to the event or to censoring, from 0.
        status: 0 for censored, and 1, 2, ... for the cause of the event; or booleans.
        weights: Sampling weights. A subject with weight 0 does not count.
        censoring: How to estimate the censoring. The default is one Kaplan–Meier curve of
            these subjects.
        causes: Every cause in the study, where a small sample may lack one. Asking about a
            listed cause that does not occur gives NaN, and not an error.

    >>> Outcome([5, 3, 8, 2], [1, 0, 2, 1])
    <Outcome: 4 subjects, 1 censored, 2 with cause 1, 1 with cause 2>
    """

    __slots__ = ("_causes", "_censoring", "_index", "_size", "_sorted", "_weighted")
    _causes: list[int]
    _censoring: Censoring | None
    _index: Any
    _size: int
    _sorted: _core.Sorted
    _weighted: bool

    def __init__(
        self,
        time: ArrayLike,
        status: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        censoring: Censoring | None = None,
        causes: Iterable[int] | None = None,
    ) -> None:
        subjects = index = None
        if weights is None and type(time) is type(status) is np.ndarray:
            # The core takes the usual dtypes as they are; checking first would double a small call.
            try:  # noqa: SIM105
                subjects = _core.Sorted(time, status, None)
            except (TypeError, InputError):
                pass
        if subjects is None:
            subjects = _converted(time, status, weights)
            given = {"time": time, "status": status, "weights": weights}
            index = common_index({name: index_of(values) for name, values in given.items()})
        if censoring is not None:
            if not isinstance(censoring, Censoring):
                raise TypeError(
                    f"censoring must be a Censoring, got {type(censoring).__name__}. "
                    "Make one with a class method, such as Censoring.within_strata(labels)."
                )
            same_length({"time": subjects, "censoring": censoring._values})
            index = common_index({"time": index, "censoring": censoring._index})
            subjects = censoring._fit(subjects)
        assign(self, "_causes", subjects.causes if causes is None else _declared(causes, subjects))
        assign(self, "_censoring", censoring)
        assign(self, "_index", index)
        assign(self, "_size", len(subjects))
        assign(self, "_sorted", subjects)
        assign(self, "_weighted", weights is not None)

    @classmethod
    def from_frame(
        cls,
        frame: Any,
        *,
        time: Hashable = "time",
        status: Hashable = "status",
        weights: Hashable | None = None,
        labels: Mapping[Any, int] | None = None,
        censoring: Censoring | None = None,
    ) -> Outcome:
        """From the named columns of a pandas or Polars data frame, or of a dict.

        `labels` gives the code of each value of a text-coded status; nothing is guessed.

        >>> frame = {"days": [5, 3], "end": ["death", "alive"]}
        >>> Outcome.from_frame(frame, time="days", status="end", labels={"alive": 0, "death": 1})
        <Outcome: 2 subjects, 1 censored, 1 with cause 1>
        """
        times, statuses = _column(frame, "time", time), _column(frame, "status", status)
        amounts = None if weights is None else _column(frame, "weights", weights)
        causes = None
        if labels is not None:
            statuses = _decoded(statuses, labels)
            causes = {code for code in labels.values() if code != 0}
        elif isinstance(first := next(iter(statuses), None), str):
            remedy = "Give each label's code, such as labels={'alive': 0, 'death': 1}."
            raise offence("status", "hold numbers, or come with labels", first, (0,), remedy)
        return cls(times, statuses, amounts, censoring=censoring, causes=causes)

    @classmethod
    def from_structured(
        cls,
        array: NDArray[Any],
        *,
        weights: ArrayLike | None = None,
        censoring: Censoring | None = None,
    ) -> Outcome:
        """From scikit-survival's structured array, whose two fields are the status and the time."""
        names = list(getattr(getattr(array, "dtype", None), "names", None) or [])
        if len(names) == 2:
            pairs = (names, names[::-1])
            kinds = {name: array.dtype[name].kind for name in names}
            for fitting in (
                [(s, t) for s, t in pairs if kinds[s] == "b"],
                [(s, t) for s, t in pairs if "time" in t.lower()],
                [(s, t) for s, t in pairs if kinds[s] in "iu" and kinds[t] == "f"],
            ):
                if len(fitting) == 1:
                    status, time = fitting[0]
                    return cls(array[time], array[status], weights, censoring=censoring)
        raise InputError(
            "array must have two fields that can be told apart, a status and a time, got "
            f"{names or 'none'}. Pass them by name: Outcome(array[time], array[status])."
        )

    @property
    def time(self) -> Floats:
        """The times, in the order given."""
        return read_only(self._sorted.time())

    @property
    def status(self) -> NDArray[np.int64]:
        """The statuses, in the order given."""
        return read_only(self._sorted.status().astype(np.int64))

    @property
    def weights(self) -> Floats | None:
        """The sampling weights, in the order given, if there are any."""
        return read_only(self._sorted.weights(None, False)) if self._weighted else None

    @property
    def causes(self) -> tuple[int, ...]:
        """The kinds of event."""
        return tuple(self._causes)

    @property
    def censoring(self) -> Censoring | None:
        """The model of the censoring; None for the default."""
        return self._censoring

    def censoring_weights(
        self, *, horizon: float | None = None, weighting: Literal["horizon", "event"] = "horizon"
    ) -> Floats:
        """Each subject's sampling weight over G, or 0 where censoring hides the outcome.

        >>> Outcome([1, 2, 3], [0, 1, 0]).censoring_weights(horizon=2.5)
        array([0. , 1.5, 1.5])
        """
        by_event = choice("weighting", weighting, ("horizon", "event")) == "event"
        tau = self._default_horizon() if horizon is None else one_horizon(horizon)
        return self._sorted.weights(tau, by_event)

    def incidence(self, *, horizon: float, cause: int | None = None) -> float:
        """The Aalen–Johansen risk of `cause` by `horizon`: the null model's prediction.

        >>> Outcome([1, 2, 3], [0, 1, 2]).incidence(horizon=3, cause=1)
        0.5
        """
        return self._sorted.incidence(self._cause(cause), one_horizon(horizon))

    def event_quantiles(
        self, *, count: int = 10, horizon: float | None = None, cause: int | None = None
    ) -> Floats:
        """`count` evenly spaced quantiles of the event times of `cause`, up to `horizon`.

        The k-th is the first time by which the share k / (count + 1) of those events, by
        sampling weight, has occurred. There are none if there is no event.

        >>> Outcome([1, 2, 3, 4, 5], [1, 1, 0, 1, 1]).event_quantiles(count=3)
        array([1., 2., 4.])
        """
        tau = np.inf if horizon is None else one_horizon(horizon)
        if whole_number("count", count, 1) > 10**6:
            raise offence("count", "be at most 1000000", count, (), "Ask for fewer quantiles.")
        return np.array(self._sorted.event_quantiles(self._cause(cause), tau, int(count)))

    def __len__(self) -> int:
        return self._size

    def __repr__(self) -> str:
        counts = (
            f"{count:,} with cause {status}" if status else f"{count:,} censored"
            for status, count in self._sorted.status_counts()
        )
        return f"<Outcome: {self._size:,} subjects, {', '.join(counts)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        state = (None, {"_causes": self._causes, "_index": self._index})
        return _restore, (self.time, self.status, self.weights, self._censoring), state

    def _default_horizon(self) -> float:
        return min(self._sorted.limits())

    def _cause(self, cause: int | None) -> int:
        """The cause that a metric is about. With no event at all, every metric says so itself."""
        causes = self._causes
        if cause is None:
            if len(causes) > 1:
                raise InputError(self._ambiguity())
            return causes[0] if causes else 1
        if type(cause) is not int or cause not in causes:
            cause = whole_number("cause", cause, 1)
            if cause not in causes and (causes or cause > _LARGEST_STATUS):
                raise InputError(
                    f"cause must be one of the outcome's causes {causes}, got {cause}. Check "
                    "the coding; if this sample merely lacks it, list it in Outcome(causes=...)."
                )
        return cause

    def _ambiguity(self) -> str:
        message = (
            "cause must be given when the outcome has several kinds of event, got none for "
            f"the causes {self._causes}. Pass the one of interest, such as cause={self._causes[0]}."
        )
        if self._causes == [1, 2] and self._sorted.status_counts()[0][0] != 0:
            message += " If 1 means censored and 2 an event, as R allows, pass status - 1."
        return message


_LARGEST_STATUS = 2**32 - 1


def as_outcome(outcome: object) -> Outcome:
    """`outcome`, if it is one."""
    if not isinstance(outcome, Outcome):
        raise TypeError(
            f"outcome must be an Outcome, got {type(outcome).__name__}. Make one with "
            "Outcome(time, status), Outcome.from_frame or Outcome.from_structured."
        )
    return outcome


def check_weights(weights: Floats) -> None:
    """Raise unless `weights` can be sampling weights."""
    valid = np.isfinite(weights) & (weights >= 0)
    remedy = "Use 0 to leave a subject out."
    require("weights", weights, valid, "be finite and not negative", remedy)
    if not weights.any():
        raise InputError("weights must not all be 0, got only zeros. Give some subjects weight.")


def _restore(
    time: Floats, status: ArrayLike, weights: Floats | None, censoring: Censoring | None
) -> Outcome:
    return Outcome(time, status, weights, censoring=censoring)


def _converted(time: ArrayLike, status: ArrayLike, weights: ArrayLike | None) -> _core.Sorted:
    times, statuses = vector("time", time), vector("status", status)
    amounts = None if weights is None else vector("weights", weights)
    with contextlib.suppress(InputError):
        return _core.Sorted(times, statuses, amounts)
    raise _what_is_wrong(times, statuses, amounts)


def _what_is_wrong(time: Floats, status: Floats, weights: Floats | None) -> InputError:
    """The core only says that a rule is broken; finding where can take its time."""
    same_length({"time": time, "status": status, "weights": weights})
    require("time", time, np.isfinite(time), "be finite", "Correct or remove those subjects.")
    require("time", time, time >= 0, "not be negative", "Count time from the start of follow-up.")
    valid = (status >= 0) & (status <= _LARGEST_STATUS) & (status == np.floor(status))
    rule = "be 0 (censored) or a positive whole number (the cause)"
    require("status", status, valid, rule, "Recode it, and check that time comes first.")
    if weights is not None and len(weights):
        check_weights(weights)
    if len(time):
        return InputError(f"time must have under 2**32 subjects, got {len(time)}. Take a sample.")
    return InputError("time and status must not be empty, got 0 subjects. Check any filter.")


def _declared(causes: Iterable[int], subjects: _core.Sorted) -> list[int]:
    declared = sorted({whole_number("causes", cause, 1) for cause in causes})
    if not set(declared) >= set(subjects.causes) or max(declared, default=0) > _LARGEST_STATUS:
        raise InputError(
            f"causes must be statuses, and list all that occur, got {declared} for the "
            f"statuses {subjects.causes}. Complete the list."
        )
    return declared


def _column(frame: Any, argument: str, name: Hashable) -> Any:
    columns = list(getattr(frame, "columns", frame))
    if name not in columns:
        remedy = f"The columns are {columns}."
        raise offence(argument, "name a column of the frame", name, (), remedy)
    return frame[name]


def _decoded(statuses: Any, labels: Mapping[Any, int]) -> Floats:
    import pandas as pd

    values = np.asarray(statuses, dtype=object)
    positions, seen = pd.factorize(values)
    # A missing value has position -1, and so takes the final NaN.
    codes: Floats = np.array([*(labels.get(label, np.nan) for label in seen), np.nan])[positions]
    rule = f"be one of the labels {list(labels)}"
    require("status", values, ~np.isnan(codes), rule, "Add it to labels, with 0 for censored.")
    return codes
