"""CSV and xlsx that a spreadsheet opens without running any of it."""

import csv
import re
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from itertools import chain
from typing import IO, Protocol

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_RISKY = frozenset("'=+-@\t\r")
_AS_TEXT = re.compile(r'="([^"]*)"')


class _Stream(Protocol):
    def write(self, text: str, /) -> object: ...


def write_csv(out: _Stream, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(map(_cell, row) for row in rows)


def write_xlsx(out: IO[bytes], header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Text is marked as text, so 00123 keeps its zeros and =1+1 stays a name."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = Workbook(write_only=True)
    sheet = book.create_sheet()
    sheet.freeze_panes = "A2"
    sheet.sheet_format.defaultColWidth = 16

    def cell(value: object) -> object:
        if not isinstance(value, str | Decimal | date) or value == "":
            return None if value == "" else value
        if isinstance(value, str):
            typed = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", value))
            typed.data_type, typed.number_format = "s", "@"
            return typed
        typed = WriteOnlyCell(sheet, value)
        if isinstance(value, Decimal) and value.as_tuple().exponent == -2:
            typed.number_format = "#,##0.00"
        return typed

    for row in chain([header], rows):
        sheet.append([cell(value) for value in row])
    book.save(out)


def unguard(cell: str) -> str:
    """Undo our guard against formulas, and the ="00123" that other programs keep zeros with."""
    if cell.startswith("'") and _FORMULA.match(cell):
        return cell[1:]
    if cell.startswith("=") and (found := _AS_TEXT.fullmatch(cell)):
        return found[1]
    return cell


def _cell(value: object) -> object:
    if isinstance(value, str):
        return f"'{value}" if value[:1] in _RISKY and _FORMULA.match(value) else value
    return f"{value:f}" if isinstance(value, Decimal) else value
