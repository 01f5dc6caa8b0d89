"""Seeded cohorts with covariates, for the tests that fit models."""

import numpy as np
import pandas as pd


def cohort(seed, size=200, causes=2, tied=False):
    """Columns x (normal), z (positive), g (three labels), w (weights), time and status."""
    random = np.random.default_rng(seed)
    x, z = random.normal(size=size), random.lognormal(sigma=0.5, size=size)
    g = random.choice(["a", "b", "c"], size)
    effects = [0.7 * x + 0.5 * (g == "b"), np.log(z) - 0.3 * x, 0.4 * x - 0.5][:causes]
    latent = 10 * (random.exponential(size=(causes, size)) / np.exp(effects)) ** 0.8
    ends = np.vstack([random.uniform(1, 30, size), latent])
    time = np.ceil(ends.min(axis=0)) if tied else ends.min(axis=0)
    columns = {"x": x, "z": z, "g": g, "w": random.uniform(0.5, 3, size)}
    frame = pd.DataFrame({**columns, "time": time, "status": ends.argmin(axis=0)})
    return frame.set_axis(random.permutation(size) + 1000)


def structured(frame, event=1):
    """The outcome as scikit-survival takes it."""
    return np.rec.fromarrays([frame["status"] == event, frame["time"]], names="event,time")


def start_stop(frame):
    """Each subject as two rows, cut halfway, with an `id`, an `entry`, and an x that changes."""
    whole = frame.assign(id=np.arange(len(frame)))
    first = whole.assign(entry=0.0, time=whole["time"] / 2, status=0, x=whole["x"] / 2)
    return pd.concat([first, whole.assign(entry=whole["time"] / 2)], ignore_index=True)
