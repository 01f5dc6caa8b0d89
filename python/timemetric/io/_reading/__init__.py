"""Read a study's files."""
