"""What a test needs beyond `make test`: skipped where it is absent, but never in CI."""

import importlib
import os
import warnings

import pytest


def unavailable(reason):
    if os.environ.get("TIMEMETRIC_REQUIRE_ALL"):
        pytest.fail(f"{reason}, and TIMEMETRIC_REQUIRE_ALL forbids skipping", pytrace=False)
    pytest.skip(reason, allow_module_level=True)


def require(module):
    """Import an optional library, whose own import-time warnings are not ours to fix."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return importlib.import_module(module)
    except ImportError:
        unavailable(f"{module} is not installed")
