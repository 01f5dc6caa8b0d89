"""Run every study, or those named: `python -m studies coverage`."""

import importlib
import sys

ALL = ("study_end", "coverage", "two_phase")

if __name__ == "__main__":
    for name in sys.argv[1:] or ALL:
        importlib.import_module(f"studies.{name}").main()
