"""Changes to a balance that staff decide on: adjustments, refunds and write-offs."""

from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import transaction

from accounts.models import Account, Utility
from billing import ledger
from billing.models import Bill, Entry
from billing.models.ledger import DIRECT_ENTRIES
from billing.repricing import saving
from billing.standing import standings
from tariffs.catalog import adopted_tariff
from tariffs.engine.figures import dollars


@transaction.atomic
def post(
    account: Account, kind: str, owed: Decimal, memo: str, occasion: str, about: Bill | None = None
) -> Entry:
    """`owed` is what it adds to the balance. One occasion posts once."""
    ledger.locked(account)
    if earlier := Entry.objects.filter(occasion=occasion).first():
        return earlier
    balance = ledger.balance(account)
    if not 0 < abs(owed) < ledger.MOST:
        raise ValidationError(f"The amount must be more than zero, and under {ledger.MOST:,}.")
    if kind == Entry.Kind.REFUND and not 0 < owed <= -balance:
        raise ValidationError(f"The account's credit is {dollars(max(-balance, Decimal()))}.")
    if kind == Entry.Kind.WRITE_OFF and not 0 < -owed <= balance:
        raise ValidationError(f"The account owes {dollars(max(balance, Decimal()))}.")
    if about:
        _check_against(about)
    today = Utility.current().today()
    entry = ledger.direct_entry(
        kind, account.pk, owed, today, memo=memo, occasion=occasion, about=about
    )
    entry.save()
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
    ledger.locked(entry.account)
    if can_undo(Entry.objects.get(pk=entry.pk)):
        ledger.undoing(entry, reason, Utility.current().today()).save()


def leak_credit(bill: Bill, usage: Decimal) -> Decimal:
    """What the bill comes down by, if it is priced at less water."""
    if bill.usage is None or not 0 <= usage < bill.usage:
        raise ValidationError("Give less water than the bill has.")
    if bill.meters.filter(new_estimated=True).exists():
        raise ValidationError("It ends in an estimate, which the next actual read will settle.")
    window = Utility.current().read_window
    (standing,) = standings([bill.account_id], bill.run, window, since=bill.start)
    billed = standing.as_billed(bill)
    return -sum((line.amount for line in saving(adopted_tariff(), billed, usage)), Decimal("0.00"))
