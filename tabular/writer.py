"""CSV and xlsx that a spreadsheet opens without running any of it."""

import csv
import re
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from itertools import chain
from string import ascii_uppercase
from typing import IO, Any, NamedTuple, Protocol

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_RISKY = frozenset("'=+-@\t\r")
_AS_TEXT = re.compile(r'="([^"]*)"')


class _Stream(Protocol):
    def write(self, text: str, /) -> object: ...


def write_csv(
    out: _Stream,
    header: Sequence[str] | None,
    rows: Iterable[Iterable[object]],
    delimiter: str = ",",
) -> None:
    writer = csv.writer(out, lineterminator="\n", delimiter=delimiter)
    if header is not None:
        writer.writerow(header)
    writer.writerows(map(_cell, row) for row in rows)


class Styled(NamedTuple):
    value: object
    number_format: str = ""
    bold: bool = False
    # Over a column of figures.
    heading: bool = False


class Sheet(NamedTuple):
    title: str
    rows: Iterable[Iterable[object]]
    # Of the first columns.
    widths: Sequence[int] = ()
    has_header: bool = False


def write_xlsx(out: IO[bytes], header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    write_workbook(out, [Sheet("Sheet", chain([header], rows), has_header=True)])


def write_workbook(out: IO[bytes], sheets: Iterable[Sheet]) -> None:
    """Text is marked as text, so 00123 keeps its zeros and =1+1 stays a name."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Alignment, Font

    def cell(value: object) -> Any:
        if isinstance(value, Styled):
            if typed := cell(value.value):
                typed.font = Font(bold=value.bold)
                typed.number_format = value.number_format or typed.number_format
                if value.heading:
                    typed.alignment = Alignment(horizontal="right", wrap_text=True)
            return typed
        if not isinstance(value, str | Decimal | date) or value == "":
            return None if value == "" else value
        if isinstance(value, str):
            typed = WriteOnlyCell(page, ILLEGAL_CHARACTERS_RE.sub(" ", value))
            typed.data_type, typed.number_format = "s", "@"
            return typed
        typed = WriteOnlyCell(page, value)
        if isinstance(value, Decimal) and value.as_tuple().exponent == -2:
            typed.number_format = "#,##0.00"
        return typed

    book = Workbook(write_only=True)
    for sheet in sheets:
        page = book.create_sheet(sheet.title)
        page.freeze_panes = "A2" if sheet.has_header else None
        page.sheet_format.defaultColWidth = 16
        for letter, width in zip(ascii_uppercase, sheet.widths, strict=False):
            page.column_dimensions[letter].width = width
        for row in sheet.rows:
            page.append([cell(value) for value in row])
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
