"""What the studies share: one seed, the size of a population, and their tables."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from timemetric import simulate

SEED = 1
# Large enough to stand for the truth: its own error is about 0.0003.
POPULATION = 4_000_000
# The replicates are the same on any number of workers.
JOBS = -1


def replicates(function: Callable[[np.random.Generator], Any], count: int) -> NDArray[np.float64]:
    return np.array(simulate.replicate(function, count, seed=SEED, n_jobs=JOBS))


def heading(title: str, *columns: str) -> None:
    print(f"\n## {title}\n\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
