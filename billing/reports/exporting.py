"""Exports to the general ledger. Each is the journal through a day, less what has gone before.

So an entry goes once, whenever it was posted and in whatever order transactions commit.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Count, Max, Sum

from accounts import audit
from accounts.doubts import Doubt, question
from accounts.models import Utility
from basics.figures import date_text, listed
from billing.database.inserts import insert
from billing.models import Allocation, Book, JournalExport, JournalLine
from billing.reports.base import LEDGERS
from billing.reports.journal import load_codes, name_row
from billing.reports.journal_files import JournalEntry, group_lines
from billing.reports.sides import list_sides_on
from tariffs.models import Fund

_TRIES = 3
# A day, a fund, a book and a charge.
_Key = tuple[date, int, str, str]


@dataclass(frozen=True)
class Draft:
    """An export that is not recorded yet."""

    export: JournalExport
    lines: list[JournalLine]
    entries: list[JournalEntry]
    # For a first export: the days before it that have anything.
    earlier: list[date]

    @property
    def uncoded(self) -> list[Book]:
        labels = {row.label for entry in self.entries for row in entry.rows if not row.code}
        return [book for book in Book if book.label.capitalize() in labels]


def find_latest() -> JournalExport | None:
    return JournalExport.objects.standing().first()


def find_exported_through() -> date | None:
    through: date | None = JournalExport.objects.standing().aggregate(day=Max("last"))["day"]
    return through


def find_next_number() -> int:
    return 1 + int(JournalExport.objects.aggregate(last=Max("number", default=0))["last"])


def draft_export(last: date, first: date | None = None, without_openings: bool = False) -> Draft:
    """Only a first export takes `first`, by default the ledger's first day, and the openings."""
    if last > Utility.current().today():
        raise ValidationError(f"The last day, {date_text(last)}, is after today.")
    if first and first > last:
        raise ValidationError(f"The first day, {date_text(first)}, is after the last.")
    # Rows are counted first, so a day that gains one meanwhile is looked at again next time.
    counts = _count_new_rows(last)
    export = JournalExport(number=find_next_number(), last=last, by=audit.actor())
    export.row_counts = {day.isoformat(): count for day, count in counts.items()}
    latest, through = find_latest(), find_exported_through()
    if latest and through:
        export.first, export.without_openings = through + timedelta(1), latest.without_openings
        _check_sequel(export, first, without_openings)
        earlier = []
    else:
        export.first = first or min(counts, default=last)
        export.without_openings = without_openings
        earlier = [day for day in counts if day < export.first]
    lines = _make_lines(export, counts.keys() - earlier)
    if not (latest or first):
        # Where opening balances are left out, the ledger's first day may be decades earlier.
        export.first = min((line.date for line in lines), default=export.first)
    return Draft(export, lines, group_lines(export, lines), earlier)


@transaction.atomic
def record_export(
    last: date, first: date | None = None, without_openings: bool = False, number: int | None = None
) -> JournalExport | None:
    """Gives None, and records nothing, if there is nothing to export.

    With the `number` that a draft had, it gives that export if someone has made it since.
    """
    _take_turn()
    if made := JournalExport.objects.filter(number=number or 0).first():
        return made
    draft = draft_export(last, first, without_openings)
    if not draft.entries:
        return None
    question(_doubt_codes(draft))
    draft.export.save()
    unsent = _make_lines(draft.export, draft.earlier)
    for line in unsent:
        line.is_sent = False
    for line in (lines := [*unsent, *draft.lines]):
        line.export_id = draft.export.pk
    insert(lines)
    audit.note(draft.export, f"Exported the journal through {date_text(last)}")
    return draft.export


@transaction.atomic
def withdraw_export(export: JournalExport, reason: str) -> None:
    """For one that never reached the books: the next has its amounts. Again, it does nothing."""
    _take_turn()
    standing = JournalExport.objects.standing()
    if standing.filter(pk=export.pk).exists() and export != (latest := find_latest()):
        raise ValidationError(f"{latest} follows this one. Withdraw that first.")
    standing.filter(pk=export.pk).update(why_withdrawn=reason)


def _take_turn() -> None:
    Utility.objects.select_for_update().get(pk=Utility.current().pk)


def _check_sequel(export: JournalExport, first: date | None, without_openings: bool) -> None:
    if first and first > export.first:
        raise ValidationError(
            f"The days from {date_text(export.first)} are not exported yet, and starting on "
            f"{date_text(first)} would leave them out. Give no first day."
        )
    if without_openings and not export.without_openings:
        raise ValidationError("Only the first export can leave out the opening balances.")


def _doubt_codes(draft: Draft) -> Iterator[Doubt]:
    if books := draft.uncoded:
        names = listed(book.label.capitalize() for book in books)
        text = (
            f"There is no ledger code for {names}. Give each one under Ledger codes, or the files "
            "for QuickBooks will have the book's name as its account."
        )
        yield Doubt("no_ledger_code", text)


def _count_new_rows(last: date) -> dict[date, int]:
    """For each day that has more rows than when it was last exported, how many it has."""
    seen: dict[str, int] = {}
    for counts in JournalExport.objects.standing().reverse().values_list("row_counts", flat=True):
        seen |= counts
    now: Counter[date] = Counter()
    for model in [*LEDGERS, Allocation]:
        rows = model.objects.filter(date__lte=last).values_list("date")
        now.update(dict(rows.annotate(Count("pk"))))
    return {day: count for day, count in now.items() if count != seen.get(day.isoformat())}


def _make_lines(export: JournalExport, days: Collection[date]) -> list[JournalLine]:
    if not days:
        return []
    sums = _sum_journal(days, export.without_openings)
    gone = JournalLine.objects.filter(date__in=days, export__why_withdrawn="")
    for day, fund, book, charge, debit in gone.values_list(
        "date", "fund", "book", "charge"
    ).annotate(Sum("debit")):
        sums[day, fund, book, charge] -= debit
    codes, funds, lines = load_codes(), dict(Fund.objects.values_list("pk", "name")), []
    for (day, fund, book, charge), debit in sorted(sums.items()):
        if debit:
            line = JournalLine(date=day, fund_id=fund, book=book, charge=charge, debit=debit)
            line.fund_name = funds[fund]
            line.code, line.label = name_row(fund, book, charge, codes)
            lines.append(line)
    return lines


def _sum_journal(days: Collection[date], without_openings: bool) -> dict[_Key, Decimal]:
    """A bill's two sides come from two queries, so one issued between them calls for a retry."""
    for _ in range(_TRIES):
        sums: dict[_Key, Decimal] = defaultdict(Decimal)
        for side in list_sides_on(days):
            if not (without_openings and side.is_opening):
                sums[side.day, side.place.fund, side.book, side.name] += side.debit
        if not (off := _list_unbalanced(sums)):
            return sums
    raise ValidationError(
        f"The journal of {date_text(off[0])} does not balance. If a run is under way, try again "
        "when it ends. Otherwise have someone run `curbstop verify_books`."
    )


def _list_unbalanced(sums: dict[_Key, Decimal]) -> Sequence[date]:
    nets: dict[tuple[date, int], Decimal] = defaultdict(Decimal)
    for (day, fund, *_), debit in sums.items():
        nets[day, fund] += debit
    return sorted(day for (day, _), net in nets.items() if net)
