"""Changes to a balance that staff decide on: adjustments, refunds and write-offs."""

from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import transaction

from accounts.locks import lock_account
from accounts.models import Account, Utility
from basics.figures import dollars
from billing.ledger.balances import find_balance
from billing.ledger.entries import MOST, make_entry, make_reversal, post_entries
from billing.models import Bill, Entry
from billing.models.ledger import DIRECT_ENTRIES
from tariffs.models import Services


@transaction.atomic
def post(
    account: Account, kind: str, owed: Decimal, memo: str, occasion: str, about: Bill | None = None
) -> Entry:
    """`owed` is what it adds to the balance. One occasion posts once."""
    lock_account(account)
    if earlier := Entry.objects.filter(occasion=occasion).first():
        return earlier
    balance = find_balance(account)
    if not 0 < abs(owed) < MOST:
        raise ValidationError(f"The amount must be more than zero, and under {MOST:,}.")
    if kind == Entry.Kind.REFUND and not 0 < owed <= -balance:
        raise ValidationError(f"The account's credit is {dollars(max(-balance, Decimal()))}.")
    if kind == Entry.Kind.WRITE_OFF and not 0 < -owed <= balance:
        raise ValidationError(f"The account owes {dollars(max(balance, Decimal()))}.")
    if about:
        _check_against(about)
    today = Utility.current().today()
    entry = make_entry(kind, account.pk, owed, today, memo=memo, occasion=occasion, about=about)
    if kind == Entry.Kind.ADJUSTMENT and owed > 0:
        entry.service = Services().water
    post_entries([entry])
    return entry


def _check_against(bill: Bill) -> None:
    if not Bill.objects.issued().filter(pk=bill.pk).exists():
        raise ValidationError(f"{bill} is not one that stands.")
    if bill.sequels.filter(kind=Entry.Kind.ADJUSTMENT, undoing=None).exists():
        raise ValidationError(f"{bill} already has a credit. Reverse that in the ledger first.")


def can_undo(entry: Entry) -> bool:
    return entry.kind in DIRECT_ENTRIES and not (entry.undoes_id or hasattr(entry, "undoing"))


@transaction.atomic
def undo(entry: Entry, reason: str) -> None:
    """Doing so again does nothing."""
    lock_account(entry.account)
    if can_undo(Entry.objects.get(pk=entry.pk)):
        post_entries([make_reversal(entry, reason, Utility.current().today())])
