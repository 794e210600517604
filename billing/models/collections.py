from datetime import date
from decimal import ROUND_UP, Decimal

from django.conf import settings
from django.db import models
from django.db.models import F, Q

from accounts.models import Account
from basics.fields import MoneyField
from billing.models.promises import Promise


class Plan(models.Model):
    """A whole balance, put off and paid as an installment on each of the next bills."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="plans")
    start = models.DateField("agreed on")
    amount = MoneyField()
    installments = models.PositiveSmallIntegerField()
    # It covers the account's ledger up to this entry, and its bills up to this day.
    last_entry = models.BigIntegerField(editable=False)
    billed_to = models.DateField(editable=False)
    ended = models.DateField(null=True)
    outcome = models.CharField(max_length=200, blank=True)

    is_audited = True

    class Meta:
        verbose_name = "payment plan"
        ordering = ["-pk"]
        default_permissions = ["add", "view"]
        constraints = [
            models.UniqueConstraint(fields=["account"], condition=Q(ended=None), name="one_plan")
        ]

    def __str__(self) -> str:
        return f"Plan {self.pk}"

    @property
    def installment(self) -> Decimal:
        """The last may be smaller."""
        return Decimal(self.amount / self.installments).quantize(Decimal("0.01"), ROUND_UP)

    def left_after(self, bills: int) -> Decimal:
        return Decimal(max(self.amount - bills * self.installment, Decimal("0.00")))


class Protection(models.Model):
    """A time during which an account's water is not shut off."""

    class Kind(models.TextChoices):
        DISPUTE = "dispute", "In dispute"
        MEDICAL = "medical", "Medically protected"

    account = models.ForeignKey(Account, models.CASCADE, related_name="protections")
    kind = models.CharField(max_length=10, choices=Kind)
    start = models.DateField("from")
    end = models.DateField("until", null=True, blank=True)
    note = models.CharField(max_length=200, blank=True)

    is_audited = True

    class Meta:
        ordering = ["start"]
        default_permissions = ()
        constraints = [
            models.CheckConstraint(
                condition=Q(end=None) | Q(end__gte=F("start")),
                name="protection_ends_after_start",
                violation_error_message="It can't end before it starts.",
            )
        ]

    def __str__(self) -> str:
        return self.get_kind_display()

    def covers(self, day: date) -> bool:
        return self.start <= day < (self.end or date.max)


class Notice(models.Model):
    """A letter about an overdue balance. Like a bill, it keeps what it shows."""

    class Kind(models.TextChoices):
        REMINDER = "reminder"
        FINAL = "final", "Final notice"

    account = models.ForeignKey(Account, models.PROTECT, related_name="notices")
    letterhead = models.ForeignKey(
        "billing.Letterhead", models.PROTECT, related_name="+", db_index=False
    )
    kind = models.CharField(max_length=10, choices=Kind)
    date = models.DateField()
    amount = MoneyField("past due")
    # The due dates of the oldest and the newest charges that were overdue.
    first_due = models.DateField("overdue since")
    last_due = models.DateField()
    shut_off_from = models.DateField(null=True)
    account_number = models.TextField()
    service_address = models.TextField()
    # [name, address] for each letter, the customer's first.
    addressees = models.JSONField()
    text = models.TextField(blank=True)
    # Each debit that was scheduled, as a Promise.
    promises = models.JSONField(null=True)
    language = models.CharField(max_length=8)
    mailed = models.DateField("mailed on paper", null=True)
    # A bill that it was about has been canceled.
    withdrawn = models.BooleanField(default=False)

    is_audited = True

    class Meta:
        ordering = ["-pk"]
        default_permissions = ["view"]
        permissions = [("mail_notice", "Can mark a notice as mailed")]
        constraints = [
            models.UniqueConstraint(
                fields=["account", "kind", "date", "first_due", "last_due"],
                condition=Q(withdrawn=False),
                name="one_notice",
            )
        ]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} for account {self.account_number}"

    @property
    def filename(self) -> str:
        return f"notice-{self.pk}.pdf"

    @property
    def scheduled(self) -> list[Promise]:
        return [Promise.from_json(*each) for each in self.promises or ()]

    @property
    def uncovered(self) -> Decimal:
        """What is past due, and no scheduled debit will take."""
        return max(Decimal(self.amount) - sum(each.amount for each in self.scheduled), Decimal())


class ShutOff(models.Model):
    """An account that may be shut off. Nothing happens until a person approves it."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="shut_offs")
    notice = models.ForeignKey(Notice, models.PROTECT, related_name="shut_offs")
    listed = models.DateField()
    scheduled = models.DateField("scheduled for", null=True)
    approved_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+"
    )
    ended = models.DateField("off the list", null=True)
    outcome = models.CharField(max_length=200, blank=True)
    # Taken off by a person, so the same notice doesn't list it again.
    declined = models.BooleanField(default=False)

    is_audited = True

    class Meta:
        verbose_name = "shut-off"
        ordering = ["-pk"]
        default_permissions = ["view"]
        permissions = [("approve_shutoff", "Can approve a shut-off")]
        constraints = [
            models.UniqueConstraint(fields=["account"], condition=Q(ended=None), name="listed_once")
        ]

    def __str__(self) -> str:
        return f"Shut-off of {self.notice.account_number}"
