"""Turn what users pass into arrays that the core can borrow, or say what is wrong with it."""

import numbers
import sys
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from timemetric._checks.tensors import from_tensor
from timemetric._errors import InputError

Floats: TypeAlias = NDArray[np.float64]

_FLOAT64 = np.dtype(np.float64)
_NATIVE_FLOATS = (_FLOAT64, np.dtype(np.float32))
_FILL_IN = "Correct or impute the value: leaving subjects out can bias the result."
_LONGEST_SHOWN = 200


def number(value: Any) -> str:
    """A number as a message shows it: whole numbers bare, others with every digit."""
    return repr(float(value)).removesuffix(".0")


def is_numeric(value: object) -> bool:
    """Whether `number` can show it. NumPy counts a duration among its integers."""
    return isinstance(value, (float, np.floating, np.integer)) and not isinstance(
        value, np.timedelta64
    )


def require(name: str, values: NDArray[Any], ok: NDArray[np.bool_], rule: str, remedy: str) -> None:
    """Raise for the first of `values` where `ok` is false: "`name` must `rule`, got ..."."""
    if not ok.all():
        where = np.unravel_index(np.argmin(ok), ok.shape)
        raise offence(name, rule, values[where], tuple(map(int, where)), remedy)


def offence(name: str, rule: str, value: Any, where: tuple[int, ...], remedy: str) -> InputError:
    """The error for one value, at `where`, that breaks a rule."""
    shown = number(value) if is_numeric(value) else repr(value)
    if len(shown) > _LONGEST_SHOWN:
        shown = f"{shown[: _LONGEST_SHOWN // 2]}..."
    if len(where) == 2:
        shown += f" at row {where[0]}, column {where[1]}"
    elif where:
        shown += f" at position {', '.join(map(str, where))}"
    return InputError(f"{name} must {rule}, got {shown}. {remedy}")


def real_array(name: str, values: ArrayLike) -> NDArray[Any]:
    """`values` as an array of some real dtype, not copied if it is one. Missing values are NaN."""
    if type(values) is np.ndarray and values.dtype is _FLOAT64:
        return values
    if type(values) is getattr(sys.modules.get("pandas"), "Series", None):
        # The other ways to its numbers take longer than a small metric does.
        plain = values.values  # type: ignore[union-attr]
        values = plain if type(plain) is np.ndarray else values
    if type(values) is not np.ndarray:
        refuse_lazy(name, values)
        refuse_masked(name, values)
        values = _without_nullable_dtypes(from_tensor(values))
        try:
            values = np.asarray(values)
        except ValueError as error:
            raise InputError(
                f"{name} must be a rectangular array of numbers, got rows of unequal lengths. "
                "Give every subject the same number of values."
            ) from error
    if values.dtype.kind in "fiub":
        return values
    if values.dtype.kind in "OUST":
        return _from_objects(name, values.astype(object))
    remedy = "Convert it to real numbers."
    if values.dtype.kind in "mM":
        remedy = "Give durations as numbers, such as (end - start) / np.timedelta64(1, 'D')."
    raise InputError(f"{name} must hold real numbers, got dtype {values.dtype}. {remedy}")


def vector(name: str, values: ArrayLike, also: np.dtype[Any] | None = None) -> Floats:
    """`values` as a contiguous float64 vector, not copied if it is one or is one of `also`."""
    array = values if type(values) is np.ndarray else real_array(name, values)
    if (array.dtype is _FLOAT64 or array.dtype is also) and array.strides == (8,):
        return array
    require_flat(name, array := real_array(name, array))
    return as_float64(array)


def finite_vector(name: str, values: ArrayLike) -> Floats:
    """As `vector`, with no NaN or infinity."""
    array = vector(name, values)
    require(name, array, np.isfinite(array), "be finite", _FILL_IN)
    return array


def indicator(name: str, values: ArrayLike, remedy: str) -> NDArray[np.bool_]:
    """A vector of booleans, or of 0 and 1, as booleans."""
    array = vector(name, values)
    require(name, array, (array == 0) | (array == 1), "be 0 or 1", remedy)
    return array.astype(bool)


def as_float64(array: NDArray[Any]) -> Floats:
    """A real array as C-ordered, aligned float64, not copied if it is so already."""
    if array.dtype is _FLOAT64 and array.flags.c_contiguous and array.flags.aligned:
        return array
    if array.itemsize > 8:
        # A long double past the range becomes infinite, which the caller's rules then refuse.
        with np.errstate(over="ignore"):
            return array.astype(_FLOAT64, order="C")
    return array.astype(_FLOAT64, order="C")


