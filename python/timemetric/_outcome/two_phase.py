"""Sampling weights for studies that measure predictors on the cases and on a sample of the rest."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from timemetric._checks.arrays import (
    Floats,
    common_index,
    index_of,
    indicator,
    require,
    same_length,
    whole_number,
)
from timemetric._checks.labels import label_codes
from timemetric._errors import InputError
from timemetric._outcome.censoring import Censoring
from timemetric._outcome.outcome import Outcome, as_outcome


def case_cohort_weights(
    cohort: Outcome,
    subcohort: ArrayLike,
    *,
    strata: ArrayLike | None = None,
    cause: int | Literal["any"] | None = None,
) -> Floats:
    """For each member of the cohort: 1 for a case, and 0 for a non-case outside the subcohort.

    A non-case in the subcohort weighs non-cases / sampled non-cases, within its stratum.

    Args:
        cohort: The outcomes of the full cohort.
        subcohort: For each member, whether it is in the random subcohort.
        strata: For each member, the stratum that the subcohort was drawn within.
        cause: The cause whose events were all sampled, or `"any"` if every event was.

    >>> import timemetric as tm
    >>> case_cohort_weights(tm.Outcome([1, 2, 3, 4], [1, 0, 0, 0]), [0, 1, 0, 1])
    array([1. , 1.5, 0. , 1.5])
    """
    case, drawn, codes = design(cohort, cause, "subcohort", subcohort, strata)
    return np.where(case | drawn, case_cohort(case, drawn, codes), 0.0)


def nested_case_control_weights(
    cohort: Outcome,
    sampled: ArrayLike,
    *,
    controls: int,
    strata: ArrayLike | None = None,
    cause: int | Literal["any"] | None = None,
) -> Floats:
    """For each member of the cohort: 1 for a case, and 0 for a non-case who was not drawn.

    A control weighs 1 / its chance of ever being drawn, which is
    1 − Π(1 − min(1, controls / (at risk − d)))^d over the times, up to its own, with d cases.

    Args:
        cohort: The outcomes of the full cohort.
        sampled: For each member, whether it was drawn as a control.
        controls: How many were drawn for each case, from those at risk at its time.
        strata: For each member, the group that controls were matched within.
        cause: The cause whose events were all sampled, or `"any"` if every event was.

    >>> import timemetric as tm
    >>> cohort = tm.Outcome([1, 2, 3, 4], [1, 0, 0, 0])
    >>> nested_case_control_weights(cohort, [0, 0, 1, 0], controls=1)
    array([1., 0., 3., 0.])
    """
    case, drawn, codes = design(cohort, cause, "sampled", sampled, strata)
    weights = nested_case_control(cohort, case, codes, whole_number("controls", controls, 1))
    rule = "mark only subjects who were at risk at a case's time"
    remedy = "Check the strata, and that the rows are in the cohort's order."
    require("sampled", drawn.astype(int), ~drawn | np.isfinite(weights), rule, remedy)
    if not (drawn & ~case).any() and (~case & np.isfinite(weights)).any():
        raise InputError("sampled must mark some controls, got none. Mark each one that was drawn.")
    return np.where(case | drawn, weights, 0.0)


def case_cohort_sample(
    cohort: Outcome,
    subcohort: ArrayLike,
    *,
    strata: ArrayLike | None = None,
    cause: int | Literal["any"] | None = None,
) -> tuple[Outcome, NDArray[np.intp]]:
    """The outcome of a case-cohort sample, and its rows in the cohort.

    It has the `case_cohort_weights`, the cohort's censoring, and standard errors of both phases.

    Args:
        cohort: The outcomes of the full cohort.
        subcohort: For each member, whether it is in the random subcohort.
        strata: For each member, the stratum that the subcohort was drawn within.
        cause: The cause whose events were all sampled, or `"any"` if every event was.

    >>> import timemetric as tm
    >>> sample, rows = case_cohort_sample(tm.Outcome([1, 2, 3, 4], [1, 0, 0, 0]), [0, 1, 0, 1])
    >>> sample.weights, rows
    (array([1. , 1.5, 1.5]), array([0, 1, 3]))
    """
    weights = case_cohort_weights(cohort, subcohort, strata=strata, cause=cause)
    case, _, codes = design(cohort, cause, "subcohort", subcohort, strata)
    return _sample(cohort, weights, "case-cohort", case=case, sampling_strata=codes)


def nested_case_control_sample(
    cohort: Outcome,
    sampled: ArrayLike,
    *,
    controls: int,
    strata: ArrayLike | None = None,
    cause: int | Literal["any"] | None = None,
) -> tuple[Outcome, NDArray[np.intp]]:
    """The outcome of a nested case-control sample, and its rows in the cohort.

    It has the `nested_case_control_weights`, the cohort's censoring, and standard errors of both
    phases.

    Args:
        cohort: The outcomes of the full cohort.
        sampled: For each member, whether it was drawn as a control.
        controls: How many were drawn for each case, from those at risk at its time.
        strata: For each member, the group that controls were matched within.
        cause: The cause whose events were all sampled, or `"any"` if every event was.
    """
    options: dict[str, Any] = {"controls": controls, "strata": strata, "cause": cause}
    weights = nested_case_control_weights(cohort, sampled, **options)
    case, _, codes = design(cohort, cause, "sampled", sampled, strata)
    drawn = {"case": case, "sampling_strata": codes, "controls": min(int(controls), len(case))}
    return _sample(cohort, weights, "nested case-control", **drawn)


def _sample(
    cohort: Outcome, weights: Floats, name: str, **drawn: Any
) -> tuple[Outcome, NDArray[np.intp]]:
    if design := [name for name in cohort._design if name != "_slack"]:
        raise InputError(
            f"cohort must have no {' or '.join(design)} for a {name} sample, got it. Pass "
            "the design's weights to Outcome yourself, which takes the draws as independent."
        )
    rows = np.flatnonzero(weights)
    censoring = Censoring.from_cohort(cohort, rows=rows)
    description = f"{censoring.description} of a {name} sample"
    censoring = replace(censoring, description=description, _second_phase=drawn)
    return cohort._rows(rows, weights=weights[rows], censoring=censoring), rows


def design(
    cohort: Outcome, cause: Any, name: str, drawn: ArrayLike, strata: ArrayLike | None
) -> tuple[NDArray[np.bool_], NDArray[np.bool_], NDArray[np.uint32]]:
    """Who is a case, who was drawn, and each one's stratum."""
    if "weights" in as_outcome(cohort)._design:
        raise InputError(
            "cohort must have no sampling weights, got some. Pass the full cohort, unweighted."
        )
    case = cohort.status > 0
    if not (isinstance(cause, str) and cause == "any"):
        case = np.equal(cohort.status, cohort._cause(cause))
    flags = indicator(name, drawn, "Give each member of the cohort True or False.")
    codes = np.zeros(len(cohort), np.uint32) if strata is None else label_codes("strata", strata)
    same_length({"cohort": cohort, name: flags, "strata": None if strata is None else codes})
    common_index({"cohort": cohort._index, name: index_of(drawn), "strata": index_of(strata)})
    return case, flags, codes


def case_cohort(
    case: NDArray[np.bool_], drawn: NDArray[np.bool_], strata: NDArray[np.uint32]
) -> Floats:
    """The weight that each member would have if sampled."""
    non_cases, sampled = (np.bincount(strata, each)[strata] for each in (~case, ~case & drawn))
    if (unrepresented := ~case & (sampled == 0)).any():
        raise InputError(
            "subcohort must include a non-case from every stratum that has one, got none from "
            f"that of position {unrepresented.argmax()}. Merge the stratum with a similar one."
        )
    return np.where(case, 1.0, non_cases / np.maximum(sampled, 1))


def nested_case_control(
    cohort: Outcome, case: NDArray[np.bool_], strata: NDArray[np.uint32], controls: int
) -> Floats:
    """The weight that each member would have if sampled; infinite for one who cannot be."""
    cases = Outcome(cohort.time, case, entry=cohort.entry)._core
    with np.errstate(divide="ignore"):
        weights = 1 / cases.control_probabilities(strata, controls)
    return np.where(case, 1.0, weights)
