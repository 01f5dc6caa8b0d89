"""What it takes to make a report again: its inputs, options and software."""

from __future__ import annotations

import contextlib
import datetime
import functools
import hashlib
import os
import platform
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path

from timemetric._core import __version__
from timemetric.io._paths import FilePath

_DEPENDENCIES = (
    *("numpy", "pandas", "scipy", "survival", "matplotlib", "jinja2", "typer", "rich"),
    *("charset-normalizer", "pyarrow", "pyreadstat", "python-calamine", "rdata"),
)


@dataclass(frozen=True)
class InputFile:
    """A file that a report was made from.

    Attributes:
        path: As it was given.
        sha256: Of its bytes, in hexadecimal.
        size: In bytes.
        read_as: Its format, encoding and separator, or its sheet.
        notes: What the reader guessed or skipped.
    """

    path: str
    sha256: str
    size: int
    read_as: str = ""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Provenance:
    """How a report came about. Make one with `collect`.

    Attributes:
        created: The time in UTC, as ISO 8601.
        software: The platform, and the versions of Python, timemetric and its dependencies.
        inputs: The files that were read. No report is written over one.
        options: Choices that `Report.settings` does not hold, such as the columns used.
        command: The command line, if there was one.
        dropped_subjects: How many subjects were left out for a missing value.
    """

    created: str
    software: Mapping[str, str]
    inputs: tuple[InputFile, ...] = ()
    options: Mapping[str, str] = field(default_factory=dict)
    command: str | None = None
    dropped_subjects: int = 0

    @classmethod
    def collect(
        cls,
        *,
        inputs: Iterable[FilePath | InputFile] = (),
        options: Mapping[str, object] | None = None,
        command: str | None = None,
        dropped_subjects: int = 0,
    ) -> Provenance:
        """Record the time and the software, and hash each of the files `inputs`."""
        sources = [inputs] if isinstance(inputs, (str, os.PathLike)) else inputs
        return cls(
            datetime.datetime.now(datetime.UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
            software_versions(),
            tuple(file if isinstance(file, InputFile) else _hashed(file) for file in sources),
            {str(name): str(value) for name, value in (options or {}).items()},
            command,
            int(dropped_subjects),
        )


def software_versions() -> dict[str, str]:
    """timemetric, Python, the platform, and then each dependency that is installed."""
    versions = {
        "timemetric": __version__,
        "python": f"{platform.python_version()} ({platform.python_implementation()})",
        "platform": platform.platform(),
    }
    return versions | _dependency_versions()


@functools.cache
def _dependency_versions() -> dict[str, str]:
    versions = {}
    for name in _DEPENDENCIES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def input_paths(provenance: Provenance | None) -> list[str]:
    return [file.path for file in provenance.inputs] if provenance else []


def _hashed(path: FilePath) -> InputFile:
    with Path(path).open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
        return InputFile(os.fspath(path), digest, file.tell())
