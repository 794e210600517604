"""Starting a bill run, and telling how far it has come."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Count, Q, Sum

from accounts import audit
from accounts.models import Account, Utility
from billing.models import Batch, Bill, Letterhead, Mail, Run, Statement
from billing.statements.printing import paper_count
from tariffs.models import Resolution, Schedule

BATCH_SIZE = 250


def check(run: Run) -> None:
    # A little ahead suits meters that are read early. Far ahead is a mistyped date.
    if (run.through - run.issued).days > 31:
        raise ValidationError(
            f"A bill dated {run.issued} can't cover service through {run.through}, "
            "which is over a month later."
        )
    if not Resolution.objects.exclude(adopted_at=None).exists():
        raise ValidationError("No rates are adopted. Drafts never bill: adopt a resolution first.")
    first = min(
        schedule.effective
        for schedule in Schedule.objects.exclude(resolution__adopted_at=None).select_related(
            "resolution"
        )
    )
    if run.issued < first:
        raise ValidationError(
            f"There are no rates for {run.through}: the earliest take effect on {first}."
        )
    if not Account.objects.exists():
        raise ValidationError("There are no accounts to bill.")


def check_bill_date(issued: date) -> None:
    """Where it is typed into a form or sent by a program: a wrong year would bill far ahead."""
    if issued > Utility.current().today() + timedelta(31):
        raise ValidationError({"issued": "This is more than a month from now."})


def letterhead() -> Letterhead:
    utility = Utility.current()
    details = {
        name: getattr(utility, name)
        for name in ("name", "address", "phone", "email", "color", "how_to_pay", "message")
    }
    return Letterhead.objects.create(
        **details, logo=utility.logo.name or "", portal=settings.CURBSTOP_URL
    )


@transaction.atomic
def start(run: Run, only: Sequence[int] | None = None) -> Run:
    """Stores the run and its batches. The work is done by billing.tasks."""
    check(run)
    run.letterhead, run.started_by = letterhead(), audit.actor()
    run.save()
    accounts = Account.objects.filter(cycle=run.cycle) if run.cycle else Account.objects.all()
    ids = list(accounts.values_list("pk", flat=True) if only is None else only)
    chunks = (ids[at : at + BATCH_SIZE] for at in range(0, len(ids), BATCH_SIZE))
    Batch.objects.bulk_create(Batch(run=run, accounts=chunk, size=len(chunk)) for chunk in chunks)
    return run


@dataclass(frozen=True)
class Stage:
    label: str
    done: int
    total: int
    # Why some of the rest is waiting for another try.
    error: str


@dataclass(frozen=True)
class Progress:
    stages: list[Stage]
    issued: int
    billed: Decimal
    drafts: int
    paper: int
    refused: int
    canceled: int

    @property
    def finished(self) -> bool:
        return all(stage.done == stage.total for stage in self.stages)


def progress(run: Run) -> Progress:
    mail = Mail.objects.filter(statement__bill__run=run)
    kinds: list[tuple[str, Any, Any, str]] = [
        ("Accounts priced", Batch.objects.filter(run=run), Sum, "size"),
        (
            "Statements made",
            Statement.objects.filter(bill__run=run, bill__cancels=None),
            Count,
            "pk",
        ),
        ("Emails sent", mail.filter(refused=False), Count, "pk"),
    ]
    stages = []
    for label, jobs, measure, field in kinds:
        counts = jobs.aggregate(
            all=measure(field), done=measure(field, filter=Q(done_at__isnull=False))
        )
        error = jobs.waiting().exclude(error="").values_list("error", flat=True).first()
        stages.append(Stage(label, counts["done"] or 0, counts["all"] or 0, error or ""))
    bills = Bill.objects.filter(run=run)
    issued = bills.issued().aggregate(count=Count("pk"), billed=Sum("total", default=0))
    refused = mail.filter(refused=True).count()
    return Progress(
        stages,
        issued["count"],
        issued["billed"],
        bills.drafts().count(),
        paper_count(bills),
        refused,
        bills.exclude(reversal=None).count(),
    )
