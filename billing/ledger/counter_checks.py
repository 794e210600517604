"""Checks receipts, sales and drawers against each other and against the ledger."""

from collections.abc import Iterator
from typing import Any

from django.db.models import Count, Exists, F, Max, Min, OuterRef, Q

from billing.database.sums import sum_own
from billing.ledger.balances import with_reversals
from billing.models import Book, Payment
from billing.models.counter import (
    CounterEntry,
    Drawer,
    Portion,
    Receipt,
    ReceiptLine,
    SlipLine,
    Tender,
)

_Kind = CounterEntry.Kind


def check_counter() -> Iterator[str]:
    # All that the counter stores is in a drawer.
    if Drawer.objects.exists():
        yield from _receipts()
        yield from _portions()
        yield from _drawers()


def _receipts() -> Iterator[str]:
    found = Receipt.objects.aggregate(count=Count("pk"), first=Min("number"), last=Max("number"))
    if found["count"] and (found["first"], found["last"]) != (1, found["count"]):
        yield "Receipt numbers have a gap: {count} run from {first} to {last}.".format(**found)
    wholes: list[tuple[Any, Any, str, str]] = [
        (Receipt, ReceiptLine, "receipt", "total"),
        (Receipt, Tender, "receipt", "total"),
        (ReceiptLine, Portion, "line", "amount"),
        (Tender, Portion, "tender", "amount"),
    ]
    for whole, part, owner, total in wholes:
        rows = whole.objects.annotate(parts=sum_own(part.objects.all(), owner, "amount"))
        for row in rows.exclude(parts=F(total)):
            name = row if whole is Receipt else f"{row}, on receipt {row.receipt.number},"
            parts = part._meta.verbose_name_plural
            yield f"{name} is for {getattr(row, total)}, but its {parts} add up to {row.parts}."


def _portions() -> Iterator[str]:
    undone = Q(tender__receipt__void__isnull=False) | Q(tender__bank_return__isnull=False)
    payments = with_reversals(Payment.objects.all()).filter(
        pk=OuterRef("payment"),
        account=OuterRef("line__account"),
        amount=OuterRef("amount"),
        method=OuterRef("tender__method"),
        date=OuterRef("tender__receipt__date"),
    )
    entries = CounterEntry.objects.filter(portion=OuterRef("pk"), amount=OuterRef("amount"))
    sale = entries.filter(kind=_Kind.SALE, date=OuterRef("tender__receipt__date"))
    is_sold, is_reversed = Exists(sale), Exists(entries.filter(kind=_Kind.REVERSAL))
    sound = Portion.objects.filter(
        Q(undone, Exists(payments.filter(is_reversed=True)) | (is_sold & is_reversed))
        | Q(~undone, Exists(payments.filter(reversed_amount=0)) | (is_sold & ~is_reversed))
    )
    for portion in Portion.objects.exclude(pk__in=sound.values("pk")):
        yield f"{portion}, on receipt {portion.tender.receipt.number}, differs in the ledger."
    sold = Q(portion__line__item__isnull=False, amount=F("portion__amount"))
    proper = CounterEntry.objects.filter(
        Q(sold, kind=_Kind.SALE, debit=Book.CASH, credit=Book.SALES)
        | Q(sold, kind=_Kind.REVERSAL, debit=Book.SALES, credit=Book.CASH)
        | Q(debit=Book.CASH, credit=Book.OVER_SHORT, amount=F("drawer__over"))
        | Q(debit=Book.OVER_SHORT, credit=Book.CASH, amount=F("drawer__over") * -1)
    )
    for entry in CounterEntry.objects.exclude(pk__in=proper.values("pk")):
        yield f"{entry} matches no sale, and no drawer that was over or short."


def _drawers() -> Iterator[str]:
    kept = Tender.objects.exclude(receipt__void__is_after_closing=False)
    lines, cash = SlipLine.objects.all(), Q(method=Payment.Method.CASH)
    closed: Any = Drawer.objects.exclude(closed_at=None)
    for drawer in closed.annotate(
        taken=sum_own(kept, "receipt__drawer", "amount"),
        in_funds=sum_own(lines.filter(is_difference=False), "drawer", "amount"),
        off=sum_own(lines.filter(is_difference=True), "drawer", "amount"),
        cash=sum_own(lines.filter(cash), "drawer", "amount"),
    ).exclude(in_funds=F("taken"), off=F("over"), cash=F("counted") - F("starting_cash")):
        yield f"The deposit slip of {drawer} does not match its receipts and its count."
    for drawer in closed.exclude(over=0).filter(entry=None):
        yield f"{drawer} was over or short, and that is not in the ledger."
