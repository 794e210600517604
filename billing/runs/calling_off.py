"""Closing an account that never had a day of service, so that it is left owing nothing for it."""

from accounts import opening
from accounts.models import Account, User, Utility
from billing.deposits.applying import apply_deposits
from billing.ledger import adjustments, fees
from billing.ledger.allocation import review_due_dates
from billing.models import Entry, ServiceOrder, wordings
from billing.runs.opening_fees import OCCASION


def call_off(account: Account, reason: str, by: User | None) -> None:
    """Credits its deposits, cancels its opening fees, and has an unpaid old balance moved back.

    What it paid is then a credit to refund. The caller holds its lock.
    """
    opening.call_off(account, reason)
    why = wordings.ACCOUNT_CLOSED()
    for order in ServiceOrder.objects.under_way().filter(new_account=account):
        order.new_account = None
        order.save()
    unpaid = account.items.filter(entry__kind=Entry.Kind.TRANSFER, entry__undoes=None, unpaid__gt=0)
    for entry in account.entries.filter(pk__in=list(unpaid.values_list("entry", flat=True))):
        adjustments.undo(entry, why)
    apply_deposits(account, Utility.current().today(), by)
    for fee in fees.exclude_reversed(account.fees.filter(occasion=OCCASION)):
        fees.reverse(fee, why, by)
    review_due_dates(Account.objects.filter(pk=account.pk))
