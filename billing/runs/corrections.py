"""Correcting reads and bills. A read that a seller and a buyer share puts both accounts right."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Q, QuerySet

from accounts import audit
from accounts.doubts import Doubt, question
from accounts.locks import lock
from accounts.models import Account, Hookup
from accounts.reads import EnteredRead, find_stored, save_reads
from basics.figures import date_text
from billing.models import Bill, Hold, Run, wordings
from billing.runs.cancellations import cancel_bills, with_later
from billing.runs.rebilling import bill_now


@dataclass(frozen=True)
class Corrected:
    # The accounts whose bills were canceled, each with the day to bill it through again.
    canceled: dict[int, date]
    # One for each other account that shares a corrected read and was waiting for review.
    holds: list[Hold]


@transaction.atomic
def correct_reads(reads: Iterable[EnteredRead]) -> Corrected:
    """Saves the reads. Bills that rest on a first or final one are canceled, if a person agrees."""
    reads = list(reads)
    lock(Account.objects.filter(hookups__meter__in=[read.meter for read in reads]))
    resting, sharing = Q(pk__in=[]), set[int]()
    for hookup, day in _list_bounded(reads):
        sharing.add(hookup.account_id)
        resting |= Q(meters__hookup=hookup, meters__old_date__lte=day, meters__new_date__gte=day)
    ids = list(Bill.objects.issued().filter(resting).values_list("pk", flat=True))
    bills = Bill.objects.filter(pk__in=ids)
    question(doubt_canceling(with_later(bills).order_by("number"), "rests on this read"))
    canceled = cancel_bills(bills, wordings.READ_CORRECTED())
    save_reads(reads)
    holds = Hold.objects.filter(current=True, account__in=sharing - canceled.keys())
    return Corrected(canceled, list({hold.account_id: hold for hold in holds}.values()))


@transaction.atomic
def cancel_and_correct(
    record: Bill | Run, reason: str, reads: Iterable[EnteredRead] = ()
) -> Corrected:
    """Cancels a bill or a run's bills, and corrects the reads that they rested on."""
    if not (through := cancel_bills(list_bills(record), reason)):
        raise ValidationError("Nothing is left to cancel.")
    # The reason may say more of this customer than another should read.
    shared = correct_reads(reads)
    holds = [hold for hold in shared.holds if hold.account_id not in through]
    return Corrected(shared.canceled | through, holds)


def cancel_and_rebill(record: Bill | Run, reason: str, reads: Iterable[EnteredRead] = ()) -> Run:
    """Does what `cancel_and_correct` does, and bills the same days again in a new run."""
    corrected = cancel_and_correct(record, reason, reads)
    audit.note(record, f"Canceled: {reason}")
    name = f"bill {record.number}" if isinstance(record, Bill) else f"run {record.pk}"
    return bill_corrected(corrected, f"correcting {name}")[0]


def bill_corrected(corrected: Corrected, purpose: str = "correcting a read") -> list[Run]:
    """The run for the canceled bills, if there are any, comes first."""
    runs = []
    if through := corrected.canceled:
        runs.append(bill_now(list(through), max(through.values()), purpose, corrects=True))
    return [*runs, *map(bill_held, corrected.holds)]


def bill_held(hold: Hold) -> Run:
    """Tries the account again, as the run that held it did."""
    purpose = f"review of account {hold.account.number}"
    return bill_now([hold.account_id], hold.run.through, purpose, draft=hold.run.draft)


def list_bills(record: Bill | Run) -> QuerySet[Bill]:
    return record.bills.all() if isinstance(record, Run) else Bill.objects.filter(pk=record.pk)


def _list_bounded(reads: Iterable[EnteredRead]) -> Iterator[tuple[Hookup, date]]:
    """The hookups whose first or final read would change, with its day."""
    for read in reads:
        if find_stored(read.meter, read.day)[0] != read.value:
            own = read.meter.hookups.all()
            yield from ((hookup, read.day) for hookup in own if read.day in hookup.boundary_reads)


def doubt_canceling(bills: Iterable[Bill], why: str) -> Iterator[Doubt]:
    """Refuses someone who may not cancel them. `why` reads on from each bill's name."""
    for bill in bills:
        said = f"{bill}, to {date_text(bill.end)} for account {bill.account}, {why}."
        if (user := audit.actor()) and not user.has_perm("billing.cancel_bill"):
            raise ValidationError(f"{said} Ask someone who may cancel bills to correct it.")
        yield Doubt("shared_read", f"{said} It will be canceled and billed again.", bill.account)
