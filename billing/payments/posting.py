"""Posting and reversing payments, however they came."""

from collections.abc import Sequence
from decimal import Decimal

from django.db import transaction

from accounts import audit
from accounts.changes import as_one_change
from accounts.locks import lock
from accounts.models import Account, User, Utility
from billing.ledger.entries import post_entries
from billing.ledger.fees import record_event
from billing.ledger.recoveries import make_recoveries, undo_recovery
from billing.models import Book, Entry, Fee, Payment
from billing.payments.returned import mark_returned
from billing.terms.assessing import settle_discounts
from tariffs.engine.rates import Event


@transaction.atomic
def return_payment(payment: Payment, reason: str, by: User | None) -> list[Fee]:
    reverse_payment(payment, reason, by)
    mark_returned(payment)
    today = Utility.current().today()
    return record_event(payment.account, Event.RETURNED_CHECK, today, f"payment {payment.pk}", by)


def post_payment(payment: Payment, by: User | None = None) -> None:
    post_payments([payment], by)


@transaction.atomic
@as_one_change()
def post_payments(payments: Sequence[Payment], by: User | None = None) -> None:
    """The database refuses a second payment with the same account, date, amount and reference."""
    for at in range(0, len(payments), 1000):
        batch = payments[at : at + 1000]
        lock(Account.objects.filter(pk__in={payment.account_id for payment in batch}))
        entries = [
            Entry(
                account_id=payment.account_id,
                payment=payment,
                date=payment.date,
                kind=Entry.Kind.PAYMENT,
                debit=Book.CASH,
                credit=Book.RECEIVABLE,
                amount=payment.amount,
                posted_by=by or audit.actor(),
            )
            for payment in Payment.objects.bulk_create(batch)
        ]
        post_entries([*entries, *make_recoveries(entries)])
        settle_discounts(batch)


@transaction.atomic
@as_one_change()
def reverse_payment(
    payment: Payment, reason: str, by: User | None = None, total: Decimal | None = None
) -> Decimal:
    """Brings what is reversed of it to `total`, or to all of it. Gives what is owed anew.

    Only a card payment is ever reversed in part, or restored.
    """
    lock(Account.objects.filter(pk=payment.account_id))
    posted, *earlier = payment.entries.exclude(kind=Entry.Kind.RECOVERY).order_by("pk")
    total = Decimal(payment.amount if total is None else total)
    if owed := total - sum(e.owed for e in earlier):
        entry = Entry(
            payment=payment,
            fund_id=posted.fund_id,
            account_id=payment.account_id,
            date=Utility.current().today(),
            kind=Entry.Kind.REVERSAL,
            debit=Book.RECEIVABLE if owed > 0 else Book.CASH,
            credit=Book.CASH if owed > 0 else Book.RECEIVABLE,
            amount=abs(owed),
            occasion=f"payment {payment.pk}, reversal {len(earlier) + 1}" if earlier else "",
            memo=reason,
            posted_by=by,
        )
        left = payment.amount - total
        recovered = undo_recovery(entry, left) if owed > 0 else make_recoveries([entry])
        post_entries([entry, *recovered])
        settle_discounts([payment])
    return owed
