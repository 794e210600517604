"""Billing a few accounts at once: a final bill, a reviewed account, or a correction."""

from collections.abc import Iterable, Sequence
from datetime import date

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet

from accounts import audit
from accounts.models import User, Utility
from accounts.reads import EnteredRead, save_reads
from billing.jobs import dispatch
from billing.models import Batch, Bill, Hold, Run, Statement
from billing.runs.batches import BATCH_SIZE, start_run
from billing.runs.cancellations import cancel_bills


def bill_now(
    accounts: Sequence[int],
    through: date,
    purpose: str,
    *,
    draft: bool = False,
    corrects: bool = False,
) -> Run:
    """Starts a run for these accounts. One batch is priced at once, and more in the background."""
    today = Utility.current().today()
    run = Run(through=through, issued=today, purpose=purpose, draft=draft, corrects=corrects)
    batches = Batch.objects.filter(run=start_run(run, accounts))
    if len(accounts) <= BATCH_SIZE:
        dispatch.run_here(batches)
    dispatch.queue(batches)
    dispatch.queue(Statement.objects.filter(bill__run=run))
    return run


def list_bills(record: Bill | Run) -> QuerySet[Bill]:
    return record.bills.all() if isinstance(record, Run) else Bill.objects.filter(pk=record.pk)


@transaction.atomic
def cancel_and_correct(
    record: Bill | Run, reason: str, reads: Iterable[EnteredRead] = ()
) -> dict[int, date]:
    """Cancels a bill or a run's bills, and corrects the reads that they rested on.

    Gives each of the accounts, with the day to bill it through again.
    """
    if not (through := cancel_bills(list_bills(record), reason)):
        raise ValidationError("Nothing is left to cancel.")
    save_reads(reads)
    return through


def cancel_and_rebill(record: Bill | Run, reason: str, reads: Iterable[EnteredRead] = ()) -> Run:
    """Does what `cancel_and_correct` does, and bills the same days again in a new run."""
    through = cancel_and_correct(record, reason, reads)
    audit.note(record, f"Canceled: {reason}")
    name = f"bill {record.number}" if isinstance(record, Bill) else f"run {record.pk}"
    return bill_now(list(through), max(through.values()), f"correcting {name}", corrects=True)


def list_unusual_drafts(hold: Hold) -> QuerySet[Bill]:
    return Bill.objects.drafts().filter(account=hold.account).exclude(unusual="")


def settle_hold(hold: Hold, reads: Iterable[EnteredRead], accepted_by: User | None = None) -> Run:
    """Saves a held account's reads, accepts its unusual usage if someone does, and bills it."""
    account = hold.account
    with transaction.atomic():
        save_reads(reads)
        if accepted_by:
            list_unusual_drafts(hold).update(accepted_by=accepted_by)
            audit.note(account, f"Accepted the usage: {hold.reason}")
    purpose = f"review of account {account.number}"
    return bill_now([account.pk], hold.run.through, purpose, draft=hold.run.draft)