def is_borrowable(array: NDArray[Any]) -> bool:
    """Whether the core can read `array` where it lies."""
    return array.dtype in _NATIVE_FLOATS and array.flags.aligned


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A view of `array` that cannot be written through."""
    view = array.view()
    view.flags.writeable = False
    return view


def same_length(arrays: Mapping[str, Any]) -> None:
    """Raise unless the named arrays (None is skipped) have one entry per subject each."""
    lengths = {name: len(array) for name, array in arrays.items() if array is not None}
    if len(set(lengths.values())) > 1:
        got = ", ".join(f"{length} for {name}" for name, length in lengths.items())
        raise InputError(
            f"{' and '.join(lengths)} must have the same length, got {got}. "
            "Give each one entry per subject, in the same order."
        )


def index_of(values: object) -> Any:
    """The row index of a pandas Series or DataFrame, and None for anything else."""
    if type(values) is np.ndarray:
        return None
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(values, (pandas.Series, pandas.DataFrame)):
        return values.index
    return None


def common_index(indexes: Mapping[str, Any]) -> Any:
    """The pandas index that the named inputs share; those without one (None) go by position."""
    first_name, first = "", None
    for name, index in indexes.items():
        if index is None or index is first:
            continue
        if first is None:
            first_name, first = name, index
        elif not index.equals(first) and len(index) == len(first):
            pairs = enumerate(zip(first, index, strict=True))
            at, (left, right) = next(
                (pair for pair in pairs if repr(pair[1][0]) != repr(pair[1][1])),
                (0, (first[0], index[0])),
            )
            raise InputError(
                f"{first_name} and {name} must have the same pandas index, got {left!r} and "
                f"{right!r} at position {at}. Align them with .loc or .reindex, or pass "
                ".to_numpy() to pair them by position."
            )
    return first


def whole_number(name: str, value: Any, least: int) -> int:
    """`value` as an int, if it is a whole number from `least` on."""
    usable = isinstance(value, numbers.Real) and not isinstance(value, (bool, np.timedelta64))
    if not (usable and least <= value < 2**64 and value == int(value)):
        rule = f"be a whole number of at least {least}"
        raise offence(name, rule, value, (), f"Pass an int, such as {name}={max(least, 1)}.")
    return int(value)


def require_flat(name: str, array: NDArray[Any]) -> None:
    if array.ndim != 1:
        remedy = "Pass a flat sequence, such as a single column."
        raise InputError(f"{name} must be one-dimensional, got shape {array.shape}. {remedy}")


def _without_nullable_dtypes(values: Any) -> Any:
    """NumPy would see pandas' nullable numbers as objects, to be converted one by one."""
    if index_of(values) is not None:
        dtypes = set(values.dtypes) if values.ndim == 2 else {values.dtype}
        plain = len(dtypes) == 1 and all(isinstance(dtype, np.dtype) for dtype in dtypes)
        if not plain and all(dtype.kind in "fiub" for dtype in dtypes):
            return values.to_numpy(dtype=np.float64, na_value=np.nan)
    return values


def refuse_lazy(name: str, values: object) -> None:
    if type(values).__name__ == "LazyFrame":
        raise InputError(f"{name} must be in memory, got a LazyFrame. Call its .collect() first.")


def refuse_masked(name: str, values: object) -> None:
    masked = sys.modules.get("numpy.ma")
    if masked is not None and isinstance(values, masked.MaskedArray) and masked.is_masked(values):
        where = tuple(map(int, np.argwhere(masked.getmaskarray(values))[0]))
        raise offence(name, "have no masked entry", masked.masked, where, _FILL_IN)


def _from_objects(name: str, values: NDArray[Any]) -> Floats:
    pandas = sys.modules.get("pandas")
    missing = None if pandas is None else pandas.NA
    converted = np.empty(values.shape)
    for where, value in np.ndenumerate(values):
        if value is None or value is missing:
            converted[where] = np.nan
        elif isinstance(value, (numbers.Real, np.bool_, Decimal)) and not isinstance(
            value, np.timedelta64
        ):
            too_large = isinstance(value, int) and abs(value) > sys.float_info.max
            converted[where] = np.inf if too_large else float(value)
        else:
            if callable(value):
                remedy = "For step functions, use models.curves_from_step_functions."
                raise offence(name, "hold numbers", type(value), where, remedy)
            raise offence(name, "hold numbers", value, where, "Convert it to numbers first.")
    return converted
