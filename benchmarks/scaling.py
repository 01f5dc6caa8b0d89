"""From 1e6 to 1e7 subjects: the growth of time and memory, on awkward orders too."""

from collections.abc import Callable
from typing import Any

import numpy as np

import timemetric as tm
from benchmarks import harness
from benchmarks.data import HORIZON, subjects

SIZES = (1_000_000, 10_000_000)
WORK = ("Outcome", "pseudo_r2", "concordance", "auc", "evaluate")
ORDERS = ("random", "sorted", "reversed", "all tied")


def prepare(work: str, order: str, size: int) -> Callable[[], Any]:
    time, status, _ = data = subjects(size)
    risk, mean = data.risks(np.array([HORIZON]))[:, 0], data.mean_time()
    if order == "all tied":
        time, risk, mean = (np.full(size, value) for value in (HORIZON / 2, 0.5, 1.0))
    elif order != "random":
        step = 1 if order == "sorted" else -1
        time, risk, mean = (np.sort(values)[::step].copy() for values in (time, risk, mean))
    options: dict[str, Any] = {"horizon": HORIZON, "cause": 1}
    if order == "all tied":
        options["horizon"] = HORIZON / 2
        # Pseudo R² needs an outcome that varies, so it gets two times.
        time[::2] = HORIZON / 4 if work == "pseudo_r2" else HORIZON / 2

    def call() -> Any:
        outcome = tm.Outcome(time, status)
        if work == "pseudo_r2":
            return tm.pseudo_r2(outcome, tm.MeanTime(mean), **options)
        if work != "Outcome":
            return getattr(tm, work)(outcome, tm.Risk(risk), **options)
        return outcome

    return call


def main() -> None:
    print("\n## From 1e6 to 1e7 subjects, building the `Outcome`\n")
    harness.row("work", "input", "at 1e7", "time (≤ 15 ×)", "bytes a subject", "memory (≤ 11 ×)")
    print("|---|---|---|---|---|---|")
    for work in WORK:
        for order in ORDERS if work in ("pseudo_r2", "concordance") else ORDERS[:1]:
            small, large = harness.race(*(prepare(work, order, size) for size in SIZES))
            less, more = (harness.extra_bytes(prepare, work, order, size) for size in SIZES)
            harness.row(
                f"`{work}`",
                order,
                harness.duration(large),
                harness.verdict(f"{large / small:.1f} ×", large <= 15 * small),
                f"{more / SIZES[1]:.0f}",
                harness.verdict(f"{more / less:.1f} ×", more <= 11 * less),
            )


if __name__ == "__main__":
    main()
