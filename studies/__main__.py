"""Run every study, or those named: `python -m studies coverage`."""

import importlib
import sys

ALL = ("study_end", "coverage", "designs", "two_phase", "cross_validation")

if __name__ == "__main__":
    for name in sys.argv[1:] or ALL:
        importlib.import_module(f"studies.{name}").main()
