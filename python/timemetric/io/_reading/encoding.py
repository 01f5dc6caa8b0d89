"""Turn the bytes of a text file into text."""

import codecs
import re

from timemetric._checks.arrays import offence
from timemetric._errors import InputError
from timemetric.io._reading.options import ReadOptions, loosely

# UTF-32's mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp932", "gb18030", "cp949", "cp950", "mac_roman", "cp850"),
)
_SAMPLE_BYTES = 1 << 18
_CONTROL = re.compile("[\x01-\x08\x0e-\x19]")


def decode(name: str, data: bytes, options: ReadOptions) -> tuple[str, str, list[str]]:
    """The text, its encoding, and a note if that is a guess."""
    encoding = options.encoding or _marked(data)
    notes = []
    if encoding is None:
        encoding = "utf-8" if _decoded(data, "utf-8") is not None else _guess(data, options)
        if encoding != "utf-8":
            notes.append(guess_note(name, encoding, options))
    option = options.spelled("encoding")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{name} must be {encoding} throughout, got the byte 0x{data[error.start]:02x} near "
            f"line {line}. Save it again as UTF-8, or give its code page with {option}."
        ) from None
    except (LookupError, ValueError):
        remedy = "Examples are utf-8, utf-16 and cp1252."
        raise offence(option, "name a text encoding", encoding, (), remedy) from None
    if len(_CONTROL.findall(text, 0, 2000)) > 20:
        raise InputError(
            f"{name} must be CSV, TSV, xlsx, Parquet, XPT or sas7bdat, got binary data of another "
            "kind. Export the table in one of those formats."
        )
    return text.removeprefix("\ufeff"), encoding, notes


def guess_note(name: str, encoding: str, options: ReadOptions) -> str:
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


def _guess(data: bytes, options: ReadOptions) -> str:
    """The code page that spells the user's words, or else the one that reads most like text."""
    from charset_normalizer import from_bytes

    lines = dict.fromkeys(line for line in data.splitlines() if not line.isascii())
    telling = b"\n".join(lines)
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
