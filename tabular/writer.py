"""CSV that a spreadsheet opens without running any of it."""

import csv
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Protocol

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_AS_TEXT = re.compile(r'="([^"]*)"')


class _Stream(Protocol):
    def write(self, text: str, /) -> object: ...


def write_csv(out: _Stream, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(map(_cell, row) for row in rows)


def unguard(cell: str) -> str:
    """Undo our guard against formulas, and the ="00123" that other programs keep zeros with."""
    if cell.startswith("'") and _FORMULA.match(cell):
        return cell[1:]
    if cell.startswith("=") and (found := _AS_TEXT.fullmatch(cell)):
        return found[1]
    return cell


def _cell(value: object) -> object:
    if isinstance(value, str) and _FORMULA.match(value):
        return f"'{value}"
    return f"{value:f}" if isinstance(value, Decimal) else value
