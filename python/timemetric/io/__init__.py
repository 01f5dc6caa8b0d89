"""Read a study's files, and save reports."""

from timemetric.io._provenance import InputFile, Provenance
from timemetric.io._read import read_table

__all__ = ["InputFile", "Provenance", "read_table"]
