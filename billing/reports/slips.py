"""A closed drawer's deposit slip, and how it ties to the receipts report and the journal."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import Max, Q

from billing.models import Book, Entry, Payment, SuspenseEntry
from billing.models.counter import CounterEntry, Drawer, Tender, Void
from billing.payments.counter.drawers import list_kept_tenders
from billing.reports.base import ZERO, net_debit
from billing.reports.receipts import report_receipts
from billing.reports.sides import list_sides


class Row(NamedTuple):
    name: str = ""
    cash: Decimal = ZERO
    check: Decimal = ZERO
    card: Decimal = ZERO

    @property
    def total(self) -> Decimal:
        return self.cash + self.check + self.card


@dataclass(frozen=True)
class Slip:
    """All of it was stored by the time that the drawer closed."""

    drawer: Drawer
    # A row for each fund, and then one for what was over or short.
    funds: list[Row]
    # What was there at the count. Its cash is without the float.
    tenders: Row
    checks: list[Tender]
    cards: list[Tender]
    missing: list[Tender]

    @property
    def cash_to_bank(self) -> Decimal:
        return max(self.tenders.cash, ZERO)

    @property
    def float_lost(self) -> Decimal:
        """Below zero if less than the float was counted."""
        return min(self.tenders.cash, ZERO)

    @property
    def to_bank(self) -> Decimal:
        return self.cash_to_bank + self.tenders.check

    @property
    def fund_totals(self) -> Row:
        columns = Row._fields[1:]
        return Row("Total", *(sum((getattr(r, c) for r in self.funds), ZERO) for c in columns))


class Tie(NamedTuple):
    # A drawer that was left open may have a void on a later day.
    first: date
    last: date
    slip: Decimal
    # The ledger's cash for this drawer, and for all else on those days.
    own: Decimal
    others: Decimal
    report: Decimal
    journal: Decimal

    @property
    def together(self) -> Decimal:
        return self.slip + self.others

    @property
    def holds(self) -> bool:
        return self.slip == self.own and self.together == self.report == self.journal


def make_slip(drawer: Drawer) -> Slip:
    sums: dict[str, dict[str, Decimal]] = defaultdict(dict)
    for line in drawer.slip_lines.order_by("is_difference", "fund_name"):
        name = f"{line.fund_name}: over or short" if line.is_difference else line.fund_name
        sums[name][line.method] = line.amount
    kept = list(list_kept_tenders(drawer))
    checks, cards = (
        [tender for tender in kept if tender.method == method and tender.pk not in drawer.missing]
        for method in (Payment.Method.CHECK, Payment.Method.CARD)
    )
    tenders = Row(
        cash=drawer.counted - drawer.starting_cash,
        check=sum((tender.amount for tender in checks), ZERO),
        card=sum((tender.amount for tender in cards), ZERO),
    )
    funds = [Row(name, **amounts) for name, amounts in sums.items()]
    return Slip(drawer, funds, tenders, checks, cards, [t for t in kept if t.pk in drawer.missing])


def tie_slip(slip: Slip) -> Tie:
    drawer = slip.drawer
    voids = Void.objects.filter(receipt__drawer=drawer, is_after_closing=False)
    days = drawer.date, voids.aggregate(last=Max("date", default=drawer.date))["last"]
    # What was voided or returned after the drawer closed is no part of it.
    receipts, voided = drawer.receipts.all(), voids.values("receipt")
    paid = Q(kind=Entry.Kind.PAYMENT, payment__portion__tender__receipt__in=receipts) | Q(
        kind=Entry.Kind.REVERSAL, payment__portion__tender__receipt__in=voided
    )
    sold = (
        Q(kind=CounterEntry.Kind.SALE, portion__tender__receipt__in=receipts)
        | Q(portion__tender__receipt__in=voided)
        | Q(drawer=drawer)
    )
    own, others = ZERO, net_debit(SuspenseEntry.objects.filter(date__range=days), Book.CASH)
    ledgers: list[tuple[Any, Q]] = [(Entry.objects, paid), (CounterEntry.objects, sold)]
    for ledger, is_own in ledgers:
        rows = ledger.filter(date__range=days)
        own += net_debit(rows.filter(is_own), Book.CASH)
        others += net_debit(rows.exclude(pk__in=rows.filter(is_own).values("pk")), Book.CASH)
    sides = list_sides(*days, by_service=False)
    journal = sum((side.debit for side in sides if side.book == Book.CASH), ZERO)
    return Tie(*days, slip.tenders.total, own, others, report_receipts(*days).totals[-1], journal)
