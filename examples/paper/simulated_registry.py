"""A SIMULATED heart transplant waiting list, since the real one is not public.

Only the event shares, the dates and the names of the covariates come from the paper. Every
prevalence, effect and shape here is invented, so nothing follows about real patients.
"""

from datetime import date

import numpy as np
import pandas as pd

DEATH, TRANSPLANT, RECOVERY = 1, 2, 3
SHARES = np.array([0.068, 0.778, 0.032])
FIRST_LISTING, LAST_LISTING, STUDY_END = date(2018, 10, 18), date(2023, 8, 30), date(2024, 9, 30)

_SHAPES = np.array([0.7, 0.7, 1.2])
_MEAN_DAYS_TO_LOSS = 3000
_SOLVER_STEPS = 200


def draw(size: int, seed: int) -> pd.DataFrame:
    """Candidates with cause-specific Weibull hazards, in the columns of a user's extract."""
    generator = np.random.default_rng(seed)
    listed = _candidates(size, generator)
    latent = generator.exponential(size=(size, len(SHARES))) / np.exp(_log_hazard_ratios(listed))
    shortest, longest = (STUDY_END - LAST_LISTING).days, (STUDY_END - FIRST_LISTING).days
    followed = np.minimum(
        generator.uniform(shortest, longest, size), generator.exponential(_MEAN_DAYS_TO_LOSS, size)
    )
    # Scale each cause's hazard until this very sample has the paper's shares.
    levels = SHARES / 100
    for _ in range(_SOLVER_STEPS):
        times = np.column_stack([followed, (latent / levels) ** (1 / _SHAPES)])
        status = times.argmin(axis=1)
        counts = np.bincount(status, minlength=times.shape[1])[1:]
        levels = levels * np.sqrt(SHARES * size / np.maximum(counts, 1))
    return listed.assign(time=np.ceil(times.min(axis=1)), status=status)


def _candidates(size: int, generator: np.random.Generator) -> pd.DataFrame:
    prevalences = {"diabetes": 0.3, "defibrillator": 0.7, "ischemic": 0.3, "dialysis": 0.05}
    return pd.DataFrame(
        {
            "acuity": generator.choice(range(1, 7), size, p=[0.05, 0.25, 0.1, 0.35, 0.05, 0.2]),
            "age": generator.normal(53, 12, size).clip(18, 78).round(),
            "sex": generator.choice(["female", "male"], size, p=[0.3, 0.7]),
            "race": generator.choice(["A", "B", "C", "D"], size, p=[0.6, 0.25, 0.1, 0.05]),
            **{name: generator.binomial(1, share, size) for name, share in prevalences.items()},
        }
    )


def _log_hazard_ratios(listed: pd.DataFrame) -> np.ndarray:
    urgent, decades = listed["acuity"] <= 3, (listed["age"] - 53) / 10
    death = 0.9 * urgent + 0.2 * decades + 0.2 * listed["diabetes"] + 0.7 * listed["dialysis"]
    transplant = 1.3 * urgent + 0.2 * (listed["sex"] == "female") - 0.2 * listed["defibrillator"]
    recovery = -0.2 * decades - 0.4 * listed["ischemic"]
    return np.column_stack([death, transplant, recovery])
