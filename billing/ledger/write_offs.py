"""Keeps the status "written off" in step with a closed account's bad debt."""

from collections.abc import Sequence

from accounts.models import Account, Status
from accounts.status import ENDED, change_status
from billing.ledger.balances import find_balances
from billing.ledger.recoveries import find_bad_debts
from billing.models import Entry

_OF_BAD_DEBT = (Entry.Kind.WRITE_OFF, Entry.Kind.RECOVERY)


def follow_write_offs(entries: Sequence[Entry]) -> None:
    """For entries that were just posted. It costs no query unless one is of a bad debt.

    A closed account is written off while some of its debt is, and it owes nothing else.
    """
    days = {entry.account_id: entry.date for entry in entries if entry.kind in _OF_BAD_DEBT}
    if not days:
        return
    bad, balances = find_bad_debts(days), find_balances(days)
    for account in Account.objects.filter(pk__in=days).prefetch_related("status_changes"):
        history, day = list(account.status_changes.all()), days[account.pk]
        if account.is_open(day) or not history or (last := history[-1]).status not in ENDED:
            continue
        is_lost = bad[account.pk] > 0 and balances[account.pk] <= 0
        if is_lost and last.status == Status.CLOSED:
            change_status(account, Status.WRITTEN_OFF, max(day, last.date))
        elif not is_lost and last.status == Status.WRITTEN_OFF:
            reason = "The write-off was reversed" if balances[account.pk] > 0 else "Debt recovered"
            change_status(account, Status.CLOSED, max(day, last.date), reason)
