"""The sizes of a run, and where its results go."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from timemetric import UndefinedMetricWarning, simulate

SEED = 0


class Sizes(NamedTuple):
    training: int
    test: int
    replicates: int
    finite_samples: tuple[int, ...]
    population: int
    splits: int
    bootstrap: int
    trees: int
    registry: int


FULL = Sizes(
    training=10_000,
    test=5000,
    replicates=100,
    finite_samples=(100, 500, 3000),
    population=1_000_000,
    splits=60,
    bootstrap=100,
    trees=100,
    registry=16_691,
)
QUICK = Sizes(
    training=1000,
    test=1000,
    replicates=2,
    finite_samples=(100, 500),
    population=5000,
    splits=3,
    bootstrap=10,
    trees=10,
    registry=2000,
)


@dataclass(frozen=True)
class Run:
    sizes: Sizes
    output: Path
    n_jobs: int | None = None

    def replicate(
        self, rows: Callable[[np.random.Generator], list[dict]], count: int
    ) -> pd.DataFrame:
        """The rows of every replicate, in one table."""

        def quietly(generator: np.random.Generator) -> list[dict]:
            # A replicate may have no case of a rare cause. The tables count those, as `undefined`.
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UndefinedMetricWarning)
                return rows(generator)

        results = simulate.replicate(quietly, count, seed=SEED, n_jobs=self.n_jobs, progress=True)
        return pd.DataFrame(
            {"replicate": place, **row} for place, result in enumerate(results) for row in result
        )

    def save_table(self, name: str, table: pd.DataFrame) -> None:
        table.to_csv(self.output / f"{name}.csv", index=False, float_format="%.6g")

    def save_figure(self, name: str, figure: Figure) -> None:
        if self.sizes != FULL:
            figure.suptitle(f"{figure.get_suptitle()}\nQuick run: smaller than the paper's sizes")
        figure.savefig(self.output / f"{name}.png", dpi=100)
