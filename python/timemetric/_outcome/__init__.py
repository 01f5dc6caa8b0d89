"""What was observed, and how the study was designed."""

from timemetric._outcome.censoring import Censoring
from timemetric._outcome.outcome import Outcome, _restore, as_outcome

# Stored pickles look for `_restore` here.
__all__ = ["Censoring", "Outcome", "_restore", "as_outcome"]
