"""A file's bytes as text, whichever way it was saved."""

import codecs
import re
from pathlib import Path
from typing import IO

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
_NOT_TEXT = {
    b"PK\x03\x04": "an Excel workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "a compressed file",
    b"%PDF": "a PDF",
}
# Western text has no five accented letters in a row. Another alphabet's code page does.
_NOT_WESTERN = re.compile(rb"[\xa1-\xff]{5}")


class FileError(Exception):
    """A file can't be used. The message names the file and each cause."""


def read_text(path: Path, megabytes: int) -> str:
    try:
        with path.open("rb") as file:
            return text_of(file, path, megabytes)
    except FileNotFoundError:
        raise FileError(f"{path}: there is no such file.") from None
    except OSError as error:
        raise FileError(f"{path}: can't be read: {error.strerror}.") from None


def text_of(file: IO[bytes], path: Path | str, megabytes: int) -> str:
    """`path` names the file in messages."""
    limit = megabytes * 1_000_000
    if len(data := file.read(limit + 1)) > limit:
        raise FileError(f"{path}: the file is over the limit of {megabytes} MB.")
    for signature, kind in _NOT_TEXT.items():
        if data.startswith(signature):
            raise FileError(f"{path}: this is {kind}. Save it as plain text, such as CSV.")
    try:
        text = _decode(data)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise FileError(f"{path}, line {line}: unreadable text. Save the file as UTF-8.") from None
    if "\0" in text:
        raise FileError(f"{path}: this is not a text file. Save it as UTF-8.")
    # Some DOS programs end a file with Ctrl-Z.
    return text.replace("\ufeff", "").removesuffix("\x1a")


def _decode(data: bytes) -> str:
    """No guessing by letter frequency: on a short file it turns Muñoz into Muńoz."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        if _NOT_WESTERN.search(data) or _is_damaged_utf8(data):
            raise
        return data.decode("cp1252")


def _is_damaged_utf8(data: bytes) -> bool:
    text = data.decode("utf-8", "replace")
    unreadable = text.count("\N{REPLACEMENT CHARACTER}")
    return len(text) - len(text.encode("ascii", "ignore")) >= 2 * unreadable
