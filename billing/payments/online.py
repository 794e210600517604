"""Where an account's online payments stand, the same for its customer and for staff."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from accounts.models import Account, Utility
from billing.ledger.debts import Debt
from billing.models import Authorization, CardPayment, Debit
from billing.payments.bank import consent


class Coming(NamedTuple):
    debit: Debit
    amount: Decimal
    day: date
    # Or else it is only scheduled.
    is_pending: bool


@dataclass(frozen=True)
class Online:
    balance: Decimal
    pending: Decimal
    payable: Decimal
    autopay: Authorization | None
    debits: list[Coming]
    cards: list[CardPayment]

    @property
    def filed(self) -> Decimal:
        """What no other payment can lower any more."""
        filed = (each.amount for each in self.debits if each.debit.status == Debit.Status.FILED)
        return sum(filed, Decimal("0.00"))

    @property
    def uncovered(self) -> Decimal:
        """What neither a pending payment nor a scheduled one will take."""
        scheduled = sum(each.amount for each in self.debits if not each.is_pending)
        return max(self.payable - scheduled, Decimal("0.00"))


def load_online(account: Account, owed: Debt) -> Online:
    today, coming = Utility.current().today(), []
    for share in owed.debits:
        debit = share.debit
        if debit.status == Debit.Status.FILED:
            coming.append(Coming(debit, share.amount, debit.date, True))
        elif share.amount:
            day = max(debit.day, consent.find_first_day(debit.authorization.bank, today))
            coming.append(Coming(debit, share.amount, day, share.is_pending(today)))
    amounts = owed.balance, owed.pending(today), owed.payable(today)
    return Online(*amounts, consent.find_autopay(account), coming, owed.cards)
