"""statsmodels' PHReg. Its own baseline lags a step, so ours comes from its training data."""

from typing import Any

import numpy as np
import pandas as pd

from timemetric._checks.arrays import Floats, as_float64, real_array, vector
from timemetric._errors import InputError
from timemetric.models import _baseline
from timemetric.models._adapter import Adapter, class_names, linear_predictor, refusals
from timemetric.models._columns import as_numbers, codes_among, conformed
from timemetric.models._formulas import uses
from timemetric.models._frames import as_frame, has_columns, require_complete, selected
from timemetric.models._proportional_hazards import ProportionalHazards


def adapt(model: Any, data: Any) -> Adapter | None:
    if "PHReg" in class_names(model):
        raise InputError(
            "model must be fitted, got a PHReg and not its results. Pass what its fit method "
            "returns."
        )
    return _Results(model, data) if "PHReg" in class_names(getattr(model, "model", None)) else None


class _Results(Adapter):
    def __init__(self, model: Any, data: Any) -> None:
        super().__init__(model, as_frame("data", data) if has_columns(data) else data)
        self._study = model.model
        if self._study.exog is None:
            raise InputError(
                "model must keep its training data, which give the baseline, got results after "
                "remove_data. Fit it again."
            )

    def distribution(self) -> ProportionalHazards:
        study, coefficients = self._study, np.asarray(self.model.params)
        log_risk, trained = self._design() @ coefficients, study.exog @ coefficients
        if study.offset is not None:
            log_risk += vector("the offset", as_numbers(self._column("offset")))
            trained += study.offset
        stratum = trained_in = None
        if study.strata is not None:
            levels, trained_in = np.unique(study.strata, return_inverse=True)
            stratum = codes_among("data", self._column("strata"), levels.tolist())
        # Its fit has a subject at risk at the very time of entry.
        start = None if study.entry is None else np.nextafter(as_float64(study.entry), -np.inf)
        training = _baseline.Training(
            as_float64(study.endog), study.status == 1, trained, None, start, trained_in
        )
        baseline = _baseline.estimate(training, efron=study.ties == "efron")
        return baseline.hazards(linear_predictor(log_risk), stratum)

    def _design(self) -> Floats:
        study, data = self._study, self.data
        if hasattr(study, "formula"):
            frame, training = as_frame("data", data).reset_index(drop=True), study.data.frame
            terms = uses(study.formula.partition("~")[2])
            read = [name for name in terms if name in training]
            require_complete("data", frame, read)
            schema = {name: _levels(pd.Series(training[name])) for name in read}
            with refusals("statsmodels"):
                data, _ = self.model._transform_predict_exog(conformed(frame, schema))
        elif isinstance(data, pd.DataFrame):
            trained = study.data.orig_exog
            if isinstance(trained, (pd.Series, pd.DataFrame)):
                names = pd.DataFrame(trained).columns
            else:
                names = data.columns.drop(["strata", "offset"], errors="ignore")
            data = conformed(selected(data, names), dict.fromkeys(names)).astype(float)
        design = as_float64(real_array("data", data))
        if design.shape[1:] != study.exog.shape[1:]:
            raise InputError(
                f"data must have shape (subjects, {study.exog.shape[1]}), got {design.shape}. "
                "Give it the columns that the model was fitted with."
            )
        return design

    def _column(self, argument: str) -> pd.Series:
        """The new subjects' strata or offset. PHReg keeps the training values, but not a name."""
        values, training = getattr(self._study, argument), getattr(self._study.data, "frame", {})
        sources = [name for name in training if np.array_equal(training[name], values)]
        for name in [*(sources if len(sources) == 1 else ()), argument]:
            if name in getattr(self.data, "columns", ()):
                require_complete("data", self.data, [name])
                column: pd.Series = self.data[name]
                return column
        raise InputError(
            f"data must give each subject's {argument} for a PHReg fitted with {argument}=, got "
            f"no such column. Pass a data frame with a column named {argument!r}."
        )


def _levels(column: pd.Series) -> list[Any] | None:
    """The levels of a training column, in the formula's order; None for numbers."""
    if column.dtype.kind in "fiub":
        return None
    return list(column.astype("category").cat.categories)
