"""The recorded calls, and the same on fresh data, against an installed PAmeasures.

Run it with `make parity-live`. Its name keeps it out of the ordinary tests.
"""

import pytest

from parity import fresh, pameasures
from timemetric.validation import _pameasures

SEEDS = range(6)


@pytest.fixture(scope="module", autouse=True)
def package():
    try:
        pameasures.require_package()
    except SystemExit as absent:
        pytest.exit(str(absent), returncode=1)
    pameasures.load_script()


@pytest.mark.parametrize("case", _pameasures.recorded()["cases"], ids=lambda case: case["id"])
def test_recorded_call(case):
    pameasures.compare_live(case, _pameasures.data(case["data"]))


@pytest.mark.parametrize(
    ("seed", "case"),
    [pytest.param(s, case, id=case["id"]) for s in SEEDS for case in fresh.cases(f"fresh{s}")],
)
def test_fresh_data(seed, case, tmp_path):
    data = fresh.data(seed)
    data.to_csv(tmp_path / f"{case['data']}.csv", index=False)
    pameasures.compare_live(case, data, tmp_path)
