"""Other ways to estimate the censoring than one Kaplan–Meier curve of the subjects themselves."""

from __future__ import annotations

import sys
from dataclasses import dataclass, field
from typing import Any, Protocol, Self, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from timemetric import _core
from timemetric._checks.arrays import as_float64, index_of, real_array, require, vector
from timemetric._checks.labels import label_codes, renumbered
from timemetric._errors import InputError


@runtime_checkable
class _Outcome(Protocol):
    """What a censoring model needs of the `Outcome` that it is estimated from."""

    @property
    def _core(self) -> _core.Outcome: ...
    def at_risk(self, time: float) -> NDArray[np.bool_]: ...
    def at_landmark(self, time: float) -> Self: ...


@dataclass(frozen=True, eq=False)
class Censoring:
    """A model of the censoring, for `Outcome(..., censoring=...)`. Make one with a class method.

    Analytic standard errors include its estimation, and the bootstrap refits it in every replicate.

    >>> import timemetric as tm
    >>> by_site = tm.Censoring.within_strata(["a", "a", "b", "b"])
    >>> tm.Outcome([1, 2, 3, 4], [0, 1, 1, 1], censoring=by_site).censoring_weights(horizon=4)
    array([0., 2., 1., 1.])
    """

    description: str
    _kind: str = field(repr=False)
    _values: NDArray[Any] | None = field(default=None, repr=False)
    _index: Any = field(default=None, repr=False)
    _source: _Outcome | None = field(default=None, repr=False)
    # How the subjects were drawn from a cohort: the core's `case`, `sampling_strata`, `controls`.
    _second_phase: dict[str, Any] | None = field(default=None, repr=False)

    @classmethod
    def within_strata(cls, strata: ArrayLike) -> Censoring:
        """A Kaplan–Meier curve for each stratum.

        Args:
            strata: A label for each subject.
        """
        codes = label_codes("strata", strata)
        return cls("Kaplan-Meier within strata", "strata", codes, index_of(strata))

    @classmethod
    def cox(cls, covariates: ArrayLike) -> Censoring:
        """A Cox model of the censoring, with Breslow's ties.

        Args:
            covariates: (subjects,) or (subjects, covariates). In a pandas or Polars frame or
                column, text and categories get an indicator for each label but the first.
        """
        values = real_array("covariates", _with_indicators(covariates))
        if values.ndim not in (1, 2) or values.size == 0:
            raise InputError(
                f"covariates must have shape (subjects, covariates), got {values.shape}. "
                "Give each subject a row of numbers."
            )
        values = as_float64(values.reshape(len(values), -1)).copy()
        require("covariates", values, np.isfinite(values), "be finite", "Impute the value.")
        return cls("Cox model on covariates", "cox", values, index_of(covariates))

    @classmethod
    def from_training(cls, outcome: _Outcome) -> Censoring:
        """The Kaplan–Meier curve of other subjects, who are taken as independent of these.

        Args:
            outcome: A plain `Outcome` of the other subjects.
        """
        return cls("Kaplan-Meier of a separate sample", "training", _source=_source(outcome))

    @classmethod
    def from_cohort(cls, outcome: _Outcome, *, rows: ArrayLike | None = None) -> Censoring:
        """The Kaplan–Meier curve of a full cohort that includes the evaluated subjects.

        Args:
            outcome: A plain `Outcome` of the cohort.
            rows: Each evaluated subject's position in it, from 0. Standard errors need them.
        """
        size, positions = len(_source(outcome)._core), None
        if rows is not None:
            given = vector("rows", rows)
            valid = (given >= 0) & (given < size) & (given == np.floor(given))
            rule = f"be positions in the cohort, from 0 to {size - 1}"
            require("rows", given, valid, rule, "For a mask, pass np.flatnonzero(mask).")
            positions = given.astype(np.uint32)
        return cls("Kaplan-Meier of the full cohort", "cohort", positions, _source=outcome)

    def _for_the_core(self) -> dict[str, Any]:
        if self._source is None:
            return {"covariates" if self._kind == "cox" else "strata": self._values, "rows": None}
        return {self._kind: self._source._core, "rows": self._values, **(self._second_phase or {})}

    def _rows(self, rows: NDArray[np.intp], landmark: float | None = None) -> Censoring:
        """The model for some of the subjects, who from a `landmark` on have a new clock."""
        values, source = self._values, self._source
        if values is not None:
            values = renumbered(values, rows) if self._kind == "strata" else values[rows]
        if source is not None and landmark is not None:
            if values is not None:
                values = (np.cumsum(source.at_risk(landmark)) - 1).astype(np.uint32)[values]
            source = source.at_landmark(landmark)
        described = (
            self.description.partition(" of a ")[0] if self._second_phase else self.description
        )
        return Censoring(described, self._kind, values, None, source)


def _with_indicators(covariates: Any) -> Any:
    table = covariates.to_frame() if hasattr(covariates, "to_frame") else covariates
    if type(table).__name__ == "Categorical":
        table = sys.modules["pandas"].DataFrame({"label": table})
    if type(table).__name__ != "DataFrame":
        if getattr(getattr(covariates, "dtype", None), "kind", "") in ("U", "S", "T"):
            raise InputError(
                "covariates must hold numbers, got text. Pass labels as a column of a data frame, "
                "or use Censoring.within_strata."
            )
        return covariates
    count = table.shape[1]
    columns = [
        table.iloc[:, k] if index_of(table) is not None else table[table.columns[k]]
        for k in range(count)
    ]
    is_label = [
        str(column.dtype).lower().startswith(("categor", "enum"))
        or isinstance(next(iter(column), None), str)
        for column in columns
    ]
    if not any(is_label):
        return covariates
    parts = []
    for column, has_labels in zip(columns, is_label, strict=True):
        codes = label_codes("covariates", column) if has_labels else None
        parts.append(
            vector("covariates", column)
            if codes is None
            else codes[:, None] == np.arange(1, max(2, codes.max() + 1))
        )
    return np.column_stack(parts)


def _source(outcome: _Outcome) -> _Outcome:
    if not isinstance(outcome, _Outcome):
        raise TypeError(
            f"outcome must be an Outcome, got {type(outcome).__name__}. "
            "Wrap the other sample: Outcome(time, status)."
        )
    if (own := getattr(outcome, "censoring", None)) is not None:
        raise InputError(
            "outcome must have no censoring model of its own, got one with "
            f"{own.description!r}. Pass a plain Outcome(time, status)."
        )
    return outcome
