"""One comparison of an observed value with the expected one."""

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

# One entry of a book of cases.
Case: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Check:
    """One quantity of one case. Of a list of numbers, it is the one that agrees worst.

    Attributes:
        requirement: The number of the requirement that it traces to.
        tolerance: The largest difference allowed: a share of `expected` if `relative`.
        source: The working, or the program that gave the expected value.
        formula: For a worked case, the expected value as a fraction or a formula.
    """

    requirement: int
    case: str
    quantity: str
    expected: float | str
    observed: float | str
    tolerance: float
    relative: bool
    source: str
    formula: str = ""

    @property
    def excess(self) -> float:
        """How far the difference passes the tolerance; not above 0 for a pass."""
        expected, observed = self.expected, self.observed
        if isinstance(expected, str) or isinstance(observed, str):
            return 0.0 if expected == observed else math.inf
        if not (math.isfinite(expected) and math.isfinite(observed)):
            return 0.0 if repr(expected) == repr(observed) else math.inf
        return abs(observed - expected) - self.tolerance * (abs(expected) if self.relative else 1)

    @property
    def passed(self) -> bool:
        return self.excess <= 0
