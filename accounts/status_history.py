"""Keeps an account's changes of status in step with its hookups, and checks that they are."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from django.dispatch import Signal

from accounts import audit
from accounts.changes import announce
from accounts.chunks import chunk_accounts
from accounts.models import Account, Change, Hookup, PlannedStart, Status, StatusChange, Utility
from accounts.status import ENDED, IN_SERVICE, list_faults

# Sent with the ids of `accounts` whose service has just been given a start or an end.
statuses_revised = Signal()


@dataclass(frozen=True)
class Revision:
    """The end of a history that no longer holds, and what takes its place."""

    dropped: Sequence[StatusChange]
    added: Sequence[StatusChange]
    # The account was waiting to start.
    follows_pending: bool


def follow_hookups(account: Account, reason: str = "") -> None:
    """For after hookups are saved or deleted. The caller holds the account's lock.

    `reason` goes on an opening or a closing that the account didn't have before.
    """
    hookups = list(Hookup.objects.filter(account=account))
    history = list(StatusChange.objects.filter(account=account))
    wanted = fit_history(history, hookups, Utility.current().today(), reason)
    save_revisions([revision := revise(account, history, wanted)])
    if hookups and revision.follows_pending:
        PlannedStart.objects.filter(account=account).delete()


def fit_history(
    history: Sequence[StatusChange], hookups: Sequence[Hookup], today: date, reason: str = ""
) -> list[StatusChange]:
    """The history that an account has with these hookups. What is new or moved is not stored.

    A change from before a corrected start moves up to it, and one after the closing is dropped.
    """
    if not hookups:
        return list(history)
    opens = min(hookup.start_date for hookup in hookups)
    closes = max(hookup.until for hookup in hookups)
    pending = [change for change in history if change.status == Status.PENDING]
    served = [change for change in history if change.status in IN_SERVICE]
    # An account that was called off, and now gets a hookup, is no longer closed by that.
    ended = [change for change in history if change.status in ENDED and served]
    fitted = [_move(change, min(change.date, opens)) for change in pending]
    if not pending and opens > today:
        fitted.append(StatusChange(status=Status.PENDING, date=today))
    first, *rest = served or [StatusChange(status=Status.ACTIVE, date=opens, reason=reason)]
    fitted.append(_move(first, opens))
    fitted += [_move(change, max(change.date, opens)) for change in rest if change.date <= closes]
    if closes < date.max:
        first, *rest = ended or [StatusChange(status=Status.CLOSED, date=closes, reason=reason)]
        fitted.append(_move(first, closes))
        fitted += [_move(change, max(change.date, closes)) for change in rest]
    return fitted


def revise(
    account: Account, stored: Sequence[StatusChange], wanted: Sequence[StatusChange]
) -> Revision:
    """All that follows the first difference is stored again, since order settles a day's ties."""
    same = 0
    while same < min(len(stored), len(wanted)) and stored[same] is wanted[same]:
        same += 1
    added = [
        StatusChange(account=account, status=each.status, date=each.date, reason=each.reason)
        for each in wanted[same:]
    ]
    return Revision(stored[same:], added, bool(stored) and stored[-1].status == Status.PENDING)


def save_revisions(revisions: Sequence[Revision]) -> None:
    """An opening or a closing is in the audit trail as its hookup. What is lost gets an entry."""
    dropped = [change.pk for each in revisions for change in each.dropped]
    StatusChange.objects.filter(pk__in=dropped).delete()
    added = [change for each in revisions for change in each.added]
    StatusChange.objects.bulk_create(added, batch_size=1000)
    lost = [
        change
        for each in revisions
        for change in each.dropped
        if not any(change.status == other.status for other in each.added)
    ]
    Change.objects.bulk_create(audit.entry(change, "Deleted") for change in lost)
    telling = (*ENDED, Status.NONPAYMENT)
    announce(change.account_id for change in [*added, *lost] if change.status in telling)
    if added:
        statuses_revised.send(StatusChange, accounts=list({change.account_id for change in added}))


def _move(change: StatusChange, day: date) -> StatusChange:
    if change.date == day:
        return change
    return StatusChange(status=change.status, date=day, reason=change.reason)


def verify_statuses() -> Iterator[str]:
    """Names each account whose status breaks the table, or disagrees with its hookups."""
    for ids in chunk_accounts():
        histories, hookups = defaultdict(list), defaultdict(list)
        for change in StatusChange.objects.filter(account__in=ids):
            histories[change.account_id].append(change)
        for hookup in Hookup.objects.filter(account__in=ids).only(
            "account", "start_date", "end_date"
        ):
            hookups[hookup.account_id].append(hookup)
        for pk in ids:
            for fault in list_faults(histories[pk], hookups[pk]):
                yield f"Account {Account.objects.get(pk=pk).number} {fault}."
