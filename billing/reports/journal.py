"""One balanced entry for the accountant's own books."""

from collections import defaultdict
from datetime import date
from decimal import Decimal

from billing.models import Book, LedgerCode
from billing.reports import billed
from billing.reports.base import ZERO, Report, entries, net_debit


def journal(first: date, last: date) -> Report:
    codes = {(c.book, c.charge.casefold()): c.code for c in LedgerCode.objects.all()}
    details = {Book.REVENUE: billed.by_charge(first, last), Book.TAX: billed.tax(first, last)}
    nets = {book: net_debit(entries(first, last), book) for book in Book}
    sums: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for book, net in nets.items():
        usual = codes.get((book, ""), ""), str(book.label).capitalize()
        if book not in details:
            sums[usual] += net
            continue
        for name, *_, amount in details[book].rows:
            own = codes.get((book, name.casefold()))
            sums[(own, f"{usual[1]}: {name}") if own else usual] -= amount
    rows = [[*key, max(net, ZERO), max(-net, ZERO), net] for key, net in sums.items() if net]
    header = ["Code", "Book", "Debit", "Credit", "Net"]
    return Report(header, rows, 3, "debits less credits", sum(nets.values(), ZERO))
