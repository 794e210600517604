"""How far a run has come."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from django.db.models import Count, Q, Sum

from accounts.rehearsal import is_rehearsing
from billing.models import Batch, Bill, Mail, Run, Statement
from billing.runs.approval import list_drafts
from billing.statements.paper import count_statements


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


def measure_progress(run: Run) -> Progress:
    mail = Mail.objects.filter(statement__bill__run=run)
    kinds: list[tuple[str, Any, Any, str]] = [
        ("Accounts priced", Batch.objects.filter(run=run), Sum, "size"),
        (
            "Statements made",
            Statement.objects.filter(bill__run=run, bill__cancels=None),
            Count,
            "pk",
        ),
        (
            "Emails held back" if is_rehearsing() else "Emails sent",
            mail.filter(refused=False),
            Count,
            "pk",
        ),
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
        list_drafts(run).count(),
        count_statements(bills),
        refused,
        bills.exclude(reversal=None).count(),
    )
