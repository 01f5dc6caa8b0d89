"""Real data to try the measures on."""

from importlib.resources import files

import pandas as pd

__all__ = ["load_gbsg", "load_myeloma", "load_pbc", "load_rotterdam"]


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
    return _load("pbc")


def load_rotterdam() -> pd.DataFrame:
    """2,982 patients with primary breast cancer, from the Rotterdam tumour bank.

    `rtime` and `dtime` are the days to relapse and to death, or to the last follow-up; `recur` and
    `death` are 1 for those events. `size` is text: "<=20", "20-50" or ">50" mm.

    This is `rotterdam` in Terry Therneau's R package `survival`, unchanged; its help page describes
    every column and refers to Royston and Altman (2013), "External validation of a Cox prognostic
    model: principles and methods", *BMC Medical Research Methodology* 13:33.

    >>> load_rotterdam()[["recur", "death"]].sum().tolist()
    [1518, 1272]
    """
    return _load("rotterdam")


def load_gbsg() -> pd.DataFrame:
    """686 patients with node-positive breast cancer, to validate a model of `load_rotterdam` on.

    `rfstime` is in days; `status` is 1 for recurrence or death, and else 0. `size` is in mm.

    The German Breast Cancer Study Group's trial ran from 1984 to 1989; these are those of its 720
    patients with complete prognostic variables. This is `gbsg` in Terry Therneau's R package
    `survival`, unchanged; its help page describes every column and refers to Royston and Altman
    (2013), *BMC Medical Research Methodology* 13:33.

    >>> load_gbsg()["status"].value_counts().sort_index().tolist()
    [387, 299]
    """
    return _load("gbsg")


def load_myeloma() -> pd.DataFrame:
    """3,882 patients with multiple myeloma, seen at the Mayo Clinic from 1947 to 1996.

    `entry` and `futime` are the days from diagnosis to entering the study and to the last
    follow-up; `death` is 1 for a death. Those diagnosed elsewhere and referred later have an
    `entry` above 0. `year` is the year of entry, less 1900.

    This is `myeloma` in Terry Therneau's R package `survival`, unchanged; its help page refers to
    Kyle (1997), "Long term survival in multiple myeloma", *New England Journal of Medicine*.

    >>> int((load_myeloma()["entry"] > 0).sum())
    1688
    """
    return _load("myeloma")


def _load(name: str) -> pd.DataFrame:
    with files(__name__).joinpath(f"{name}.csv").open("rb") as file:
        return pd.read_csv(file)
