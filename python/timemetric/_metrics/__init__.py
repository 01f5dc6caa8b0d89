"""The metric functions: one family in each module."""
