"""Money in and out, by day and method."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from billing.models import Book, CardPayment, Debit, Entry, Payment
from billing.reports.base import ZERO, Report, entries, net_debit


def report_receipts(first: date, last: date) -> Report:
    posted, labels = entries(first, last), dict(Payment.Method.choices)
    items = [(day, labels[method], "", amount) for day, method, amount in _received(first, last)]
    for entry in posted.filter(kind=Entry.Kind.REVERSAL).select_related("payment"):
        assert entry.payment
        what = ", reversed" if entry.owed > 0 else ", restored"
        items.append((entry.date, labels[entry.payment.method], what, -entry.owed))
    refunds = posted.filter(kind=Entry.Kind.REFUND)
    items += [(entry.date, "Refunds", "", -entry.owed) for entry in refunds]
    sums: dict[tuple[date, str], list[Any]] = defaultdict(lambda: [0, ZERO])
    nets: dict[str, Decimal] = defaultdict(lambda: ZERO)
    for day, label, what, amount in items:
        sums[day, label + what][0] += 1
        sums[day, label + what][1] += amount
        nets[label] += amount
    own = {label: posted.filter(payment__method=method) for method, label in labels.items()}
    books = {
        label: net_debit(each, Book.CASH) for label, each in (own | {"Refunds": refunds}).items()
    }
    return Report(
        ["Date", "Method", "Count", "Amount"],
        [[*key, *figures] for key, figures in sorted(sums.items())],
        1,
        "cash",
        net_debit(posted, Book.CASH),
        [(label, nets[label], cash) for label, cash in books.items() if cash or label in nets],
    )


def _received(first: date, last: date) -> Iterator[tuple[date, str, Decimal]]:
    """Online payments go by what the bank's files held, and by what Stripe said."""
    entered = Payment.objects.filter(date__range=(first, last), method__in=Payment.ENTERED)
    yield from entered.values_list("date", "method", "amount").iterator()
    debits = Debit.objects.filter(effective__range=(first, last)).exclude(payment=None)
    for debit in debits.iterator():
        yield debit.date, Payment.Method.DEBIT, debit.dollars
    cards: Any = CardPayment.objects.filter(paid_on__range=(first, last))
    for day, amount in cards.values_list("paid_on", "amount").iterator():
        yield day, Payment.Method.ONLINE, amount
