"""Where an account's online payments stand, the same for its customer and for staff."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from accounts.models import Account, Utility
from billing.ledger import pending
from billing.ledger.debts import Debt
from billing.models import Authorization, CardPayment, Debit
from billing.payments.bank import consent
from billing.payments.bank.amounts import shares


class Coming(NamedTuple):
    debit: Debit
    amount: Decimal
    day: date
    # Or else it is only scheduled.
    is_pending: bool


@dataclass(frozen=True)
class Online:
    balance: Decimal
    autopay: Authorization | None
    debits: list[Coming]
    cards: list[CardPayment]

    @property
    def pending(self) -> Decimal:
        debits = sum((each.amount for each in self.debits if each.is_pending), Decimal("0.00"))
        return debits + sum(card.amount for card in self.cards)

    @property
    def filed(self) -> Decimal:
        """What no other payment can lower any more."""
        filed = (each.amount for each in self.debits if each.debit.status == Debit.Status.FILED)
        return sum(filed, Decimal("0.00"))

    @property
    def payable(self) -> Decimal:
        return max(self.balance - self.pending, Decimal("0.00"))

    @property
    def uncovered(self) -> Decimal:
        """What neither a pending payment nor a scheduled one will take."""
        scheduled = sum(each.amount for each in self.debits if not each.is_pending)
        return max(self.payable - scheduled, Decimal("0.00"))


def load_online(account: Account, owed: Debt) -> Online:
    today, coming = Utility.current().today(), []
    debits = account.debits.under_way().select_related("authorization__bank", "bill")
    for debit, amount, _ in shares(debits, owed):
        if debit.status == Debit.Status.FILED:
            coming.append(Coming(debit, amount, debit.date, True))
        elif amount:
            day = max(debit.day, consent.first_day(debit.authorization.bank, today))
            coming.append(Coming(debit, amount, day, debit.counts_from <= today))
    cards = list(pending.open_cards().filter(account=account))
    return Online(owed.balance, consent.autopay_of(account), coming, cards)
