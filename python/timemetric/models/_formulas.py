"""The names that an R formula reads."""

import re

# A string; a call's opening; a bracket; or a name, in backticks or bare, that is not an argument's.
_TOKEN = re.compile(
    r""" "[^"]*" | '[^']*' | (?P<call>[^\W\d][\w.]*)\s*\( | (?P<bracket>[()])
    | `(?P<quoted>[^`]+)` | (?P<bare>(?:[^\W\d]|\.(?!\d))[\w.]*+)(?!\s*=(?!=)) | [\w.]+ """,
    re.VERBOSE,
)
# These leave a column as it is, so it is still a term by itself.
_IDENTITY = re.compile(r"\b(?:I|identity)\(\s*(`[^`]+`|[\w.]+)\s*\)")
_NAME, _NUMBER = r"(`[^`]+`|[^\W\d][\w.]*)", r"-?\.?\d[\d.]*"
_BOUNDED = re.compile(rf"{_NAME}\s*[<>]=?\s*{_NUMBER}|(?<![\w.]){_NUMBER}\s*[<>]=?\s*{_NAME}")


def bounded(terms: str) -> list[str]:
    """The names that are compared with a number by size. As text, "10" would lie below 5.

    >>> bounded("I(age >= 65) + I(5 < `a b`) + I(sex == 1)")
    ['age', 'a b']
    """
    return [(left or right).strip("`") for left, right in _BOUNDED.findall(terms)]


def uses(terms: str) -> dict[str, set[str]]:
    """For each name, the functions that take it; "" where it is a term by itself.

    >>> {name: sorted(calls) for name, calls in uses("x * g + log(x) + strata(`a b`)").items()}
    {'x': ['', 'log'], 'g': [''], 'a b': ['strata']}
    """
    found: dict[str, set[str]] = {}
    calls = [""]
    for token in _TOKEN.finditer(_IDENTITY.sub(r"\1", terms)):
        if token["call"] or token["bracket"] == "(":
            calls.append(token["call"] or calls[-1])
        elif token["bracket"]:
            calls = calls[:-1] or [""]
        elif name := token["quoted"] or token["bare"]:
            found.setdefault(name, set()).add(calls[-1])
    return found
