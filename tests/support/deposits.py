"""Unmetered accounts from June 1, 2026, at $30 a month due in 21 days, and a deposit of $100."""

from datetime import date
from decimal import Decimal
from uuid import uuid4

from billing.deposits.standing import find_deposits
from billing.ledger import fees
from billing.models import Fee, Payment
from billing.models.deposits import DepositPolicy, DepositRate
from billing.payments.posting import post_payment
from tests.support.office import account, on
from tests.support.rates import BASE, resolution
from tests.support.replay import replayed
from tests.support.utilities import stored

_FEES = (
    "{fees: [{name: Deposit, kind: deposit, price: 100}, {name: Visit, kind: fee, price: 20}, "
    "{name: Further deposit, kind: deposit, price: cost}, "
    "{name: Bounce, kind: fee, price: 0, events: returned check}]}"
)


def unmetered(number="A", **cells):
    return account(number, meter=None, start_read=None, unit=None, **cells)


@replayed
def open_town(office, *rows):
    office.adopt(resolution(BASE, more=[_FEES]))
    office.accounts(*rows or [unmetered(mailing_address="PO Box 1, Elsewhere, OR 97001")])


def set_policy(rates=None, **rules):
    for start, percent in (rates or {}).items():
        DepositRate.objects.create(start=start, percent=Decimal(percent))
    DepositPolicy(pk=1, **rules).save()


def charge(day, name="Deposit", number="A"):
    kind = "fee" if name == "Visit" else "deposit"
    fee = Fee(account=stored(number), name=name, kind=kind, date=date.fromisoformat(day))
    fee.occasion = uuid4().hex
    with on(day):
        return fees.charge(fee)


def pay(day, amount, number="A", **fields):
    payment = Payment(account=stored(number), date=date.fromisoformat(day), **fields)
    payment.amount, payment.reference = Decimal(amount), uuid4().hex[:8]
    with on(day):
        post_payment(payment)
    return payment


def sums(day=None, number="A"):
    """Owed, paid and held."""
    standing = find_deposits(stored(number), day and date.fromisoformat(day))
    return standing.owed, standing.paid, standing.held
