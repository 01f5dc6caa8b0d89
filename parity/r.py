"""Run R code through rpy2, with NumPy arrays in and out."""

import functools
import os
import shutil

import numpy as np

from tests.optional import require, unavailable


def is_installed():
    return shutil.which("R") is not None


@functools.cache
def session():
    if not is_installed():
        unavailable("R is not installed")
    # The ABI mode needs none of R's development libraries.
    os.environ.setdefault("RPY2_CFFI_MODE", "ABI")
    robjects = require("rpy2.robjects")
    # Compiling a function takes longer than the few calls that it gets here.
    robjects.r("compiler::enableJIT(0)")
    return robjects


def has_package(name):
    return bool(session().r(f'nzchar(system.file(package = "{name}"))')[0])


def run(code, packages=(), **variables):
    """The value of `code` with `variables` bound: an array, or a dict for a named list."""
    for name in packages:
        _attach(name)
    function = _function(f"function({', '.join(variables)}) {{\n{code}\n}}")
    return _from_r(function(*map(_to_r, variables.values())))


@functools.cache
def _attach(name):
    if not has_package(name):
        unavailable(f"the R package {name} is not installed")
    session().r(f"suppressPackageStartupMessages(library({name}))")


@functools.cache
def _function(source):
    return session().r(source)


def _to_r(value):
    robjects = session()
    array = np.asarray(value)
    if array.dtype.kind == "U":
        return robjects.StrVector(array.ravel().tolist())
    flat = robjects.FloatVector(array.astype(float).ravel(order="F").tolist())
    return robjects.r.matrix(flat, nrow=len(array)) if array.ndim == 2 else flat


def _from_r(value):
    if isinstance(value, session().ListVector):
        return {name: _from_r(item) for name, item in value.items()}
    return np.array(value)
