"""The arithmetic in which a worked case states its expected values. It uses only `math`."""

import ast
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

_OPERATIONS: dict[Any, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    **{name: getattr(math, name) for name in ("exp", "log", "sqrt", "sin", "cos")},
    "Phi": lambda x: math.erfc(-x / math.sqrt(2)) / 2,
}


def value(text: str, names: Mapping[str, float]) -> float | str:
    """A formula's value. Any other text stays as it is."""
    try:
        return _evaluated(ast.parse(text, mode="eval").body, {"nan": math.nan, **names})
    except (SyntaxError, KeyError):
        return text


def _evaluated(node: ast.expr, names: Mapping[str, float]) -> float:
    match node:
        case ast.Constant(int() | float() as number):
            return float(number)
        case ast.Name(name):
            return names[name]
        case ast.UnaryOp(ast.USub(), operand):
            return -_evaluated(operand, names)
        case ast.BinOp(left, sign, right):
            return _OPERATIONS[type(sign)](_evaluated(left, names), _evaluated(right, names))
        case ast.Call(ast.Name(name), [argument], []):
            return _OPERATIONS[name](_evaluated(argument, names))
    raise SyntaxError
