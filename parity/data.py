"""The data that the native estimators are compared with R on."""

import numpy as np

from tests import samples
from timemetric.datasets import load_pbc


def pbc():
    frame = load_pbc()
    x = (np.log(frame["bili"]) + frame["age"] / 25 - 2.5).to_numpy()
    times = np.array([3650.0])
    values = 1 / (1 + np.exp(-x))[:, None]
    status = frame["status"].map({0: 0, 1: 2, 2: 1}).to_numpy()
    return samples.Sample(np.ones(312), frame["time"].to_numpy(), status, values, times, x, 3650.0)


DATA = {"pbc": pbc} | {
    f"{'tied' if tied else 'random'}-{seed}": lambda s=seed, t=tied: samples.draw(s, 300, tied=t)
    for tied in (False, True)
    for seed in range(3)
}


def without_censoring_ties(time, status):
    """Censorings moved just later: the native estimates stay, and tie rules no longer matter."""
    jitter = np.random.default_rng(0).uniform(1e-4, 1e-3, len(time))
    return time + (status == 0) * jitter * (time == np.round(time))


def two_risks(data):
    noise = np.random.default_rng(1).uniform(size=len(data.risk))
    return {"first": data.risk, "second": (data.risk + noise) / 2}
