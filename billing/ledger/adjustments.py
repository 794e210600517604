"""Changes to a balance that staff decide on: adjustments, refunds and write-offs."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.core.exceptions import ValidationError
from django.db import transaction

from accounts.doubts import question
from accounts.locks import lock, lock_account
from accounts.models import Account, Utility
from basics.figures import dollars
from billing.ledger import transfers
from billing.ledger.balances import find_balance, find_service_balances
from billing.ledger.entries import MOST, make_entry, make_reversal, post_entries
from billing.ledger.recoveries import doubt_refund, undo_excess
from billing.models import Bill, Entry
from billing.models.ledger import DIRECT_ENTRIES
from tariffs.models import Service, Services


class Part(NamedTuple):
    """What a credit takes off a bill's charges in one service or, with a name, off one tax."""

    service: int
    tax: str
    amount: Decimal


@transaction.atomic
def post(
    account: Account,
    kind: str,
    owed: Decimal,
    memo: str,
    occasion: str,
    service: Service | None = None,
) -> Entry:
    """`owed` is what it adds to the balance. One occasion posts once.

    With no service, a charge is water's, and a credit is allocated as a payment is.
    """
    lock_account(account)
    if earlier := Entry.objects.filter(occasion=occasion).first():
        return earlier
    balance = find_balance(account)
    _check_size(abs(owed))
    if kind == Entry.Kind.REFUND and not 0 < owed <= -balance:
        raise ValidationError(f"The account's credit is {dollars(max(-balance, Decimal()))}.")
    if kind == Entry.Kind.REFUND:
        question(doubt_refund(account, owed))
    if kind == Entry.Kind.WRITE_OFF and not 0 < -owed <= balance:
        raise ValidationError(f"The account owes {dollars(max(balance, Decimal()))}.")
    if kind == Entry.Kind.WRITE_OFF and service:
        unpaid = find_service_balances(account).get(service, Decimal())
        if -owed > unpaid:
            raise ValidationError(f"The account owes {dollars(unpaid)} for {service}.")
    today = Utility.current().today()
    entry = make_entry(kind, account.pk, owed, today, memo=memo, occasion=occasion, service=service)
    if kind == Entry.Kind.ADJUSTMENT and owed > 0 and not service:
        entry.service = Services().water
    post_entries([entry])
    return entry


@transaction.atomic
def credit_bill(bill: Bill, parts: Sequence[Part], memo: str, occasion: str) -> None:
    """Each part goes back to the fund that the bill went to. One occasion posts once."""
    lock_account(bill.account)
    if Entry.objects.filter(occasion=occasion).exists():
        return
    _check_size(sum((part.amount for part in parts), Decimal()))
    _check_against(bill)
    today, funds = Utility.current().today(), dict(bill.entries.values_list("service", "fund"))
    entries = [
        make_entry(
            Entry.Kind.ADJUSTMENT,
            bill.account_id,
            -amount,
            today,
            memo=memo,
            about=bill,
            charge=tax,
            service_id=service,
            fund_id=funds.get(service),
        )
        for service, tax, amount in parts
    ]
    entries[0].occasion = occasion
    post_entries(entries)


def _check_size(amount: Decimal) -> None:
    if not 0 < amount < MOST:
        raise ValidationError(f"The amount must be more than zero, and under {MOST:,}.")


def _check_against(bill: Bill) -> None:
    if not Bill.objects.issued().filter(pk=bill.pk).exists():
        raise ValidationError(f"{bill} is not one that stands.")
    if bill.sequels.filter(kind=Entry.Kind.ADJUSTMENT, undoing=None).exists():
        raise ValidationError(f"{bill} already has a credit. Reverse that in the ledger first.")


def can_undo(entry: Entry) -> bool:
    return entry.kind in DIRECT_ENTRIES and not (entry.undoes_id or hasattr(entry, "undoing"))


def list_parts(entry: Entry) -> list[Entry]:
    """The entries that are undone together with one, itself included."""
    if entry.kind == Entry.Kind.TRANSFER:
        return list(transfers.list_transfer(entry))
    if not (entry.is_leak_credit or entry.reckoned_on):
        return [entry]
    same = {"about": entry.about_id, "kind": entry.kind, "reckoned_on": entry.reckoned_on}
    parts = Entry.objects.filter(**same, undoing=None)
    return list(parts.order_by("pk"))


@transaction.atomic
def undo(entry: Entry, reason: str) -> None:
    """Doing so again does nothing."""
    lock(Account.objects.filter(pk__in=[part.account_id for part in [entry, *list_parts(entry)]]))
    if can_undo(Entry.objects.get(pk=entry.pk)):
        if entry.kind == Entry.Kind.TRANSFER:
            transfers.check_undoing(list_parts(entry))
        reverse_entries(list_parts(entry), reason, Utility.current().today())


def reverse_entries(entries: Sequence[Entry], reason: str, day: date) -> None:
    """The caller holds the accounts' locks."""
    post_entries([make_reversal(entry, reason, day) for entry in entries])
    if ids := {entry.account_id for entry in entries if entry.kind == Entry.Kind.WRITE_OFF}:
        post_entries(undo_excess(ids, day))
