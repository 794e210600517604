"""An export's lines as journal entries, and the files that other books import them from."""

import io
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from django.core.exceptions import ValidationError

from basics.figures import date_text
from billing.models import Book, JournalExport, JournalLine
from billing.reports.base import ZERO
from tabular.writer import write_csv

_IIF_COLUMNS = ["TRNSTYPE", "DATE", "ACCNT", "CLASS", "AMOUNT", "DOCNUM", "MEMO"]


class JournalRow(NamedTuple):
    code: str
    label: str
    net: Decimal

    @property
    def debit(self) -> Decimal | None:
        return self.net if self.net > 0 else None

    @property
    def credit(self) -> Decimal | None:
        return -self.net if self.net < 0 else None

    @property
    def account(self) -> str:
        return self.code or self.label


@dataclass(frozen=True)
class JournalEntry:
    """One fund's debits and credits, which balance. What was posted late has one of its own."""

    number: str
    # The export's last day, even for what is late, since its own month may be closed.
    day: date
    fund: str
    is_late: bool
    # The days that it is of.
    first: date
    last: date
    rows: list[JournalRow]

    @property
    def days(self) -> str:
        return " through ".join(map(date_text, dict.fromkeys([self.first, self.last])))

    @property
    def debits(self) -> Decimal:
        return sum((row.debit or ZERO for row in self.rows), ZERO)

    @property
    def credits(self) -> Decimal:
        return sum((row.credit or ZERO for row in self.rows), ZERO)

    @property
    def memo(self) -> str:
        days = " to ".join(map(_slashed, dict.fromkeys([self.first, self.last])))
        return f"Utility billing {'posted late for ' if self.is_late else ''}{days}"


def list_entries(export: JournalExport) -> list[JournalEntry]:
    return group_lines(export, export.lines.filter(is_sent=True))


def group_lines(export: JournalExport, lines: Iterable[JournalLine]) -> list[JournalEntry]:
    def place(line: JournalLine) -> tuple[bool, str]:
        return line.date < export.first, line.fund_name

    entries: list[JournalEntry] = []
    ordered = sorted(lines, key=lambda ln: (place(ln), Book.values.index(ln.book), ln.label))
    for (is_late, fund), group in groupby(ordered, place):
        nets: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
        for line in (own := list(group)):
            nets[line.code, line.label] += line.debit
        days = [line.date for line in own] if is_late else [export.first, export.last]
        if rows := [JournalRow(*names, net) for names, net in nets.items() if net]:
            number = f"CS{export.number}-{len(entries) + 1}"
            entries.append(
                JournalEntry(number, export.last, fund, is_late, min(days), max(days), rows)
            )
    return entries


def _write_plain(entries: Sequence[JournalEntry]) -> str:
    return _write_table(
        ["entry", "date", "fund", "code", "book", "debit", "credit", "memo"],
        (
            [e.number, e.day, e.fund, row.code, row.label, row.debit, row.credit, e.memo]
            for e in entries
            for row in e.rows
        ),
    )


def _write_online(entries: Sequence[JournalEntry]) -> str:
    return _write_table(
        ["Journal No", "Journal Date", "Account Name", "Debits", "Credits", "Description", "Class"],
        (
            [e.number, _slashed(e.day), row.account, row.debit, row.credit, _note(e, row), e.fund]
            for e in entries
            for row in e.rows
        ),
    )


def _write_iif(entries: Sequence[JournalEntry]) -> str:
    """An entry's first row is its TRNS line, and the others are SPL. A credit is negative."""
    lines = [["!TRNS", *_IIF_COLUMNS], ["!SPL", *_IIF_COLUMNS], ["!ENDTRNS"]]
    for entry in entries:
        for place, row in enumerate(entry.rows):
            account, fund, memo = map(_fit_iif, (row.account, entry.fund, _note(entry, row)))
            kind = ["SPL" if place else "TRNS", "GENERAL JOURNAL", _slashed(entry.day)]
            lines.append([*kind, account, fund, f"{row.net:.2f}", entry.number, memo])
        lines.append(["ENDTRNS"])
    return "".join("\t".join(line) + "\r\n" for line in lines)


def _fit_iif(text: str) -> str:
    """IIF can't escape a tab or a quote, and people open it in spreadsheets."""
    text = " ".join(text.replace('"', "'").split())
    text = f"'{text}" if text.startswith(("=", "+", "-", "@")) else text
    return f'"{text}"' if "," in text else text


def _note(entry: JournalEntry, row: JournalRow) -> str:
    return f"{entry.memo}: {row.label}"


def _slashed(day: date) -> str:
    return f"{day:%m/%d/%Y}"


def _write_table(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    write_csv(out := io.StringIO(), header, rows)
    return out.getvalue()


class Format(NamedTuple):
    title: str
    ending: str
    encoding: str
    write: Callable[[Sequence[JournalEntry]], str]


FORMATS = {
    "iif": Format("QuickBooks Desktop (IIF)", ".iif", "cp1252", _write_iif),
    "qbo": Format("QuickBooks Online (CSV)", "-quickbooks.csv", "utf-8", _write_online),
    # Without the mark, Excel garbles accents.
    "csv": Format("Plain CSV", ".csv", "utf-8-sig", _write_plain),
}


def write_export(export: JournalExport, form: str) -> str:
    """It rests only on what the export stored, so it is the same each time."""
    if export.why_withdrawn:
        raise ValidationError(f"{export} was withdrawn, so its amounts go in a later one.")
    return FORMATS[form].write(list_entries(export))


def encode_export(export: JournalExport, form: str) -> bytes:
    return write_export(export, form).encode(FORMATS[form].encoding, errors="replace")
