"""Real data to try the measures on."""

from importlib.resources import files

import pandas as pd

__all__ = ["load_pbc"]


def load_pbc() -> pd.DataFrame:
    """The 312 randomised patients of the Mayo Clinic trial in primary biliary cholangitis.

    `time` is in days; `status` is 0 (censored), 1 (transplant) or **2 (death)**. The five
    covariates of the Mayo risk score, `age`, `bili`, `albumin`, `protime` and `edema`, are
    complete.

    The trial ran at the Mayo Clinic from 1974 to 1984. These are the first 312 rows of `pbc` in
    Terry Therneau's R package `survival`, unchanged; its help page describes every column and
    gives as its source Therneau and Grambsch (2000), *Modeling Survival Data*.

    >>> load_pbc()["status"].value_counts().sort_index().tolist()
    [168, 19, 125]
    """
    with files(__name__).joinpath("pbc.csv").open("rb") as file:
        return pd.read_csv(file)
