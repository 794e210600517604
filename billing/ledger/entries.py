"""Making ledger entries, and posting them."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from accounts import audit
from basics.figures import date_text
from billing.models import Bill, BillLine, Book, Entry
from billing.models.ledger import DIRECT_ENTRIES
from tabular import values

# Far above any real amount, and far below what the database's whole cents can hold.
MOST = 10**10


def positive_amount(text: str) -> Decimal:
    if not 0 < (amount := values.money(text)) < MOST:
        raise ValueError(f"must be more than zero, and under {MOST:,}")
    return amount


def make_bill_entries(bill: Bill, lines: Iterable[BillLine], by: int | None) -> Iterator[Entry]:
    tax = sum(line.amount for line in lines if line.tax)
    for book, amount in ((Book.REVENUE, bill.total - tax), (Book.TAX, tax)):
        # Even a bill for nothing has an entry, since the entry is what seals its lines.
        if amount or book == Book.REVENUE:
            yield Entry(
                account_id=bill.account_id,
                date=bill.issued,
                kind=Entry.Kind.CANCELLATION if bill.cancels_id else Entry.Kind.BILL,
                debit=Book.RECEIVABLE,
                credit=book,
                amount=amount,
                bill_id=bill.pk,
                memo=bill.correction if bill.cancels_id else "",
                posted_by_id=by,
            )


def make_entry(kind: str, account: int, owed: Decimal, day: date, **fields: Any) -> Entry:
    """Not saved yet. `owed` is what it adds to the balance."""
    books = [Book.RECEIVABLE, DIRECT_ENTRIES[kind]]
    debit, credit = books if owed >= 0 else books[::-1]
    fields |= {"debit": debit, "credit": credit, "posted_by": audit.actor()}
    return Entry(kind=kind, account_id=account, amount=abs(owed), date=day, **fields)


def make_reversal(entry: Entry, reason: str, day: date) -> Entry:
    memo = f"{entry.get_kind_display()} of {date_text(entry.date)} reversed: {reason}"
    day = max(day, entry.date)
    return make_entry(entry.kind, entry.account_id, -entry.owed, day, memo=memo, undoes=entry)
