"""Competing-risks data whose truth is known, and replicates that repeat for a seed."""

from timemetric.simulate._replicate import replicate
from timemetric.simulate._weibull import CauseSpecificWeibull

__all__ = ["CauseSpecificWeibull", "replicate"]
