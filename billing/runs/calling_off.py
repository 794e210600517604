"""Closing an account that never had a day of service, so that it is left owing nothing for it."""

from accounts import opening
from accounts.models import Account, User, Utility
from billing.deposits.applying import apply_deposits
from billing.ledger import adjustments, fees
from billing.ledger.allocation import review_due_dates
from billing.models import Entry, wordings
from billing.runs.opening_fees import OCCASION


def call_off(account: Account, reason: str, by: User | None) -> None:
    """Its deposits are credited, its opening fees canceled, and an old balance moved back.

    What it paid is then a credit to refund. The caller holds its lock.
    """
    opening.call_off(account, reason)
    why = wordings.ACCOUNT_CLOSED()
    for entry in account.entries.filter(kind=Entry.Kind.TRANSFER, undoes=None):
        adjustments.undo(entry, why)
    apply_deposits(account, Utility.current().today(), by)
    for fee in fees.exclude_reversed(account.fees.filter(occasion=OCCASION)):
        fees.reverse(fee, why, by)
    review_due_dates(Account.objects.filter(pk=account.pk))
