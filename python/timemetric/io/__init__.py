"""Read a study's files, and save reports as HTML, JSON or CSV."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from timemetric.io._provenance import InputFile, Provenance
    from timemetric.io._reading.frames import join_by_id, read_adtte, read_table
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

# Each is loaded on first use, so that the command line does not wait for pandas and Jinja.
_HOMES = {
    "_provenance": ("InputFile", "Provenance"),
    "_reading.frames": ("join_by_id", "read_adtte", "read_table"),
    "_writing.csv": ("save_csv",),
    "_writing.html": ("save_html",),
    "_writing.json": ("load_json", "load_provenance", "save_json"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"{__name__}.{home}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
