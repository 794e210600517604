"""The utility's rules for deposits, what came of them, and files of refunds."""

from decimal import Decimal
from typing import Self

from django.conf import settings
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import Q

from accounts.models import Account
from basics.fields import ExactField, MoneyField
from billing.models.fees import Fee
from billing.models.ledger import Entry


class DepositPolicy(models.Model):
    """There is at most one. With none, deposits earn nothing and are kept until a move-out."""

    class Crediting(models.TextChoices):
        NEVER = "", "Deposits earn no interest"
        ANNIVERSARY = "anniversary", "Each year, on the deposit's anniversary"
        SET_DAY = "set day", "Each year, on one day for all deposits"
        AT_RETURN = "at return", "Only when the deposit is returned"

    class Returning(models.TextChoices):
        NEVER = "", "Keep deposits until the account closes"
        LISTED = "listed", "List the deposits that are earned back, for staff to approve"
        AUTOMATIC = "automatic", "Return the deposits that are earned back automatically"

    crediting = models.CharField("credit interest", max_length=20, choices=Crediting, blank=True)
    # For `SET_DAY`.
    crediting_month = models.PositiveSmallIntegerField("month", default=12)
    crediting_day = models.PositiveSmallIntegerField("day", default=31)
    interest_after_months = models.PositiveSmallIntegerField(
        "months held before interest is owed",
        default=0,
        validators=[MaxValueValidator(120)],
        help_text="A deposit returned sooner earns nothing. One held longer earns from the start.",
    )
    brought_from = models.DateField(
        "deposits brought over earn interest from",
        null=True,
        blank=True,
        help_text="The day to which your previous system paid interest. If empty, the day on "
        "which each account's last bill from that system ended.",
    )
    # The day on which `crediting` or its day was last changed. No interest is dated before it.
    crediting_since = models.DateField(null=True, editable=False)

    returning = models.CharField("early refund", max_length=20, choices=Returning, blank=True)
    on_time_months = models.PositiveSmallIntegerField(
        "months of paying on time",
        default=12,
        validators=[MinValueValidator(1), MaxValueValidator(120)],
    )
    late_allowed = models.PositiveSmallIntegerField(
        "late payments allowed in those months", default=0, validators=[MaxValueValidator(24)]
    )

    least_refund = MoneyField(
        "least refund by check",
        default=Decimal("0.00"),
        validators=[MinValueValidator(0)],
        help_text="A smaller credit on a closed account is held back from the refund file.",
    )
    clearing_days = models.PositiveSmallIntegerField(
        "days for a payment to clear",
        default=14,
        validators=[MaxValueValidator(120)],
        help_text="A refund is held back this long after a payment that could still be returned.",
    )

    is_audited = True

    class Meta:
        verbose_name_plural = "deposit policy"
        default_permissions = ["change", "view"]
        constraints = [models.CheckConstraint(condition=Q(id=1), name="one_deposit_policy")]

    def __str__(self) -> str:
        return "Deposits and refunds"

    @classmethod
    def current(cls) -> Self:
        return cls.objects.first() or cls(pk=1)


class DepositRate(models.Model):
    """A yearly rate of interest on deposits, which lasts until the next one starts."""

    start = models.DateField("from", unique=True)
    percent = ExactField("percent a year", validators=[MinValueValidator(0), MaxValueValidator(25)])

    is_audited = True

    class Meta:
        ordering = ["start"]
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.percent}% from {self.start}"


class DepositCrediting(models.Model):
    """A day on which a deposit's interest was worked out."""

    fee = models.ForeignKey(Fee, models.PROTECT, related_name="creditings", db_index=False)
    day = models.DateField()
    # None if nothing was owed yet. The next crediting then covers these days too.
    entry = models.OneToOneField(Entry, models.PROTECT, null=True, related_name="crediting")

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["fee", "day"], name="credited_once_a_day")]

    def __str__(self) -> str:
        return f"Interest on deposit {self.fee_id} to {self.day}"


class DepositReview(models.Model):
    """What was last found of a deposit's early refund, so that few need a look on any one day."""

    fee = models.OneToOneField(Fee, models.PROTECT, related_name="review")
    next_look = models.DateField(null=True)
    is_earned = models.BooleanField(default=False)
    # Why staff chose to keep it until the account closes.
    why_kept = models.CharField(max_length=200, blank=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"Review of deposit {self.fee_id}"


class RefundFile(models.Model):
    """Refunds that went to accounts payable together."""

    number = models.PositiveIntegerField(unique=True)
    date = models.DateField()
    # The form that it came from, which makes one file.
    occasion = models.CharField(max_length=40, unique=True, editable=False)
    by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")

    is_audited = True

    class Meta:
        ordering = ["-number"]
        default_permissions = ["view"]

    def __str__(self) -> str:
        return f"Refund file {self.number}"


class Refund(models.Model):
    """A row of a refund file, as it was when the file was made. Reversing its entry voids it."""

    file = models.ForeignKey(RefundFile, models.PROTECT, related_name="refunds")
    account = models.ForeignKey(Account, models.PROTECT, related_name="refunds")
    entry = models.OneToOneField(Entry, models.PROTECT, related_name="refund")
    reference = models.CharField(max_length=20, unique=True)
    account_number = models.CharField(max_length=40)
    payee = models.TextField()
    address = models.TextField()
    fund_name = models.TextField()
    ledger_code = models.CharField(max_length=60, blank=True)

    class Meta:
        ordering = ["pk"]
        default_permissions = ()

    def __str__(self) -> str:
        return f"Refund {self.reference}"

    @property
    def is_void(self) -> bool:
        return hasattr(self.entry, "undoing")
