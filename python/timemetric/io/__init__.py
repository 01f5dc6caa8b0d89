"""Read a study's files, and save reports as HTML, JSON or CSV."""

from timemetric.io._adtte import read_adtte
from timemetric.io._csv import save_csv
from timemetric.io._html import save_html
from timemetric.io._join import join_by_id
from timemetric.io._json import load_json, load_provenance, save_json
from timemetric.io._provenance import InputFile, Provenance
from timemetric.io._read import read_table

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
