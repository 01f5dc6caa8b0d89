"""The Mayo Clinic trial in primary biliary cholangitis: death, with transplant competing."""

import warnings

import numpy as np
import pandas as pd

import timemetric as tm
from examples.paper import comparison, measures
from examples.paper.settings import Run

TRANSPLANT, DEATH = 1, 2


def load() -> pd.DataFrame:
    """The outcome, and the five covariates of the Mayo risk score."""
    pbc = tm.datasets.load_pbc()
    logs = np.log(pbc[["bili", "albumin", "protime"]]).add_prefix("log_")
    return pbc[["time", "status", "age", "edema"]].join(logs)


def reproduce(run: Run) -> None:
    causes = {DEATH: "death", TRANSPLANT: "transplant"}
    study = comparison.Study("pbc", "PBC", load(), ["age"], causes, 3650)
    comparison.reproduce(run, study)

    # The paper's split is not published, and with 156 test subjects the split matters.
    def one_split(generator: np.random.Generator) -> list[dict]:
        training, test = comparison.split(study.data, 1 / 2, generator)
        with warnings.catch_warnings():
            # Often none of the few transplants has edema, so their fitted hazard with it is 0.
            warnings.filterwarnings("ignore", "Loglik converged before variable 2;")
            predictions = comparison.predict(study, training, test, run.sizes.trees)
        return comparison.measure(tm.Outcome.from_frame(test), predictions)

    splits = run.replicate(one_split, run.sizes.splits)
    run.save_table("pbc-splits", measures.summarise(splits))
    run.save_table("pbc-splits-values", splits)
