"""Threads, workers, progress bars and caches."""
