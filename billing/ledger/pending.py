"""Payments that are under way, and not in the ledger yet."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date, timedelta
from decimal import Decimal

from django.db.models import QuerySet
from django.utils import timezone

from billing.models import CardPayment, Debit

# A checkout is open for an hour. The rest allows for Stripe being out of reach.
_LONGEST_UNKNOWN = timedelta(3)


def open_cards() -> QuerySet[CardPayment]:
    since = timezone.now() - _LONGEST_UNKNOWN
    return CardPayment.objects.filter(status=CardPayment.Status.OPEN, at__gt=since)


def load_pending(ids: Collection[int]) -> dict[int, list[tuple[date, Decimal]]]:
    """By account, each with the day that it is pending from: autopay's is its bill's due date,
    or when it goes in a file."""
    found = defaultdict(list)
    for debit in Debit.objects.under_way().filter(account__in=ids):
        since = debit.counts_from if debit.status == Debit.Status.WAITING else date.min
        found[debit.account_id].append((since, debit.dollars))
    for account, amount in open_cards().filter(account__in=ids).values_list("account", "amount"):
        found[account].append((date.min, amount))
    return found


def total(payments: list[tuple[date, Decimal]], today: date) -> Decimal:
    return sum((amount for day, amount in payments if day <= today), Decimal("0.00"))
