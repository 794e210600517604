"""Keeps a restored installation from taking again what the original took after the backup."""

from collections.abc import Iterable, Iterator
from decimal import Decimal

from django.core.exceptions import ValidationError

from accounts.doubts import Doubt
from accounts.models import Utility
from accounts.rehearsal import refuse_in_rehearsal
from basics.figures import counted, date_text, dollars
from billing.models import Debit, Restore
from billing.payments.bank import due
from billing.payments.bank.forecast import NOTICE


def are_debits_held() -> bool:
    return Restore.objects.filter(holds_debits=True).exists()


def refuse_if_held() -> None:
    refuse_in_rehearsal("no bank file can be made or downloaded")
    if are_debits_held():
        raise ValidationError(
            "Bank debits are held since the restore, because some may have gone to the bank "
            "already. The office's home page leads to what to check."
        )


def release_debits() -> None:
    last = Debit.objects.order_by("pk").values_list("pk", flat=True).last() or 0
    Restore.objects.filter(holds_debits=True).update(holds_debits=False, last_checked=last)


def doubt_repeats(going: Iterable[due.Line]) -> Iterator[Doubt]:
    """Questions debits for bills that the original had time to issue and to collect.

    Bills that were issued again only after the release were not there for staff to check.
    """
    if (restore := Restore.objects.last()) is None:
        return
    utility = Utility.current()
    restored = utility.day_of(restore.at)
    latest = due.find_horizon(restored) - NOTICE
    if restore.backup_at and utility.day_of(restore.backup_at) > latest:
        return
    unchecked = [
        line
        for line in going
        if line.debit.pk > restore.last_checked and not line.debit.retry
        if line.debit.bill and line.debit.bill.end <= latest
    ]
    if unchecked:
        numbers = sorted({line.debit.account.number for line in unchecked})
        total = sum((line.amount for line in unchecked), Decimal())
        yield Doubt(
            "collected_before_restore",
            f"This file has {counted(len(unchecked), 'debit')}, for "
            f"{dollars(total)}, on bills that may have been "
            f"issued and collected before the restore of {date_text(restored)}. Look for them in "
            f"your bank's list, and record any that it shows as payments. Accounts: "
            f"{', '.join(numbers)}.",
        )
