"""The checks and debits that an account's bank has sent back."""

from django.db.models import QuerySet

from accounts.models import Account, Utility
from billing.models import Dishonor, Payment


def mark_returned(payment: Payment) -> None:
    Dishonor.objects.get_or_create({"date": Utility.current().today()}, payment=payment)


def list_returned(account: Account) -> QuerySet[Payment]:
    """The latest first."""
    return account.payments.filter(dishonor__isnull=False).order_by("-date")
