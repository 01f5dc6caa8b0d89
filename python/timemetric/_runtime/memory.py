"""Work that depends on the options alone is done once, since it would outweigh a small sample."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

_Value = TypeVar("_Value")


def remembered(function: Callable[..., _Value]) -> Callable[..., _Value]:
    """`functools.lru_cache` that also takes arguments which are no keys, such as a list."""
    cached = functools.lru_cache(maxsize=256, typed=True)(function)

    def call(*arguments: Any) -> _Value:
        try:
            return cached(*arguments)
        except TypeError:
            pass
        return function(*arguments)

    return call
