"""One entry for the accountant's own books, which balances within each fund and service."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any

from billing.models import Book, LedgerCode
from billing.models.counter import SaleItem
from billing.reports.base import ZERO, Report, sum_book
from billing.reports.sides import Place, Places, list_sides

# By book, charge and fund.
_Codes = Mapping[tuple[str, str, int | None], str]


def report_journal(first: date, last: date, by_service: bool = False) -> Report:
    codes, places = load_codes(), Places(by_service)
    sides = [s._replace(place=places.group(s.place)) for s in list_sides(first, last, by_service)]
    sides.sort(key=lambda s: (places.rank(s.place), Book.values.index(s.book), s.name))
    sums: dict[tuple[Place, str, str], Decimal] = defaultdict(Decimal)
    nets: dict[Place, Decimal] = defaultdict(lambda: ZERO)
    for side in sides:
        sums[side.place, *name_row(side.place.fund, side.book, side.name, codes)] += side.debit
        nets[side.place] += side.debit
    rows: list[list[Any]] = [
        [*places.name(place), code, book, max(net, ZERO), max(-net, ZERO), net]
        for (place, code, book), net in sums.items()
        if net
    ]
    header = [*places.header, "Code", "Book", "Debit", "Credit", "Net"]
    ledger = sum((sum_book(first, last, book) for book in Book), ZERO)
    if len(places.funds) < 2 and not by_service:
        return Report(header[1:], [row[1:] for row in rows], 3, "debits less credits", ledger)
    parts = [(": ".join(places.name(place)), net, ZERO) for place, net in nets.items()]
    return Report(header, rows, 3, "debits less credits", ledger, parts, places.header[-1])


def load_codes() -> _Codes:
    items = SaleItem.objects.exclude(code="")
    return {
        **{(c.book, c.charge.casefold(), c.fund_id): c.code for c in LedgerCode.objects.all()},
        **{(Book.SALES, item.name.casefold(), None): item.code for item in items},
    }


def name_row(fund: int, book: str, charge: str, codes: _Codes) -> tuple[str, str]:
    """Its code and its book. A charge that has a code of its own has a row of its own."""

    def find_code(name: str) -> str:
        for_all = codes.get((book, name.casefold(), None), "")
        return codes.get((book, name.casefold(), fund), for_all)

    label = str(Book(book).label).capitalize()
    if own := charge and find_code(charge):
        return own, f"{label}: {charge}"
    return find_code(""), label
