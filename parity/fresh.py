"""Seeded data sets like the recorded ones, and the recorded calls moved onto them."""

import copy

import numpy as np
import pandas as pd

from timemetric.validation import _pameasures

# Its calls use every function, and its times are of the size of those drawn here.
TEMPLATE = "continuous"


def data(seed, size=250):
    """With an odd seed, the times are tied."""
    rng = np.random.default_rng(seed)
    x1, x2 = rng.normal(size=(2, size)).round(4)
    rate, share = np.exp(0.4 * x1 - 0.2 * x2) / 7, 1 / (1 + np.exp(-0.8 - x1))
    event, censoring = rng.weibull(1.4, size) / rate, rng.exponential(14, size)
    status = np.where(event <= censoring, 2 - (rng.uniform(size=size) < share), 0)
    time = np.minimum(event, censoring)
    subcohort = rng.uniform(size=size) < 0.4
    return pd.DataFrame(
        {
            "time": np.ceil(time * 2) / 2 if seed % 2 else np.ceil(time * 1e5) / 1e5,
            "status": status,
            "x1": x1,
            "x2": x2,
            "rate": rate.round(8),
            "shape": 1.4,
            "share": share.round(8),
            "train": (rng.uniform(size=size) < 0.6).astype(int),
            "stratum": rng.integers(1, 4, size),
            "subcohort": subcohort.astype(int),
            "sampled": (subcohort | (status > 0)).astype(int),
            "weight": np.where(status > 0, 1, 2.5),
        }
    )


def cases(name):
    """The calls, without results, on the data set `name`."""
    for case in _pameasures.recorded()["cases"]:
        if case["data"] == TEMPLATE:
            call = {
                k: copy.deepcopy(v) for k, v in case.items() if k not in ("printed", "unrounded")
            }
            yield call | {"data": name, "id": case["id"].replace(TEMPLATE, name)}
