"""The `timemetric` command. Each command imports what it needs, so that help comes quickly."""

import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from timemetric._cli import _console
from timemetric._errors import InputError

_BAD_INPUT = 2


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run a command, and exit: with 0, with 1 if validation misses, or with 2 on an error."""
    from timemetric._cli._app import app

    arguments = list(map(_console.readable, sys.argv[1:] if arguments is None else arguments))
    _console.prepare()
    try:
        app(arguments, prog_name="timemetric", obj=arguments, windows_expand_args=False)
    except SystemExit as stop:
        # Typer exits with 1 when the pipe that it prints the help into is closed.
        if isinstance(stop.__context__, BrokenPipeError):
            sys.exit(0)
        raise
    except (InputError, ImportError) as error:
        _console.tell("error", str(error))
    except OSError as error:
        where = f"{os.fsdecode(error.filename)}: " if error.filename else ""
        _console.tell("error", f"{where}{error.strerror or error}.")
    except MemoryError:
        _console.tell("error", "out of memory. Use fewer rows, columns or replicates.")
    sys.exit(_BAD_INPUT)
