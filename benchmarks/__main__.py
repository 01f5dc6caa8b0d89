"""Run every benchmark, or those named: `python -m benchmarks peers scaling`."""

import platform
import subprocess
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
    print(f"{versions}, {tm.get_num_threads()} threads", flush=True)
    for name in sys.argv[1:] or ALL:
        # Each has its own process: a child's peak memory starts from that of its parent.
        command = f"from benchmarks.{name} import main; main()"
        subprocess.run([sys.executable, "-c", command], check=True)
