"""Write a file whole or not at all, and never over an input."""

import os
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

from timemetric._errors import InputError

FilePath: TypeAlias = str | os.PathLike[str]


def is_same_file(first: FilePath, second: FilePath) -> bool:
    """Under any spelling or link, and whether or not it exists yet."""
    try:
        return Path(first).samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


def check_target(path: FilePath, inputs: Iterable[FilePath] = ()) -> Path:
    """The file that `path` leads to, if it may be written. Call this before long work."""
    target = Path(os.path.realpath(path))
    problem = None
    if any(is_same_file(target, source) for source in inputs):
        problem = "is an input"
    elif Path(path).exists() and not target.is_file():
        problem = "is a folder or a device"
    elif not target.parent.is_dir():
        problem = "lies in a folder that does not exist"
    elif not os.access(target.parent, os.W_OK) or (
        target.exists() and not os.access(target, os.W_OK)
    ):
        problem = "is write-protected"
    if problem:
        raise InputError(
            f"output must go to a file of its own, got {os.fspath(path)}, which {problem}. "
            "Choose another name."
        )
    return target


def write_text(path: FilePath, text: str, inputs: Iterable[FilePath] = ()) -> None:
    """Write UTF-8 beside the target, then rename: a failure leaves the old file as it was."""
    target = check_target(path, inputs)
    draft = target.with_name(f".timemetric-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            file.write(text.encode(errors="backslashreplace"))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error
    finally:
        draft.unlink(missing_ok=True)
