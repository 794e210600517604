"""The demo's shut-offs: one to decide, one for the crew, and one that has paid and waits."""

from datetime import date, timedelta

from accounts.models import Account
from billing.collections import reconnections, shut_offs, valves
from billing.models import Payment, ShutOff
from billing.payments.posting import post_payment

_TO_DECIDE, _FOR_THE_CREW, _PAID = "1015", "1037", "1039"
# They stop paying some months back, so that the daily pass lists them.
DELINQUENT = (_TO_DECIDE, _FOR_THE_CREW, _PAID)


def build(today: date) -> None:
    """For after today's daily pass."""
    shut_offs.approve(ShutOff.objects.get(account__number=_FOR_THE_CREW, ended=None), today)
    account = Account.objects.get(number=_PAID)
    valves.record_off(account, today - timedelta(2), "Shut off by the crew")
    required = reconnections.find_required(account, today)
    post_payment(Payment(account=account, date=today, amount=required, reference="4417"))
