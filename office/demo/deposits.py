"""The demo's deposits, one or two in each state, and two credits on closed accounts."""

from datetime import date, timedelta
from decimal import Decimal

from django.conf import settings

from accounts.calendar import months_after
from accounts.models import Account
from billing.deposits.daily import settle_deposits
from billing.ledger import fees
from billing.ledger.openings import open_accounts, post_openings
from billing.models import Book, Fee, LedgerCode, Payment
from billing.models.deposits import DepositPolicy, DepositRate
from billing.payments.posting import post_payment
from tabular.writer import write_csv
from tariffs.engine.rates import Kind

# Each account's deposit from the old system, and the days since its latest anniversary.
_BROUGHT = {"1022": (150, 2), "1024": (150, 95), "1026": (200, 240)}
# What each has paid of a new deposit of $500.
_CHARGED = {"1028": 500, "1030": 200, "1032": 0}
_FORMER = {
    "951": ("Harper Bygone", "-42.10", "9 Faraway Lane\nNew Example, WA 98000"),
    "952": ("Rowan Departed", "-18.75", ""),
}


def build(today: date) -> None:
    DepositRate.objects.create(start=date(today.year - 2, 1, 1), percent=Decimal("2.5"))
    DepositRate.objects.create(start=date(today.year, 1, 1), percent=Decimal("3.1"))
    DepositPolicy.objects.create(
        pk=1,
        crediting=DepositPolicy.Crediting.ANNIVERSARY,
        crediting_since=today - timedelta(5),
        returning=DepositPolicy.Returning.LISTED,
        late_allowed=1,
        least_refund=Decimal("2.00"),
    )
    LedgerCode.objects.get_or_create(book=Book.REFUNDS_PAYABLE, defaults={"code": "2210"})
    _bring_over(today)
    _charge(today)
    _close(today)
    settle_deposits(today)


def _bring_over(today: date) -> None:
    for number, (amount, days) in _BROUGHT.items():
        paid = months_after(today - timedelta(days), -36)
        own = Account.objects.filter(number=number)
        own.update(opening_deposit=Decimal(amount), opening_deposit_date=paid)
    post_openings(Account.objects.filter(number__in=_BROUGHT))


def _charge(today: date) -> None:
    day = today - timedelta(3)
    for account in Account.objects.filter(number__in=_CHARGED):
        fees.charge(Fee(account=account, name="Hydrant meter deposit", kind=Kind.DEPOSIT, date=day))
        if paid := Decimal(_CHARGED[account.number]):
            check = {"reference": f"7{account.number[1:]}", "for_deposit": True}
            post_payment(Payment(account=account, date=day, amount=paid, **check))


def _close(today: date) -> None:
    """They left before Curbstop's first bill, and came over with their credits."""
    left = months_after(today, -17)
    rows = [
        {
            "account": number,
            "name": name,
            "service_address": f"{number} Bygone Court",
            "city": "Example Springs",
            "state": "OR",
            "zip": "97000",
            "mailing_address": address,
            "class": "residential",
            "cycle": "East side",
            "meter_size": '5/8"',
            "start_date": months_after(left, -24),
            "end_date": left,
            "billed_through": left,
            "opening_balance": Decimal(balance),
        }
        for number, (name, balance, address) in _FORMER.items()
    ]
    path = settings.CURBSTOP_HOME / "files" / "former-customers.csv"
    with path.open("w", encoding="utf-8") as file:
        write_csv(file, list(rows[0]), (row.values() for row in rows))
    open_accounts(path)
