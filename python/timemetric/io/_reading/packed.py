"""Unpack a compressed file, within the limit on a file's size."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from typing import Any

from timemetric.io._reading import formats, limits

_BLOCK_BYTES = 1 << 24
# R compresses with any of the first three, and compressed Dataset-JSON is a bare zlib stream.
_MARKS = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9]1AY&SY",
    "xz": rb"\xfd7zXZ\0",
    "zlib": rb"\x78[\x01\x9c\xda]",
}
_OPENERS: dict[str, Callable[[io.BytesIO], Any]] = {
    "gzip": gzip.open,
    "bzip2": bz2.open,
    "xz": lzma.open,
}


def unpacked(name: str, data: bytes) -> tuple[bytes, str | None]:
    """What the file holds, and how it was compressed."""
    kind = next((kind for kind, mark in _MARKS.items() if re.match(mark, data)), None)
    if kind is None or (kind == "zlib" and not _is_zlib(data)):
        return data, None
    content = io.BytesIO()
    with formats.reading(name, kind):
        for block in _inflated(data) if kind == "zlib" else _blocks(kind, data):
            content.write(block)
            limits.check(name, content.tell(), limits.MOST_BYTES, "bytes when unpacked")
    return content.getvalue(), kind


def _blocks(kind: str, data: bytes) -> Iterator[bytes]:
    with _OPENERS[kind](io.BytesIO(data)) as file:
        while block := file.read(_BLOCK_BYTES):
            yield block


def _is_zlib(data: bytes) -> bool:
    """Its mark is short enough to be the start of a name, such as xœ in a Western code page."""
    try:
        return zlib.decompressobj().decompress(data[:4000], 100).lstrip().startswith(b"{")
    except zlib.error:
        return False


def _inflated(data: bytes) -> Iterator[bytes]:
    stream = zlib.decompressobj()
    while block := stream.decompress(data, _BLOCK_BYTES):
        yield block
        data = stream.unconsumed_tail
    if not stream.eof:
        raise EOFError("it breaks off")
