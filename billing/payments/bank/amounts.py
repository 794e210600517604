"""How much each of an account's debits would take now. It is never more than is owed."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from billing.ledger.debts import Debt
from billing.models import Debit

_ZERO = Decimal("0.00")


class Share(NamedTuple):
    debit: Debit
    amount: Decimal
    # It would have nothing to take even if the account's other debits failed.
    is_needless: bool = False


def shares(debits: Iterable[Debit], debt: Debt) -> Iterator[Share]:
    """Of all that are under way. One that the customer asked for comes before autopay."""
    claimed = _ZERO
    for debit in sorted(debits, key=lambda d: (d.taken is None, bool(d.bill_id), d.day, d.pk)):
        if debit.taken is None:
            last = _last_due(debit, debt)
            owed = sum((due.amount for due in debt.unpaid() if due.day <= last), _ZERO)
            share = Share(debit, _within(debit, owed - claimed), not _within(debit, owed))
        else:
            share = Share(debit, debit.taken)
        claimed += share.amount
        yield share


def _last_due(debit: Debit, debt: Debt) -> date:
    """Autopay takes nothing that was charged after its bill, or what replaced that."""
    if (bill := debit.bill) is None:
        return date.max
    if any(charge.bill == bill.pk for charge in debt.charges):
        return bill.due
    return max(bill.standing().values_list("due", flat=True), default=bill.due)


def _within(debit: Debit, room: Decimal) -> Decimal:
    if room >= debit.amount:
        return Decimal(debit.amount)
    # Nacha allows a retry only for the very same amount.
    return _ZERO if debit.retry else max(room, _ZERO)
