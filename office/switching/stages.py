"""Starting a rehearsal, and going live."""

from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from accounts import audit
from accounts.locks import lock
from accounts.models import Account, Utility
from billing.collections import notices
from billing.jobs import dispatch
from billing.mail.outbox import hold_back
from billing.models import (
    Alert,
    Batch,
    Bill,
    CardPayment,
    ClosingStatement,
    Debit,
    DebitFile,
    Entry,
    HeldPayment,
    JournalExport,
    Mail,
    Notice,
    Payment,
    Run,
    Statement,
)
from billing.models.counter import CounterEntry
from billing.models.ledger import REFUNDS
from office.switching.clearing import delete_rehearsal_files, describe_counts
from planning.models import Hearing, Letter

_LIVE_FOR_GOOD = "This installation has gone live, and that is for good."


def object_to_rehearsal() -> str:
    """Why a rehearsal can't be started, or nothing if it can."""
    utility = Utility.current()
    if utility.is_rehearsing:
        return "A rehearsal is already under way."
    if utility.went_live:
        return _LIVE_FOR_GOOD
    if utility.was_upgraded:
        return "This installation was already in use under an earlier version, so it is live."
    real: dict[str, QuerySet[Any]] = {
        "issued a bill": Bill.objects.numbered(),
        "taken a payment": Payment.objects.all(),
        "posted a sale or a drawer's count": CounterEntry.objects.all(),
        "held a payment in suspense": HeldPayment.objects.all(),
        "paid a refund": Entry.objects.filter(kind__in=REFUNDS),
        "begun a card payment": CardPayment.objects.all(),
        "scheduled a bank payment": Debit.objects.under_way(),
        "made a bank file": DebitFile.objects.all(),
        "exported to the general ledger": JournalExport.objects.standing(),
        "mailed a notice": Notice.objects.exclude(mailed=None),
        "mailed notice of a hearing": Hearing.objects.exclude(mailed=None),
    }
    done = next((what for what, rows in real.items() if rows.exists()), "")
    return done and f"This installation has {done}, so it is live and its records are real."


def can_rehearse() -> bool:
    """Whether a rehearsal can be started now. It is false during one."""
    return not object_to_rehearsal()


@transaction.atomic
def start_rehearsal() -> None:
    """Doing so again does nothing."""
    utility = _lock_utility()
    if utility.is_rehearsing:
        return
    if objection := object_to_rehearsal():
        raise ValidationError(objection)
    Utility.objects.update(is_rehearsing=True)
    hold_back(Mail.objects.waiting())
    audit.note(utility, "Started a rehearsal.")


def count_practice_money() -> dict[str, int]:
    """By noun, all that a rehearsal has posted but the balances and deposits that came over."""
    kind = Entry.Kind
    # A bill or a payment is counted once, and not by its entries.
    entries = Entry.objects.filter(bill=None, payment=None).exclude(kind=kind.OPENING)
    penalties = [kind.LATE_FEE, kind.INTEREST]
    kinds: dict[str, QuerySet[Any]] = {
        "issued bill": Bill.objects.numbered(),
        "payment": Payment.objects.all(),
        "unmatched payment": HeldPayment.objects.exclude(entries__payment__isnull=False),
        "sale or drawer difference": CounterEntry.objects.exclude(kind=CounterEntry.Kind.REVERSAL),
        "late fee or interest charge": entries.filter(kind__in=penalties),
        "other fee or adjustment": entries.exclude(kind__in=penalties),
    }
    return {noun: count for noun, rows in kinds.items() if (count := rows.count())}


@transaction.atomic
def go_live(*, keep: bool | dict[str, int] = False) -> None:
    """Ends a rehearsal, or the chance of one, for good. Doing so again does nothing.

    It is refused if the rehearsal has posted money, unless staff choose to `keep` that. In place
    of True they may give the counts that they were shown, which must still be so.
    """
    # In the order that a run takes them.
    lock(Account.objects.all())
    utility = _lock_utility()
    if utility.went_live:
        return
    said = "Went live."
    if utility.is_rehearsing:
        if Batch.objects.waiting().filter(run__draft=False).exists():
            raise ValidationError("A run is still issuing bills. Wait for it, or start over.")
        if money := count_practice_money():
            if keep not in (True, money):
                raise ValidationError(
                    f"The rehearsal has {describe_counts(money)}. Start over, or choose to keep "
                    "them as real."
                )
            said = f"Went live, keeping the rehearsal's {describe_counts(money)}."
        _reopen_what_was_not_sent()
    Utility.objects.update(is_rehearsing=False, went_live=timezone.now())
    audit.note(utility, said)


def _reopen_what_was_not_sent() -> None:
    """Afterward nothing that no customer got counts as having reached one."""
    # A statement is made again, for paper. The notice that it gives of a debit counts from then.
    standing = Bill.objects.issued().exclude(run__statements=Run.Statements.ON_REQUEST)
    Statement.objects.filter(bill__in=standing).release(done_at=None, pdf="")
    Letter.objects.exclude(pdf="").release(done_at=None, pdf="")
    held_back = Mail.objects.held_back()
    ClosingStatement.objects.filter(mail__in=held_back).update(mail=None)
    held_back.update(statement=None, copy_of=None, notice=None)
    notices.discard(Notice.objects.exclude(mail__skipped=False))
    Alert.objects.all().delete()
    # Whoever asked for these was told that the site takes no money.
    asked = Debit.objects.under_way().filter(bill=None)
    asked.update(status=Debit.Status.CANCELED, note="It was made in a rehearsal", told_amount=0)
    transaction.on_commit(delete_rehearsal_files)
    for model in (Statement, Letter):
        dispatch.queue(model.objects.all())


def _lock_utility() -> Utility:
    """Bills are numbered under the same lock."""
    return Utility.objects.select_for_update().get(pk=Utility.current().pk)
