"""Imports point one way: from the leaves in, and from later leaves to earlier ones."""

import ast
import graphlib
from pathlib import Path

import timemetric as tm

PACKAGE = Path(tm.__file__).parent
MAY_IMPORT = {
    "datasets": set(),
    "simulate": set(),
    "models": set(),
    "plots": set(),
    "compat": {"models", "plots"},
    "io": {"plots"},
    "validation": {"compat", "models", "io"},
    "_cli": {"datasets", "models", "io", "validation"},
    "__main__.py": {"_cli"},
}


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, (ast.Import, ast.ImportFrom)):
            for alias in node.names:
                top, *rest = f"{getattr(node, 'module', '')}.{alias.name}".strip(".").split(".")
                yield from rest[:1] if top == "timemetric" else ()


def test_nothing_inward_imports_a_leaf():
    for path in PACKAGE.rglob("*.py"):
        part = path.relative_to(PACKAGE).parts[0]
        leaves = set(imported_parts(path)).intersection(MAY_IMPORT) - {part}
        assert leaves <= MAY_IMPORT.get(part, set()), path


def imported_modules(path, modules):
    """Also those under `TYPE_CHECKING`, or inside a function."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, (ast.Import, ast.ImportFrom)):
            for alias in node.names:
                base = getattr(node, "module", None)
                names = (f"{base}.{alias.name}", base) if base else (alias.name,)
                yield from [name for name in names if name in modules][:1]


def test_no_import_runs_in_a_circle():
    modules = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): path
        for path in PACKAGE.rglob("*.py")
    }
    # The top package loads its leaves on first use, and the compiled core has no source here.
    del modules["timemetric"]
    graph = {name: set(imported_modules(path, modules)) for name, path in modules.items()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(modules) > 100
