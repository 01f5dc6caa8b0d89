"""Join the folds' predictions, and keep them with their report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from timemetric._checks.arrays import Floats, read_only
from timemetric._errors import InputError
from timemetric._outcome import Outcome
from timemetric._predictions import (
    IncidenceCurves,
    MeanTime,
    Prediction,
    Reduced,
    Risk,
    SurvivalCurves,
)
from timemetric._report.report import Report
from timemetric.models import _reduced
from timemetric.models._results import indexed
from timemetric.models._study import Study


class Repeat(NamedTuple):
    """The folds and the out-of-fold predictions of one repeat; see `CrossValidation`."""

    folds: NDArray[np.int64]
    predictions: dict[str, Prediction]
    mean_times: dict[str, MeanTime]
    curves: dict[str, IncidenceCurves | SurvivalCurves]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CrossValidation(Report):
    """The `Report` of `cross_validate`, with the out-of-fold predictions.

    Rows are in the order of the data, with its pandas index. With repeats, the predictions and
    `folds` are those of the first: their mean would be an ensemble's, which was not evaluated. It
    equals the plain `Report` that its JSON loads as.

    Attributes:
        outcome: The `Outcome` of the data.
        predictions: For each model, its `Risk`: (subjects,), or (subjects, horizons) for a sequence
            of horizons. A model without curves has what it gave, such as a `RiskScore`.
        mean_times: For each model that has them, its `MeanTime` in that shape, if a metric read it.
        curves: For each model with curves, those at `curve_times`, if they were asked for.
        folds: Each row's fold, from 0, as (subjects,).
        repeats: For each repeat, its `folds`, `predictions`, `mean_times` and `curves`.
    """

    outcome: Outcome
    repeats: tuple[Repeat, ...]

    @property
    def predictions(self) -> dict[str, Prediction]:
        return self.repeats[0].predictions

    @property
    def mean_times(self) -> dict[str, MeanTime]:
        return self.repeats[0].mean_times

    @property
    def curves(self) -> dict[str, IncidenceCurves | SurvivalCurves]:
        return self.repeats[0].curves

    @property
    def folds(self) -> NDArray[np.int64]:
        return self.repeats[0].folds


def require_alike(name: str, predictions: Sequence[Prediction]) -> None:
    if len(kinds := list(dict.fromkeys(map(_kind, predictions)))) > 1:
        raise InputError(
            f"model {name!r} must give the same kind of prediction from every fit, got {kinds[0]} "
            f"and {kinds[1]}. Make it return one kind."
        )


def _kind(prediction: Prediction) -> str:
    if isinstance(prediction, Reduced):
        return _reduced.description(prediction)
    columns = prediction._values.reshape(len(prediction), -1).shape[1]
    return f"a {type(prediction).__name__} of {columns} column{'s' * (columns > 1)}"


def joined(parts: Sequence[Any], folds: NDArray[np.int64]) -> Prediction:
    """One prediction in the order of the rows, from those of folds 0, 1, ..."""
    order = np.argsort(folds, kind="stable")
    if isinstance(parts[0], Reduced):
        return _reduced.joined(parts, order)
    values = np.empty((len(order), *parts[0].values.shape[1:]))
    values[order] = np.concatenate([part.values.reshape(-1, *values.shape[1:]) for part in parts])
    whole: Prediction = type(parts[0])(values)
    return whole


def kept(
    study: Study,
    folds: NDArray[np.int64],
    predictions: Mapping[str, Any],
    horizons: list[float],
    curve_times: Floats | None,
) -> Repeat:
    """What the user gets of one repeat. `horizons` are the study's, as the core reads them."""
    repeat, index = Repeat(read_only(folds), {}, {}, {}), study.outcome._index

    def at_horizons(prediction: Reduced, kind: str) -> Any:
        values = _reduced.columns(prediction, kind, horizons)
        return indexed(values if study.has_several_horizons else values[:, 0], index)

    for name, prediction in predictions.items():
        if not isinstance(prediction, Reduced):
            own = repeat.predictions[name] = type(prediction)(indexed(prediction.values, index))
            if isinstance(own, MeanTime):
                repeat.mean_times[name] = own
            continue
        repeat.predictions[name] = Risk(at_horizons(prediction, "risks"))
        if prediction.times["means"]:
            repeat.mean_times[name] = MeanTime(at_horizons(prediction, "means"))
        if curve_times is not None:
            risks = indexed(_reduced.columns(prediction, "risks", curve_times.tolist()), index)
            repeat.curves[name] = (
                SurvivalCurves(1 - risks, curve_times)
                if prediction.form["survival"]
                else IncidenceCurves(risks, curve_times)
            )
    return repeat
