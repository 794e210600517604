"""Counting and closing a drawer, which fixes its deposit slip."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Count, Max, Sum
from django.utils import timezone

from accounts import audit
from accounts.doubts import Doubt, QuestionedError, question
from accounts.models import User
from basics.figures import dollars
from billing.models import Allocation, Book, Entry, Payment
from billing.models.counter import CounterEntry, Drawer, Portion, SlipLine, Tender
from billing.payments.counter.drawers import list_kept_receipts, list_kept_tenders, lock_drawer
from tariffs.models import Services

_ZERO, _CASH = Decimal("0.00"), Payment.Method.CASH
# Each kind of bill and coin, in cents.
PIECES = {
    **{f"${n} bills": n * 100 for n in (100, 50, 20, 10, 5, 2, 1)},
    **{"Dollar coins": 100, "Half dollars": 50, "Quarters": 25},
    **{"Dimes": 10, "Nickels": 5, "Pennies": 1},
}


@dataclass(frozen=True)
class Counting:
    # All the cash, with the float.
    cash: Decimal
    # The ids of the checks and card slips that are there.
    present: Collection[int]
    # What `mark_contents` gave when the count began.
    mark: str
    note: str = ""
    pieces: Mapping[str, int] = field(default_factory=dict)


def add_pieces(pieces: Mapping[str, int]) -> Decimal:
    return Decimal(sum(PIECES[name] * number for name, number in pieces.items())).scaleb(-2)


def mark_contents(drawer: Drawer) -> str:
    """Changes with each receipt and void, and tells nothing of their amounts."""
    found = list_kept_receipts(drawer).aggregate(count=Count("pk"), last=Max("pk", default=0))
    return "{count}-{last}".format(**found)


def word_difference(over: Decimal) -> str:
    return f"{dollars(abs(over))} {'over' if over > 0 else 'short'}" if over else "even"


def close_drawer(drawer: Drawer, counting: Counting, by: User) -> bool:
    """False if it was closed already. A count that is off is questioned, and needs a note."""
    try:
        return _close(drawer, counting, by)
    except QuestionedError as questioned:
        # The answer tells what was expected, so the count that came before it is kept.
        audit.note(drawer, " ".join([f"Counted {dollars(counting.cash)}.", *questioned.messages]))
        raise


@transaction.atomic
def _close(drawer: Drawer, counting: Counting, by: User) -> bool:
    if not (drawer := lock_drawer(drawer.pk)).is_open:
        return False
    if counting.mark != mark_contents(drawer):
        raise ValidationError(
            "A receipt was taken or voided in this drawer after the count began. Count it again."
        )
    tenders = list(list_kept_tenders(drawer))
    missing = [t for t in tenders if t.method != _CASH and t.pk not in counting.present]
    expected = drawer.starting_cash + sum(t.amount for t in tenders if t.method == _CASH)
    differences: dict[str, Decimal] = defaultdict(Decimal, {_CASH: counting.cash - expected})
    for tender in missing:
        differences[tender.method] -= tender.amount
    if question(_doubt(drawer, differences[_CASH], missing)) and not counting.note:
        raise ValidationError("Write a note that says what you know of the difference.")
    fund, over = Services().find_holding_fund(), sum(differences.values(), _ZERO)
    lines = list(_divide_by_fund(drawer)) + [
        SlipLine(drawer=drawer, fund_name=fund.name, method=method, amount=off, is_difference=True)
        for method, off in differences.items()
        if off
    ]
    SlipLine.objects.bulk_create(lines)
    if over:
        debit, credit = (Book.CASH, Book.OVER_SHORT)[:: 1 if over > 0 else -1]
        CounterEntry.objects.create(
            date=drawer.date,
            kind=CounterEntry.Kind.DIFFERENCE,
            debit=debit,
            credit=credit,
            amount=abs(over),
            fund=fund,
            drawer=drawer,
        )
    drawer.closed_at, drawer.closed_by, drawer.note = timezone.now(), by, counting.note
    drawer.counted, drawer.pieces, drawer.over = counting.cash, dict(counting.pieces), over
    drawer.missing = [tender.pk for tender in missing]
    drawer.save()
    audit.note(drawer, f"Closed with {dollars(counting.cash)} in cash: {word_difference(over)}")
    return True


def _doubt(drawer: Drawer, over: Decimal, missing: Collection[Tender]) -> Iterator[Doubt]:
    if over:
        text = f"The cash is {word_difference(over)}. Count it again, with the float."
        yield Doubt("over_or_short", text, drawer)
    for tender in missing:
        text = (
            f"{tender} for {dollars(tender.amount)}, on receipt {tender.receipt.number}, is not "
            "marked. It will count as short."
        )
        yield Doubt("missing_tender", text, drawer)


def _divide_by_fund(drawer: Drawer) -> Iterator[SlipLine]:
    """A payment is in its entry's fund, but for what is allocated to charges in another."""
    portions = Portion.objects.filter(tender__receipt__in=list_kept_receipts(drawer))
    paid = Entry.objects.filter(payment__portion__in=portions, kind=Entry.Kind.PAYMENT)
    sold = CounterEntry.objects.filter(portion__in=portions, kind=CounterEntry.Kind.SALE)
    sums: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for fund, method, amount in [
        *paid.values_list("fund__name", "payment__method").annotate(Sum("amount")),
        *sold.values_list("fund__name", "portion__tender__method").annotate(Sum("amount")),
    ]:
        sums[fund, method] += amount
    # The accounts are named so that the database finds their items by its index.
    moved = Allocation.objects.filter(
        credit__account__in=paid.values("account"), credit__entry__in=paid
    ).values_list("credit__fund__name", "charge__fund__name", "credit__entry__payment__method")
    for giver, taker, method, amount in moved.annotate(Sum("amount")):
        sums[giver, method] -= amount
        sums[taker, method] += amount
    for (fund, method), amount in sorted(sums.items()):
        if amount:
            yield SlipLine(drawer=drawer, fund_name=fund, method=method, amount=amount)
