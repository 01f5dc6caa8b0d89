"""Turn the bytes of a file into text."""

import codecs
import re
from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa

from timemetric._checks.arrays import offence
from timemetric._errors import InputError
from timemetric.io._reading import arrow, formats
from timemetric.io._reading.options import ReadOptions, loosely

# UTF-32's mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_EAST_ASIAN = ("cp932", "gb18030", "cp949", "cp950")
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *(*_EAST_ASIAN, "mac_roman", "cp850"),
)
_NOT_ASCII = re.compile(rb"[\x80-\xff]+")
_MIXED = "utf-8 mixed with cp1252"
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}
_SAMPLE_BYTES = 1 << 18
_CONTROL = re.compile("[\x01-\x08\x0e-\x19]")


def as_utf8(name: str, data: bytes, options: ReadOptions) -> tuple[bytes, str, list[str]]:
    """The text in UTF-8, the encoding that it had, and a note if that is a guess."""
    encoding = options.encoding or _marked(data)
    if len(_CONTROL.findall(_start(data, encoding or "latin-1"))) > 20:
        raise formats.unsupported(name, "binary data of an unknown kind")
    if encoding in (None, "utf-8") and _is_utf8(data):
        return data.removeprefix(codecs.BOM_UTF8), "utf-8", []
    notes = []
    if encoding is None:
        encoding = _guess(data.splitlines(), options)
        notes.append(_guess_note(name, encoding, options))
    text = _text(name, data, encoding, options).removeprefix("\ufeff")
    return text.encode(errors="backslashreplace"), encoding, notes


def _text(name: str, data: bytes, encoding: str, options: ReadOptions) -> str:
    if encoding == _MIXED:
        return data.decode(errors="surrogateescape").translate(_STRAY_BYTES)
    option = options.spelled("encoding")
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        where = f" near line {line}" if b"\n" in data else ""
        raise InputError(
            f"{name} must be {encoding} throughout, got the byte 0x{data[error.start]:02x}{where}. "
            f"Save it again as UTF-8, or give its code page with {option}."
        ) from None
    except (LookupError, ValueError):
        remedy = "Examples are utf-8, utf-16 and cp1252."
        raise offence(option, "name a text encoding", encoding, (), remedy) from None


def decoded_cells(
    name: str, cells: Sequence[bytes | None], options: ReadOptions, cautions: dict[str, str]
) -> list[str | None]:
    """The names or one column of a binary file that does not record its code page."""
    distinct = [cell for cell in dict.fromkeys(cells) if cell is not None]
    encoding = options.encoding or "utf-8"
    if options.encoding is None and not _is_utf8(b"\n".join(distinct)):
        encoding = _guess(distinct, options)
        cautions[f"encoding {encoding}"] = _guess_note(name, encoding, options)
    texts = {cell: _text(name, cell, encoding, options) for cell in distinct}
    return [None if cell is None else texts[cell] for cell in cells]


def _guess_note(name: str, encoding: str, options: ReadOptions) -> str:
    return (
        f"{name} is not UTF-8, and was read as {encoding}, which is a guess. Numbers do not depend "
        f"on it; if names look wrong, give the code page with {options.spelled('encoding')}."
    )


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 has a zero byte beside each digit and separator, always on the same side.
    even, odd = data[:2000:2], data[1:2000:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def _start(data: bytes, encoding: str) -> str:
    try:
        return data[:2000].decode(encoding, "replace")
    except (LookupError, ValueError):
        return ""


def _is_utf8(data: bytes) -> bool:
    """Checked in place: as Python's text, a large file could take four times its size."""
    try:
        arrow.view(data, np.array([0, len(data)], np.int64)).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _guess(lines: Iterable[bytes], options: ReadOptions) -> str:
    telling = b"\n".join(dict.fromkeys(line for line in lines if not line.isascii()))
    page = _code_page(telling, options)
    strays = _NOT_ASCII.sub(lambda run: b"x" if _decoded(run[0], "utf-8") else run[0], telling)
    # Western text is never UTF-8 by chance. Read as one code page, Zürich would be two groups.
    is_mixed = strays != telling and page not in _EAST_ASIAN
    return _MIXED if is_mixed and _code_page(strays, options) == "cp1252" else page


def _code_page(telling: bytes, options: ReadOptions) -> str:
    """The code page that spells the user's words, or else the one that reads most like text."""
    from charset_normalizer import from_bytes

    possible = [page for page in _CODE_PAGES if _decoded(telling, page) is not None]
    words = [loosely(word) for word in options.columns + options.labels if not word.isascii()]
    if words:
        texts = {page: loosely(telling.decode(page)) for page in possible}
        spelled = {page: sum(word in text for word in words) for page, text in texts.items()}
        if any(spelled.values()):
            return max(possible, key=spelled.__getitem__)
    matches = from_bytes(telling[:_SAMPLE_BYTES].rsplit(b"\n", 1)[0], cp_isolation=possible)
    best = matches.best()
    # A few accents fit many code pages equally well, and the Western one is the most common.
    western = [match for match in matches if "cp1252" in match.could_be_from_charset]
    if (
        best is None
        or best.encoding not in possible
        or (western and western[0].chaos <= best.chaos)
    ):
        return possible[0]
    return best.encoding
