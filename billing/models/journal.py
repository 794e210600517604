"""What has gone to the utility's own general ledger."""

from typing import Self

from django.conf import settings
from django.db import models
from django.utils import timezone

from basics.fields import MoneyField
from billing.models.ledger import Book
from tariffs.models import Fund


class _Exports(models.QuerySet["JournalExport"]):
    def standing(self) -> Self:
        return self.filter(why_withdrawn="")


class JournalExport(models.Model):
    number = models.PositiveIntegerField(unique=True)
    # The first day that no earlier export reached. Whatever it has of days before that is late.
    first = models.DateField()
    last = models.DateField()
    # The first export decides this for all that follow.
    without_openings = models.BooleanField(default=False)
    # For each day that it took in, how many rows the ledger then had. Rows are only ever added,
    # so a day that still has as many has nothing new.
    row_counts = models.JSONField(default=dict)
    at = models.DateTimeField(default=timezone.now)
    by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    why_withdrawn = models.CharField(max_length=200, blank=True)

    objects = _Exports.as_manager()

    class Meta:
        verbose_name = "general-ledger export"
        ordering = ["-number"]
        default_permissions = ["add", "view"]

    def __str__(self) -> str:
        return f"Export {self.number}"


class JournalLine(models.Model):
    """What an export took of one day, in one fund and book, with its names as they were then."""

    export = models.ForeignKey(JournalExport, models.PROTECT, related_name="lines")
    date = models.DateField(db_index=True)
    fund = models.ForeignKey(Fund, models.PROTECT, related_name="+", db_index=False)
    book = models.CharField(max_length=20, choices=Book)
    # The charge, fee or tax, where the book is revenue or tax.
    charge = models.TextField(blank=True)
    # A credit is negative.
    debit = MoneyField()
    fund_name = models.TextField()
    code = models.TextField(blank=True)
    label = models.TextField()
    # False for the days before the first export, which the utility's books already had.
    is_sent = models.BooleanField(default=True)

    class Meta:
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(
                fields=["export", "date", "fund", "book", "charge"], name="journal_line_once"
            )
        ]

    def __str__(self) -> str:
        return f"Journal line {self.pk}"
