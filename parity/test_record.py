"""The R values that `timemetric validate` ships are still what R gives."""

from pytest import approx

from parity import record_native
from timemetric.validation import _cases


def test_the_shipped_record_is_what_r_gives():
    shipped, live = _cases.recorded(), record_native.book()
    assert shipped["data"] == live["data"]
    for then, now in zip(shipped["case"], live["case"], strict=True):
        assert then["expected"].keys() == now["expected"].keys()
        # Finite differences and iterative fits pass on the rounding of this machine's R.
        is_rough = then["id"].startswith("r-") and 1e-10 < then["tolerance"] <= 1e-4
        for name, value in now["expected"].items():
            share = then["tolerance"] / 10 if is_rough else 1e-12
            assert then["expected"][name] == approx(value, rel=share), then["id"]
        assert then | {"expected": None, "source": None} == now | {"expected": None, "source": None}
