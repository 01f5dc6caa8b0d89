"""Read a study's files, and save reports as HTML, JSON or CSV."""

from timemetric.io._provenance import InputFile, Provenance
from timemetric.io._reading.adtte import read_adtte
from timemetric.io._reading.join import join_by_id
from timemetric.io._reading.read import read_table
from timemetric.io._writing.csv import save_csv
from timemetric.io._writing.html import save_html
from timemetric.io._writing.json import load_json, load_provenance, save_json

__all__ = [
    "InputFile",
    "Provenance",
    "join_by_id",
    "load_json",
    "load_provenance",
    "read_adtte",
    "read_table",
    "save_csv",
    "save_html",
    "save_json",
]
