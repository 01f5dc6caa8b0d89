"""Qualify an installed copy, with no R, checkout or network.

timemetric is validation-ready: this gives the evidence, and validating it for a purpose is the
user's own process.
"""

from timemetric.validation._checks import Check
from timemetric.validation._qualification import Qualification, validate

__all__ = ["Check", "Qualification", "validate"]
