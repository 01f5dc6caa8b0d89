"""Results go to standard output and all else to standard error, under any locale."""

import codecs
import io
import os
import sys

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
    sys.stdout.write(text)
    sys.stdout.flush()


def tell(kind: str, message: str) -> None:
    print(f"{kind}: {printable(message)}", file=sys.stderr)
