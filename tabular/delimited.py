"""A text file with commas, semicolons, tabs or bars, read a line at a time."""

import csv
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path

from tabular.files import FileError, chunks, encoding_of, opened, too_large
from tabular.sheets import MOST_ROWS, TITLE_ROWS, Header

MEGABYTES = 1000
_DELIMITERS = ",;\t|"


def headers(path: Path, name: str, delimiters: str = "") -> Iterator[Header]:
    """Each of the first lines, split in each way."""
    encoding = _check(path, name)
    for number, line in enumerate(list(islice(_lines(path, encoding), TITLE_ROWS)), 1):
        for delimiter in (delimiters or _DELIMITERS) if line.strip() else "":
            text = line[: csv.field_size_limit()]
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
            records = partial(_records, path, name, encoding, number, delimiter)
            yield Header(number, cells, records, delimiter=delimiter)


def whole_lines(path: Path, name: str) -> Header:
    """For a fixed-width file, which has no header: each record is one cell."""
    encoding = _check(path, name)
    return Header(0, [], lambda: ([line.rstrip("\n")] for line in _lines(path, encoding)))


def _check(path: Path, name: str) -> str:
    """Refuses a file that is past a limit. Gives its encoding."""
    with opened(path) as file:
        if file.seek(0, 2) > MEGABYTES * 1_000_000:
            raise too_large(name, MEGABYTES)
        encoding, feeds, returns = encoding_of(file, name), 0, 0
        for chunk in chunks(file):
            counts = chunk.count(b"\n"), chunk.count(b"\r")
            if len(chunk) > 1_000_000 and not any(counts):
                raise FileError(f"{name}: a line is over the limit of 1 MB.")
            feeds, returns = feeds + counts[0], returns + counts[1]
            if max(feeds, returns) > MOST_ROWS:
                raise FileError(f"{name}: the file is over the limit of {MOST_ROWS:,} rows.")
    return encoding


def _lines(path: Path, encoding: str) -> Iterator[str]:
    with path.open(encoding=encoding) as file:
        for line in file:
            # Joined files repeat their mark, and the Ctrl-Z with which DOS ended each. A form feed
            # starts a printed page.
            yield line.replace("\ufeff", "").strip("\x1a\f")


def _records(
    path: Path, name: str, encoding: str, after: int, delimiter: str
) -> Iterator[list[str]]:
    lines, count = islice(_lines(path, encoding), after, None), 0
    try:
        for record in csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True):
            count += 1
            yield record
    except csv.Error as error:
        raise FileError(
            f"{name}, row {after + count + 1}: a quotation mark is out of place, "
            f"or a cell is too long ({error})."
        ) from None
