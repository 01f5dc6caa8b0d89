"""The R values that `timemetric validate` ships are still what R gives."""

from pytest import approx

from parity import record_native
from timemetric.validation import _native


def test_the_shipped_record_is_what_r_gives():
    shipped, live = _native.recorded(), record_native.book()
    assert shipped["data"] == live["data"]
    for then, now in zip(shipped["case"], live["case"], strict=True):
        assert then["expected"] == approx(now["expected"], rel=1e-12)
        assert then | {"expected": None, "source": None} == now | {"expected": None, "source": None}
