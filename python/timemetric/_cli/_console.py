"""Results go to standard output and all else to standard error, under any locale."""

import codecs
import io
import os
import sys
from pathlib import Path
from typing import TextIO

from timemetric._checks.text import printable


def prepare() -> None:
    """Let "R²" and users' names be printed, whatever the terminal can show."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_ascii = codecs.lookup(stream.encoding).name == "ascii"
            stream.reconfigure(encoding="utf-8" if is_ascii else None, errors="backslashreplace")


def readable(argument: str) -> str:
    """Under an ASCII locale, what was typed in UTF-8 arrives undecoded. Paths can stay so."""
    if sys.getfilesystemencoding() != "ascii" or os.sep in argument or os.path.lexists(argument):
        return argument
    return os.fsencode(argument).decode(errors="surrogateescape")


def show(text: str, *, as_utf8: bool = False) -> None:
    if as_utf8 and isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    _write(sys.stdout, text)


def tell(kind: str, message: str) -> None:
    _write(sys.stderr, f"{kind}: {printable(message)}\n")


def _write(stream: TextIO, text: str) -> None:
    """A reader that has had enough, as `head` has, changes neither the work nor the exit code."""
    try:
        stream.write(text)
        stream.flush()
    except BrokenPipeError:
        # Python flushes once more as it exits.
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
