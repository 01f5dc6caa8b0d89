"""Run every benchmark, or those named: `python -m benchmarks peers scaling`."""

import importlib
import platform
import sys

import numpy as np

import timemetric as tm

ALL = (
    "pseudo_r2",
    "peers",
    "curves",
    "clinical",
    "designs",
    "batches",
    "compat",
    "cross_validation",
    "files",
    "scaling",
    "threads",
    "baseline",
)

if __name__ == "__main__":
    versions = f"Python {platform.python_version()}, NumPy {np.__version__}"
    print(f"{versions}, {tm.get_num_threads()} threads")
    for name in sys.argv[1:] or ALL:
        importlib.import_module(f"benchmarks.{name}").main()
