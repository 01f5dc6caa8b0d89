"""Other ways to estimate the censoring than one Kaplan–Meier curve of the subjects themselves."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from timemetric import _core
from timemetric._checks.arrays import as_float64, index_of, label_codes, real_array, require, vector
from timemetric._errors import InputError

if TYPE_CHECKING:
    from timemetric._outcome import Outcome


@dataclass(frozen=True, eq=False)
class Censoring:
    """A model of the censoring, for `Outcome(..., censoring=...)`. Make one with a class method.

    None of these has an analytic standard error. The bootstrap refits each in every replicate.

    >>> import timemetric as tm
    >>> by_site = tm.Censoring.within_strata(["a", "a", "b", "b"])
    >>> tm.Outcome([1, 2, 3, 4], [0, 1, 1, 1], censoring=by_site).censoring_weights(horizon=4)
    array([0., 2., 1., 1.])
    """

    description: str
    _kind: str = field(repr=False)
    _values: NDArray[Any] | None = field(default=None, repr=False)
    _index: Any = field(default=None, repr=False)
    _source: Outcome | None = field(default=None, repr=False)

    @classmethod
    def within_strata(cls, strata: ArrayLike) -> Censoring:
        """A Kaplan–Meier curve for each stratum. `strata` has a label for each subject."""
        codes = label_codes("strata", strata)
        return cls("Kaplan-Meier within strata", "strata", codes, index_of(strata))

    @classmethod
    def cox(cls, covariates: ArrayLike) -> Censoring:
        """A Cox model on numeric `covariates`, (subjects, covariates), with Breslow's ties."""
        values = real_array("covariates", covariates)
        if values.ndim not in (1, 2) or values.size == 0:
            raise InputError(
                f"covariates must have shape (subjects, covariates), got {values.shape}. "
                "Give each subject a row of numbers."
            )
        values = as_float64(values.reshape(len(values), -1)).copy()
        remedy = "Impute or remove those subjects."
        require("covariates", values, np.isfinite(values), "be finite", remedy)
        return cls("Cox model on covariates", "cox", values, index_of(covariates))

    @classmethod
    def from_training(cls, outcome: Outcome) -> Censoring:
        """The Kaplan–Meier curve of other subjects. The bootstrap resamples both sets apart."""
        return cls("Kaplan-Meier of a separate sample", "training", _source=_source(outcome))

    @classmethod
    def from_cohort(cls, outcome: Outcome, *, rows: ArrayLike | None = None) -> Censoring:
        """The Kaplan–Meier curve of a full cohort that includes the evaluated subjects.

        `rows` gives each evaluated subject's position in the cohort, from 0. The bootstrap needs
        it, since it resamples the cohort and the subjects with it.
        """
        source, positions = _source(outcome), None
        if rows is not None:
            given = vector("rows", rows)
            valid = (given >= 0) & (given < len(source)) & (given == np.floor(given))
            rule = f"be positions in the cohort, from 0 to {len(source) - 1}"
            require("rows", given, valid, rule, "For a mask, pass np.flatnonzero(mask).")
            positions = given.astype(np.uint32)
        return cls("Kaplan-Meier of the full cohort", "cohort", positions, _source=source)

    @property
    def _can_bootstrap(self) -> bool:
        return self._kind != "cohort" or self._values is not None

    def _fit(self, subjects: _core.Sorted) -> _core.Sorted:
        if self._source is None:
            assert self._values is not None
            refit = subjects.with_cox if self._kind == "cox" else subjects.with_strata
            return refit(self._values)
        if self._values is not None:
            same = self._source.time[self._values] == subjects.time()
            rule = "point to the same subjects in the cohort, with the same times"
            require("rows", self._values, same, rule, "Give them in the subjects' own order.")
        return subjects.with_source(self._source._sorted, self._values)


def _source(outcome: Outcome) -> Outcome:
    if not hasattr(outcome, "_sorted"):
        raise TypeError(
            f"outcome must be an Outcome, got {type(outcome).__name__}. "
            "Wrap the other sample: Outcome(time, status)."
        )
    if outcome.censoring is not None:
        raise InputError(
            "outcome must have no censoring model of its own, got one with "
            f"{outcome.censoring.description!r}. Pass a plain Outcome(time, status)."
        )
    return outcome
