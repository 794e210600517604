"""Rows that say what remains to be done. Celery carries only their ids."""

from datetime import timedelta
from typing import Any, Self, TypeVar

from django.conf import settings
from django.db import models
from django.db.models import F
from django.utils import timezone

from billing.models.bills import Bill
from billing.models.runs import Run
from tariffs.fields import MoneyField

# Far longer than one job takes. After it, the process that took the job is presumed dead.
LEASE = timedelta(minutes=5)
_LONGEST_WAIT = timedelta(hours=1)

_Job = TypeVar("_Job", bound="Job")


class Jobs(models.QuerySet[_Job]):
    def waiting(self) -> Self:
        return self.filter(done_at=None)

    def ready(self) -> Self:
        """Waiting, due for a try, and in no other process's hands."""
        now = timezone.now()
        return self.waiting().filter(retry_at__lte=now, leased_until__lte=now)

    def claim(self, pk: int) -> _Job | None:
        """One UPDATE decides, so of two processes given the same job only one gets it."""
        if self.ready().filter(pk=pk).update(leased_until=timezone.now() + LEASE):
            return self.get(pk=pk)
        return None

    def postpone(self, error: str, attempts: int) -> None:
        wait = min(timedelta(minutes=2 ** min(attempts, 10)), _LONGEST_WAIT)
        now = timezone.now()
        self.update(
            error=error,
            attempts=F("attempts") + 1,
            retry_at=now + wait,
            leased_until=now,
            queued_at=None,
        )

    def hurry(self) -> None:
        self.waiting().update(retry_at=timezone.now())


class Job(models.Model):
    done_at = models.DateTimeField(null=True, db_index=True)
    retry_at = models.DateTimeField("next try", default=timezone.now)
    leased_until = models.DateTimeField(default=timezone.now)
    queued_at = models.DateTimeField(null=True)
    attempts = models.PositiveIntegerField("failed tries", default=0)
    error = models.TextField(blank=True)

    objects = Jobs.as_manager()

    class Meta:
        abstract = True
        default_permissions = ()

    @property
    def row(self) -> Jobs[Any]:
        return type(self)._default_manager.filter(pk=self.pk)

    def finish(self, **fields: Any) -> bool:
        """False if another process finished it first."""
        now = timezone.now()
        fields = {"done_at": now, "leased_until": now, "error": "", **fields}
        return bool(self.row.waiting().update(**fields))


class Batch(Job):
    """Some of a run's accounts, billed in one transaction."""

    run = models.ForeignKey(Run, models.CASCADE, related_name="batches")
    accounts = models.JSONField()
    size = models.PositiveIntegerField()

    def __str__(self) -> str:
        return f"Batch {self.pk}"


class Statement(Job):
    """An issued bill's PDF. It is done once the PDF is stored and any email is in the outbox."""

    bill = models.OneToOneField(Bill, models.PROTECT, related_name="statement")
    pdf = models.CharField(max_length=200, blank=True)

    def __str__(self) -> str:
        return f"Statement for {self.bill}"


class Collection(Job):
    """A day's pass over the overdue accounts, and what it found."""

    day = models.DateField(unique=True)
    overdue = models.PositiveIntegerField(default=0)
    past_due = MoneyField(default=0)

    def __str__(self) -> str:
        return f"Collections on {self.day}"


class Watch(Job):
    """A day's look for high use and likely leaks."""

    day = models.DateField(unique=True)

    def __str__(self) -> str:
        return f"Alerts on {self.day}"


class Mail(Job):
    """A message in the outbox. It is done once a server has taken it, or refused it for good."""

    statement = models.OneToOneField(Statement, models.PROTECT, null=True, related_name="mail")
    copy_of = models.OneToOneField(Bill, models.PROTECT, null=True, related_name="copy_mail")
    notice = models.OneToOneField("billing.Notice", models.PROTECT, null=True, related_name="mail")
    account = models.ForeignKey("accounts.Account", models.SET_NULL, null=True, related_name="mail")
    to = models.EmailField()
    subject = models.TextField()
    text = models.TextField()
    html = models.TextField(blank=True)
    message_id = models.CharField("Message-ID", max_length=300, unique=True)
    refused = models.BooleanField(default=False)
    created_at = models.DateTimeField("written", auto_now_add=True)

    class Meta:
        verbose_name = "email"
        default_permissions = ["view"]
        permissions = [("retry_mail", "Can send an email again")]

    def __str__(self) -> str:
        return f"To {self.to}: {self.subject}"

    @property
    def status(self) -> str:
        if self.done_at is None:
            return "Waiting"
        return "Refused" if self.refused else "Saved as a file" if settings.MAIL_FOLDER else "Sent"
