"""Seeded simulation studies of the estimators' bias and of their intervals."""
