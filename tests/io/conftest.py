import functools
import shlex
import types

import pytest
import typer.main

from timemetric._cli import main

# Typer builds the command anew for each call, which takes longer than most calls do.
_BUILT_ONCE = functools.cache(typer.main.get_command)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run `timemetric` in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(typer.main, "get_command", _BUILT_ONCE)

    def run(arguments):
        with pytest.raises(SystemExit) as stop:
            main(shlex.split(arguments))
        out, err = capsys.readouterr()
        return types.SimpleNamespace(code=stop.value.code, out=out, err=err)

    return run
