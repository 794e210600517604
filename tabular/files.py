"""A file's bytes as text, whichever way it was saved."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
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
ZIP = b"PK\x03\x04"
_NOT_TEXT = {
    ZIP: "an Excel workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an old Excel workbook, or one with a password",
    b"\x1f\x8b": "a compressed file",
    b"%PDF": "a PDF",
}
# Western text has no five accented letters in a row. Another alphabet's code page does.
_NOT_WESTERN = re.compile(rb"[\xa1-\xff]{5}")
_CHUNK = 1 << 20


class FileError(Exception):
    """A file can't be used. The message names the file and each cause."""


@contextmanager
def opened(path: Path) -> Iterator[IO[bytes]]:
    try:
        file = path.open("rb")
    except FileNotFoundError:
        raise FileError(f"{path}: there is no such file.") from None
    except OSError as error:
        raise FileError(f"{path}: can't be read: {error.strerror}.") from None
    with file:
        yield file


def too_large(name: Path | str, megabytes: int) -> FileError:
    return FileError(f"{name}: the file is over the limit of {megabytes:,} MB.")


def read_text(path: Path, megabytes: int) -> str:
    with opened(path) as file:
        return text_of(file, path, megabytes)


def text_of(file: IO[bytes], name: Path | str, megabytes: int) -> str:
    limit = megabytes * 1_000_000
    if len(data := file.read(limit + 1)) > limit:
        raise too_large(name, megabytes)
    return (
        data.decode(encoding_of(io.BytesIO(data), name)).replace("\ufeff", "").removesuffix("\x1a")
    )


def chunks(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)
    return iter(partial(file.read, _CHUNK), b"")


def encoding_of(file: IO[bytes], name: Path | str) -> str:
    """No guessing by letter frequency: on a short file it turns Muñoz into Muńoz."""
    file.seek(0)
    start = file.read(4)
    for signature, kind in _NOT_TEXT.items():
        if start.startswith(signature):
            raise FileError(
                f"{name}: this is {kind}. Save it as plain text: CSV for a table, YAML for rates."
            )
    encoding = next((encoding for mark, encoding in _MARKS if start.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in start[:2]:
        encoding = "utf-16-be" if start[0] == 0 else "utf-16-le"
    line = _unreadable_line(file, encoding, name)
    if line and encoding == "utf-8" and _looks_western(file):
        encoding = "cp1252"
        line = _unreadable_line(file, encoding, name)
    if line:
        raise FileError(f"{name}, line {line}: unreadable text. Save the file as UTF-8.")
    return encoding


def _unreadable_line(file: IO[bytes], encoding: str, name: Path | str) -> int:
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    try:
        for chunk in chunks(file):
            if "\0" in (text := decoder.decode(chunk)):
                raise FileError(f"{name}: this is not a text file. Save it as UTF-8.")
            line += text.count("\n")
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        return line + error.object.count(b"\n", 0, error.start)
    return 0


def _looks_western(file: IO[bytes]) -> bool:
    """Rather than another alphabet, or UTF-8 with a damaged byte."""
    decoder, accented, unreadable = codecs.getincrementaldecoder("utf-8")("replace"), 0, 0
    for chunk in chunks(file):
        if not chunk.isascii():
            if _NOT_WESTERN.search(chunk):
                return False
            text = decoder.decode(chunk)
            accented += len(text) - len(text.encode("ascii", "ignore"))
            unreadable += text.count("\N{REPLACEMENT CHARACTER}")
    return accented < 2 * unreadable or not accented
