"""Reproduce the paper's simulations, Table 1 and applications, as CSV tables and PNG figures."""

import argparse
import functools
import importlib.util
import time
from collections.abc import Sequence
from pathlib import Path

import timemetric as tm
from examples.paper import (
    framingham,
    pbc,
    registry,
    simulation_1,
    simulation_2,
    simulation_3,
    table_1,
)
from examples.paper.settings import FULL, QUICK, Run

PARTS = ("simulation-1", "simulation-2", "simulation-3", "table-1", "pbc", "framingham", "registry")


def main(arguments: Sequence[str] | None = None) -> None:
    parser = _parser()
    options = parser.parse_args(arguments)
    if importlib.util.find_spec("comprisk") is None:
        parser.error("the Fine-Gray model and the forest need comprisk: pip install '.[comprisk]'")
    if options.only and "framingham" in options.only and options.framingham is None:
        parser.error("the Framingham analysis needs its data: pass --framingham FILE")
    if options.jobs == 0:
        parser.error("--jobs must be a number of workers, got 0. Pass -1 to use all.")
    output = options.output or Path("build", "paper-quick" if options.quick else "paper")
    try:
        # Read first, so that a faulty file is not found after the long simulations.
        exams = options.framingham and framingham.read(options.framingham)
        extract = options.registry and registry.read(options.registry)
        output.mkdir(parents=True, exist_ok=True)
    except (tm.InputError, OSError) as error:
        parser.error(str(error))

    steps = (
        simulation_1.reproduce,
        simulation_2.reproduce,
        simulation_3.reproduce,
        table_1.reproduce,
        pbc.reproduce,
        functools.partial(framingham.reproduce, cohort=exams),
        functools.partial(registry.reproduce, extract=extract),
    )
    run = Run(QUICK if options.quick else FULL, output, options.jobs)
    chosen = {p: step for p, step in zip(PARTS, steps, strict=True) if p in (options.only or PARTS)}
    if exams is None and chosen.pop("framingham", None):
        print("Framingham is left out, since its data are not included: pass --framingham FILE.")
    started = time.monotonic()
    for place, (part, step) in enumerate(chosen.items(), 1):
        print(f"[{place}/{len(chosen)}] {part}", flush=True)
        step(run)
    print(f"Done in {time.monotonic() - started:.0f} s. The tables and figures are in {output}")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m examples.paper", description=__doc__)
    add = parser.add_argument
    add("--quick", action="store_true", help="small sizes, to check that everything runs")
    add("--output", type=Path, metavar="DIR", help="by default build/paper, or build/paper-quick")
    add("--framingham", type=Path, metavar="FILE", help="the NHLBI Framingham teaching data")
    add(
        "--registry", type=Path, metavar="FILE", help="your own extract, in place of simulated data"
    )
    add("--only", nargs="+", choices=PARTS, metavar="PART", help=f"any of {', '.join(PARTS)}")
    add("--jobs", type=int, metavar="N", help="joblib workers for the replicates; -1 is all")
    return parser


if __name__ == "__main__":
    main()
