"""The public names and signatures. A released one is never removed or changed, only added to."""

import dataclasses
import importlib
import inspect
import re
from pathlib import Path

import typer

import timemetric as tm
from timemetric._cli._app import app
from timemetric._metrics.metric import DECLARED

PINNED = Path(__file__).with_name("api.txt")


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in parameters if each.name[0] != "_"]
    return re.sub(r"<function (\w+) at \w+>", r"\1", str(inspect.Signature(bare)))


def members(path, kind):
    if issubclass(kind, Exception):
        yield f"{path}: {kind.__base__.__name__}"
        return
    if dataclasses.is_dataclass(kind):
        yield from (f"{path}.{f.name}" for f in dataclasses.fields(kind) if f.name[0] != "_")
    generated = dataclasses.is_dataclass(kind) and kind.__dataclass_params__.init
    yield path if generated or kind.__init__ is object.__init__ else path + signature(kind)
    for base in (base for base in kind.__mro__ if base.__module__.startswith("timemetric")):
        for name, value in vars(base).items():
            if name[0] != "_" and isinstance(value, property):
                yield f"{path}.{name}"
            elif name[0] != "_" and inspect.isroutine(value):
                yield f"{path}.{name}{signature(getattr(kind, name))}"


def api():
    for module in ("timemetric", *(f"timemetric.{name}" for name in tm._SUBMODULES)):
        loaded = importlib.import_module(module)
        for name in loaded.__all__:
            value, path = getattr(loaded, name), f"{module}.{name}"
            if inspect.isclass(value):
                yield from members(path, value)
            elif callable(value) and value.__name__ != name:
                yield f"{path} = {value.__name__}"
            else:
                yield path + (signature(value) if callable(value) else "")
    for record in (tm._report.Cohort, tm._report.FollowUp, tm._report.Settings):
        yield f"timemetric.Report: {record.__name__}({', '.join(record._fields)})"
    for name, command in typer.main.get_command(app).commands.items():
        for parameter in command.params:
            yield f"$ timemetric {name} {' '.join(parameter.opts + parameter.secondary_opts)}"


def test_the_public_api_is_as_pinned():
    assert sorted(set(api())) == PINNED.read_text("utf-8").splitlines()


def test_modules_show_no_other_public_name():
    for module in (tm, *(getattr(tm, name) for name in tm._SUBMODULES)):
        own = {
            name
            for name, value in vars(module).items()
            if name[0] != "_" and getattr(value, "__module__", "").startswith("timemetric")
        }
        assert own <= set(module.__all__)


def test_every_measure_of_the_core_has_its_function():
    assert set(DECLARED) == set(tm._core.MEASURES) <= set(tm.__all__)


def test_each_docstring_lists_its_own_arguments():
    functions = (getattr(tm, name) for name in tm.__all__)
    for function in filter(inspect.isfunction, functions):
        listed = re.findall(r"^    (\w+): ", inspect.getdoc(function).partition("Args:")[2], re.M)
        assert listed == list(inspect.signature(function).parameters), function.__name__


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in sorted(set(api()))), "utf-8")
