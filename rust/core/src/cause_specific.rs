//! Cumulative incidences from cause-specific models.
