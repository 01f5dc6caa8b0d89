"""The optimism of a Cox model against `rms::validate`."""

import numpy as np
import pandas as pd
from pytest import approx

from parity import r
from tests.models.cohorts import cohort
from timemetric import models

OURS, THEIRS = 100, 200


def test_the_optimism_of_harrells_c():
    noise = np.random.default_rng(0).normal(size=(100, 7))
    data = cohort(1, 100, causes=1)[["time", "status", "x"]].reset_index(drop=True)
    data = data.join(pd.DataFrame(noise).add_prefix("n"))
    columns = list(data.columns[2:])
    table = models.optimism(
        lambda rows: models.fit_cox(rows, columns),
        data,
        metrics="concordance",
        method="harrell",
        bootstrap=OURS,
        predict={"model": models.predict_risk_score},
    )
    (found,) = table.itertuples()
    somers = r.run(
        """
        set.seed(1)
        fit <- cph(Surv(time, status) ~ x, x = TRUE, y = TRUE)
        validate(fit, B = count)["Dxy", c("index.orig", "optimism")]
        """,
        ("survival", "rms"),
        time=data["time"],
        status=data["status"],
        x=data[columns],
        count=THEIRS,
    )
    error = found.monte_carlo_se * np.sqrt(1 + OURS / THEIRS)
    assert found.apparent == approx(0.5 + somers[0] / 2, abs=1e-9)
    assert found.optimism == approx(somers[1] / 2, abs=3 * error)
    # No optimism at all, or twice as much, would fail.
    assert found.optimism > 6 * error
