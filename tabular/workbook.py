"""An xlsx workbook, with each cell as the text that a CSV of it would hold."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time
from decimal import Decimal
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from tabular.files import FileError, opened, too_large
from tabular.sheets import TITLE_ROWS, Header

_MEGABYTES = 100
# Unpacked: in all, and outside the sheets, since only those are read a row at a time.
_UNPACKED_MEGABYTES, _HELD_MEGABYTES = 500, 60
_MOST_ROWS, _MOST_COLUMNS, _MOST_SHEETS = 1_048_576, 500, 50
# A formula that no spreadsheet has worked out yet. It would pass for an empty cell.
_NO_RESULT = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^>]* t="str")[^>]*><f[^<]*(</f>)?(<v></v>|<v ?/>)?</c>'
)
_ZEROS = re.compile(r"(0{2,})(\.0+)?")


def headers(path: Path, name: str) -> Iterator[Header]:
    """The first rows of each sheet that isn't hidden."""
    with _workbook(path, name, checked=True) as book:
        for sheet in book.worksheets[:_MOST_SHEETS]:
            if sheet.sheet_state == "visible":
                for number, cells in enumerate(islice(_rows(sheet, name), TITLE_ROWS), 1):
                    if any(cells):
                        records = partial(_records, path, name, sheet.title, number)
                        yield Header(number, cells, records, sheet=sheet.title)


def _records(path: Path, name: str, title: str, after: int) -> Iterator[list[str]]:
    with _workbook(path, name) as book:
        yield from islice(_rows(book[title], name), after, None)


@contextmanager
def _workbook(path: Path, name: str, *, checked: bool = False) -> Iterator[Any]:
    # It takes a while to import, and most files are CSV.
    from openpyxl import load_workbook

    with opened(path) as file, warnings.catch_warnings():
        # It warns of each feature that it would drop on saving.
        warnings.filterwarnings("ignore", module="openpyxl")
        if file.seek(0, 2) > _MEGABYTES * 1_000_000:
            raise too_large(name, _MEGABYTES)
        try:
            if checked:
                _check(zipfile.ZipFile(file), name)
            yield load_workbook(file, read_only=True, data_only=True, keep_links=False)
        except FileError:
            raise
        except Exception as error:
            # Damage shows as any of a dozen errors from zipfile, the XML parser and openpyxl.
            raise FileError(
                f"{name}: this is not an Excel workbook that can be read ({type(error).__name__}). "
                "Save it again, as xlsx or CSV."
            ) from None


def _check(archive: zipfile.ZipFile, name: str) -> None:
    """zipfile never unpacks more than the size that a part declares."""
    sheets = [
        part for part in archive.infolist() if re.match(r"xl/worksheets/[^/]+$", part.filename)
    ]
    total = sum(part.file_size for part in archive.infolist())
    held = total - sum(part.file_size for part in sheets)
    if total > _UNPACKED_MEGABYTES * 1_000_000 or held > _HELD_MEGABYTES * 1_000_000:
        raise FileError(
            f"{name}: unpacked, the workbook is over the limit of {_UNPACKED_MEGABYTES} MB, or "
            f"{_HELD_MEGABYTES} MB outside its sheets. Save it as CSV."
        )
    for part in sheets:
        with archive.open(part) as sheet:
            tail = b""
            while chunk := sheet.read(1 << 20):
                if b"<f" in (text := tail + chunk) and (found := _NO_RESULT.search(text)):
                    raise FileError(
                        f"{name}: the formula in cell {found[1].decode()} has no result. "
                        "Open the workbook in a spreadsheet, and save it."
                    )
                tail = chunk[-2000:]


def _rows(sheet: Any, name: str) -> Iterator[list[str]]:
    # Some programs state too small a size, and rows past it would be dropped.
    sheet.reset_dimensions()
    for number, row in enumerate(sheet.iter_rows(), 1):
        if number > _MOST_ROWS:
            raise FileError(f"{name}: the sheet is over the limit of {_MOST_ROWS:,} rows.")
        yield [_text(cell) for cell in row[:_MOST_COLUMNS]]


def _text(cell: Any) -> str:
    match value := cell.value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case datetime():
            return str(value.date() if value.time() == time() else value)
        case int() | float():
            # A spreadsheet keeps 15 digits. More are noise, or were lost from a long number.
            if abs(value) >= 1e15:
                return f"{value:.5E}"
            number = Decimal(f"{value:.15g}")
            # As 02134 is shown in a column of ZIP codes.
            if (zeros := _ZEROS.fullmatch(cell.number_format or "")) and number >= 0:
                places = max(len(zeros[2] or ".") - 1, len(f"{number:f}".partition(".")[2]))
                return f"{number:0{len(zeros[1]) + (places and places + 1)}.{places}f}"
            return f"{number:f}"
    return str(value)
