"""Payments that are under way, and not in the ledger yet."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from django.db.models import QuerySet
from django.utils import timezone

from billing.models import CardPayment, Debit

# A checkout is open for an hour. The rest allows for Stripe being out of reach.
_LONGEST_UNKNOWN = timedelta(3)
_ZERO = Decimal("0.00")


def list_open_cards() -> QuerySet[CardPayment]:
    since = timezone.now() - _LONGEST_UNKNOWN
    return CardPayment.objects.filter(status=CardPayment.Status.OPEN, at__gt=since)


def load_debits(ids: Collection[int]) -> dict[int, list[Debit]]:
    found = defaultdict(list)
    debits = Debit.objects.under_way().filter(account__in=ids)
    for debit in debits.select_related("authorization__bank", "bill__reversal"):
        found[debit.account_id].append(debit)
    return found


class Share(NamedTuple):
    """What a debit would take now. It is never more than is owed."""

    debit: Debit
    amount: Decimal
    # It would have nothing to take even if the account's other debits failed.
    is_needless: bool = False

    def is_pending(self, today: date) -> bool:
        """Autopay is only scheduled until its bill's due date, or until it goes in a file."""
        return self.debit.status == Debit.Status.FILED or self.debit.counts_from <= today


def divide_among(debits: Iterable[Debit], due_by: Callable[[date], Decimal]) -> Iterator[Share]:
    """Of one account's. One that the customer asked for comes before autopay."""
    claimed = _ZERO
    for debit in sorted(debits, key=lambda d: (d.taken is None, bool(d.bill_id), d.day, d.pk)):
        if debit.taken is None:
            owed = due_by(_last_due(debit))
            share = Share(debit, _within(debit, owed - claimed), not _within(debit, owed))
        else:
            share = Share(debit, debit.taken)
        claimed += share.amount
        yield share


def _last_due(debit: Debit) -> date:
    """Autopay takes nothing that was charged after its bill, or what replaced that."""
    if (bill := debit.bill) is None:
        return date.max
    if not hasattr(bill, "reversal"):
        return bill.due
    return max(bill.find_current().values_list("due", flat=True), default=bill.due)


def _within(debit: Debit, room: Decimal) -> Decimal:
    if room >= debit.amount:
        return Decimal(debit.amount)
    # Nacha allows a retry only for the very same amount.
    return _ZERO if debit.retry else max(room, _ZERO)
