"""Tell a file's format from its first bytes, and name those that are not read."""

import contextlib
import re
from collections.abc import Iterator

from timemetric._errors import InputError

_READ = "CSV or other delimited text, xlsx, Parquet, SAS, Stata, SPSS, R data or Dataset-JSON"
_SAS = rb"\0{12}\xc2\xea\x81%s\xb3\x14\x11\xcf\xbd\x92\x08\0\x09\xc7\x31\x8c\x18\x1f\x10\x11"
_SUPPORTED = {
    "xlsx": rb"PK\x03\x04",
    "Parquet": rb"PAR1\x15",
    "XPT": rb"HEADER RECORD\*{7}LIB",
    "sas7bdat": _SAS % rb"\x60",
    # Before release 13: the format's number, the byte order, and a 1.
    "Stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "SPSS": rb"\$FL[23]@\(#\)",
    "R": rb"RD[XAB][23]\r?\n|X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0|A\r?\n[23](\r?\n\d{6}){2}",
}
_EXPORT = "Export the table as CSV or Parquet."
_UNPACK = "Unpack it first."
_BINARY = {
    rb"\xd0\xcf\x11\xe0": (
        "an old (xls) or password-protected Excel file",
        "Save it as plain xlsx.",
    ),
    rb"\*\*COMPRESSED\*\*": ("a SAS CPORT file", "Export it with the XPORT engine."),
    _SAS % rb"\x63": ("a SAS catalog (sas7bcat)", "Pass the data set that it belongs to."),
    rb"%PDF-": ("a PDF", "Export the table from its source."),
    rb".{0,80}SPSS PORT FILE": ("an SPSS portable file", "Save it as sav."),
    rb".{36}ENCRYPTEDSAV": ("an encrypted SPSS file", "Save it without a password."),
    rb"PARE\W": ("an encrypted Parquet file", "Save it without encryption."),
    rb"ARROW1\0|FEA1.*\0|\xff{4}..\0\0": ("an Arrow or Feather file", _EXPORT),
    rb"ORC[\0-\x08\x0a-\x1f]": ("an ORC file", _EXPORT),
    rb"Obj\x01": ("an Avro file", _EXPORT),
    rb"\x89HDF": ("an HDF5 file", _EXPORT),
    rb"CDF[\x01\x02\x05]": ("a NetCDF file", _EXPORT),
    rb"MATLAB \d\.\d MAT-file": ("a MATLAB file", _EXPORT),
    rb"\x93NUMPY": ("a NumPy array", _EXPORT),
    rb"\x80[\x02-\x05]": ("a Python pickle", _EXPORT),
    rb"SQLite format 3\0": ("an SQLite database", _EXPORT),
    rb".{8}DUCK.\0": ("a DuckDB database", _EXPORT),
    rb"\0\x01\0\0Standard (Jet|ACE)": ("an Access database", _EXPORT),
    rb"[\x03\x83\x8b].[\x01-\x0c][\x01-\x1f].{8}\0\0": ("a dBase file", _EXPORT),
    rb"\x0b\x0e\x0a[\x0c\xc1]": ("an R qs file", "Save the table with saveRDS."),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*": ("an image", "Pass the table's own file."),
    rb"\x28\xb5\x2f\xfd": ("a Zstandard archive", _UNPACK),
    rb"\x04\x22\x4d\x18": ("an LZ4 archive", _UNPACK),
    rb"7z\xbc\xaf": ("a 7z archive", _UNPACK),
    rb"Rar!\x1a": ("a RAR archive", _UNPACK),
    rb".{257}ustar[\0 ]": ("a tar archive", _UNPACK),
}
_TEXTUAL = {
    rb"\s*<(?i:!doctype html|html|table|head|body|meta|div)\b": ("an HTML page", _EXPORT),
    rb"\s*<(\?xml|!--|[\w:]+( [^<>]*)?>\s*<)": ("an XML file", _EXPORT),
    rb"\{\\rtf": ("an RTF document", "Export the table from its source."),
    rb"(%[^\n]*\n|\s)*@(?i:relation)\s": ("an ARFF file", _EXPORT),
    rb"(\S+ <-\s*)?structure\(list\(": ("R code", "Save the table with saveRDS."),
    rb"version https://git-lfs": ("a Git LFS pointer", "Fetch the file itself, with git lfs pull."),
}
# What a zip archive is, by a member's name.
_ZIPPED = {
    "workbook.bin": ("a binary Excel workbook (xlsb)", "Save it as xlsx."),
    "content.xml": ("an OpenDocument file (ods)", "Save it as xlsx."),
    "document.xml": ("a Word document", "Export the table from its source."),
    ".iwa": ("an Apple Numbers file", "Export it as xlsx."),
    ".npy": ("a NumPy archive", _EXPORT),
}
_JSON = re.compile(rb'\s*(\{\s*("[^"\n]*"\s*:|\}\s*$)|\[\s*([\[{]|[^\]]*\]\s*$))')
_START_BYTES = 4000


def binary_format(name: str, data: bytes) -> str | None:
    """The format that is read, None for text, and an error for a format that is not read."""
    _refuse(name, data, _BINARY)
    start = data[:_START_BYTES]
    return next((kind for kind, mark in _SUPPORTED.items() if re.match(mark, start)), None)


def is_json(name: str, text: bytes) -> bool:
    """False for what may be delimited text, and an error for a format that is not read."""
    _refuse(name, text, _TEXTUAL)
    start = text[:_START_BYTES]
    # Dataset-JSON below a comment is broken JSON, and not a CSV file with broken quotes.
    return bool(_JSON.match(start) or re.search(rb'"datasetJSONVersion"\s*:', start))


def other_archive(name: str, members: list[str]) -> InputError:
    kinds = (kind for end, kind in _ZIPPED.items() if any(m.endswith(end) for m in members))
    return unsupported(name, *next(kinds, ("another kind of zip archive than xlsx", _UNPACK)))


def unsupported(name: str, kind: str, remedy: str = _EXPORT) -> InputError:
    return InputError(f"{name} must be {_READ}, got {kind}, which is unsupported. {remedy}")


def damaged(name: str, kind: str, reason: str) -> InputError:
    return InputError(
        f"{name} must be a sound {kind} file, got one that cannot be read ({reason}). "
        "Export or copy it again."
    )


@contextlib.contextmanager
def reading(name: str, kind: str) -> Iterator[None]:
    """Turn the failure of a format's library into a message."""
    try:
        yield
    except (InputError, ImportError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    # Each library has errors of its own, and a panic in one is not even an Exception.
    except BaseException as error:
        raise damaged(name, kind, str(error) or type(error).__name__) from error


def _refuse(name: str, data: bytes, kinds: dict[bytes, tuple[str, str]]) -> None:
    for mark, (kind, remedy) in kinds.items():
        if re.match(mark, data[:_START_BYTES], re.DOTALL):
            raise unsupported(name, kind, remedy)
