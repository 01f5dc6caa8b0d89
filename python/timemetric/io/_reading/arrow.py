"""Pass between Arrow and NumPy by their buffers.

`pa.array`, `pa.scalar` and `to_numpy` each load pandas, which takes longer than a small study does.
"""

from array import array as typed_array
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from timemetric._checks.arrays import Floats

Array: TypeAlias = Any
Mask: TypeAlias = NDArray[np.bool_]
Positions: TypeAlias = NDArray[np.intp]

TEXT = pa.large_string()
_BLOCK_BYTES = 1 << 20


class GrowingText:
    """Texts gathered in one buffer as they come. Joining pieces later would hold each twice."""

    def __init__(self) -> None:
        self.data, self.offsets = bytearray(), typed_array("q", [0])

    def write(self, text: str) -> None:
        self.data += text.encode()
        self.offsets.append(len(self.data))

    def extend(self, cells: Array) -> None:
        offsets, data = _stored(cells)
        self.offsets.frombytes((offsets[1:] - offsets[0] + len(self.data)).tobytes())
        self.data += data

    def array(self) -> Array:
        return view(self.data, np.frombuffer(self.offsets, np.int64))


def owned(data: bytes | memoryview) -> Any:
    """A file over a copy of `data`. Arrow's threads must not hold Python's memory as it exits."""
    buffer = pa.allocate_buffer(len(data))
    memoryview(buffer).cast("B")[:] = data
    return pa.BufferReader(buffer)


def view(data: bytes | bytearray, offsets: NDArray[np.int64]) -> Array:
    """The stretches of `data` from each offset to the next, as text, in place."""
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    return pa.Array.from_buffers(TEXT, len(offsets) - 1, buffers)


def texts(values: Sequence[str | None]) -> Array:
    encoded = [(value or "").encode(errors="backslashreplace") for value in values]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    absent = np.array([value is None for value in values], bool)
    return without(view(b"".join(encoded), offsets), absent)


def from_numpy(values: NDArray[Any]) -> Array:
    data = np.packbits(values, bitorder="little") if values.dtype == bool else values
    buffers = [None, pa.py_buffer(np.ascontiguousarray(data))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


def without(array: Array, absent: Mask) -> Array:
    """`array` with nulls where `absent` is true."""
    if not absent.any():
        return array
    return pc.if_else(from_numpy(absent), pa.nulls(len(array), array.type), array)


def mask(array: Array) -> Mask:
    """True or false, and false for a null."""
    if array.null_count:
        array = pc.and_kleene(array, pc.is_valid(array))
    return _values(pc.cast(array, pa.uint8()), np.uint8).astype(bool)


def nulls(array: Array) -> Mask:
    return mask(pc.is_null(array)) if array.null_count else np.zeros(len(array), bool)


def floats(array: Array) -> Floats:
    """Numbers, or text that plainly is numbers, with NaN for a null."""
    values = _values(pc.cast(array, pa.float64(), safe=False), np.float64).copy()
    if array.null_count:
        values[nulls(array)] = np.nan
    return values


def positions(array: Array) -> Positions:
    """Whole numbers, with -1 for a null."""
    values = _values(pc.cast(array, pa.int64()), np.int64).astype(np.intp)
    if array.null_count:
        values[nulls(array)] = -1
    return values


def take(array: Array, rows: Positions) -> Array:
    """The values at `rows`, and a null for -1."""
    return array.take(without(from_numpy(rows), rows < 0))


def distinct(array: Array) -> tuple[Positions, list[Any]]:
    """Each value's place, or -1 for a null, among the distinct ones in order of appearance."""
    encoded = pc.dictionary_encode(array)
    return positions(encoded.indices), encoded.dictionary.to_pylist()


def mapped(array: Array, spell: Callable[[Any], str | None]) -> Array:
    """`spell` of each value, called once for each distinct one."""
    places, values = distinct(array)
    return take(texts([spell(value) for value in values]), places)


def among(array: Array, values: Sequence[str]) -> Mask:
    return mask(pc.is_in(array, value_set=texts(values)))


def matches(array: Array, pattern: str) -> Mask:
    """Where the whole text fits `pattern`, in RE2's syntax."""
    return mask(pc.match_substring_regex(array, f"^(?:{pattern})$"))


def may_hold(array: Array, characters: str) -> bool:
    """False only if no text has any of these ASCII characters. Far quicker than a match."""
    stored = np.frombuffer(_stored(array)[1], np.uint8)
    blocks = (stored[start : start + _BLOCK_BYTES] for start in range(0, len(stored), _BLOCK_BYTES))
    return any((block == ord(character)).any() for block in blocks for character in characters)


def _stored(array: Array) -> tuple[NDArray[np.int64], memoryview]:
    """The offsets of some texts, and the bytes from the first offset to the last."""
    _, offsets, data = array.buffers()
    if not len(array):
        return np.zeros(1, np.int64), memoryview(b"")
    own = np.frombuffer(offsets, np.int64, array.offset + len(array) + 1)[array.offset :]
    return own, memoryview(data or b"")[own[0] : own[-1]]


def _values(array: Array, dtype: type[np.generic]) -> NDArray[Any]:
    if not len(array):
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, array.offset + len(array))[array.offset :]
