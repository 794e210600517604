"""A bill keeps its own copy of everything that it shows."""

from datetime import date
from decimal import Decimal

from django.conf import settings
from django.db import models
from django.db.models import F, Q

from accounts.history import Use
from accounts.models import Account, Service
from tariffs.engine.lines import Explained
from tariffs.fields import ExactField, MoneyField


class Letterhead(models.Model):
    """The utility's details as they stood for one run."""

    name = models.TextField()
    address = models.TextField()
    phone = models.TextField()
    email = models.TextField()
    logo = models.TextField()
    how_to_pay = models.TextField()
    message = models.TextField()
    portal = models.TextField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.name


class _Bills(models.QuerySet["Bill"]):
    def issued(self) -> "_Bills":
        return self.filter(number__isnull=False)

    def drafts(self) -> "_Bills":
        return self.filter(number=None)

    def on_paper(self) -> "_Bills":
        """Issued, with a statement that no email carries."""
        unsent = Q(statement__mail=None) | Q(statement__mail__refused=True)
        return self.issued().filter(unsent, statement__done_at__isnull=False)


class Bill(models.Model):
    """A draft until it has a number. A run replaces the drafts of each account that it visits."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="bills", db_index=False)
    run = models.ForeignKey("billing.Run", models.PROTECT, related_name="bills")
    letterhead = models.ForeignKey(Letterhead, models.PROTECT, related_name="+", db_index=False)
    number = models.PositiveIntegerField(null=True, unique=True)
    start = models.DateField()
    end = models.DateField()
    # The day on the cycle's calendar that `end` counts as, and the next bill's months start from.
    calendar_end = models.DateField()
    final = models.BooleanField()
    issued = models.DateField("bill date")
    due = models.DateField()
    late_fee = MoneyField()

    account_number = models.TextField()
    customer_name = models.TextField()
    mailing_address = models.TextField()
    service_address = models.TextField()
    class_code = models.TextField()
    class_name = models.TextField()

    usage = ExactField(null=True)
    unit = models.CharField(max_length=4)
    gallons_a_day = models.FloatField(null=True)
    # [first day of the month, quantity or null, whether reads cover it all], for each month.
    chart = models.JSONField()

    previous_balance = MoneyField()
    payments = MoneyField()
    adjustments = MoneyField()
    fees = MoneyField()
    # [date, description, amount] for each fee that was posted or reversed since the last bill.
    fee_items = models.JSONField()
    total = MoneyField("new charges")
    amount_due = MoneyField()

    comparison = models.TextField(blank=True)

    unusual = models.TextField(blank=True)
    accepted_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", db_index=False
    )

    objects = _Bills.as_manager()

    class Meta:
        default_permissions = ["view"]
        permissions = [("accept_bill", "Can accept an unusual bill")]
        indexes = [models.Index(fields=["account", "end"])]
        constraints = [
            models.UniqueConstraint(fields=["account", "start"], name="one_bill_a_period"),
            models.CheckConstraint(condition=Q(end__gt=F("start")), name="bill_ends_after_start"),
            models.CheckConstraint(
                condition=Q(
                    amount_due=F("previous_balance")
                    - F("payments")
                    + F("adjustments")
                    + F("fees")
                    + F("total")
                ),
                name="bill_adds_up",
            ),
        ]

    def __str__(self) -> str:
        return f"Bill {self.number}" if self.number else f"Draft for {self.account_number}"

    @property
    def days(self) -> int:
        return (self.end - self.start).days

    @property
    def brought_forward(self) -> Decimal:
        return Decimal(self.amount_due - self.total - self.fees)

    @property
    def months(self) -> list[Use]:
        return [Use(date.fromisoformat(start), *rest) for start, *rest in self.chart]

    @property
    def listed_fees(self) -> list[tuple[date, str, Decimal]]:
        return [
            (date.fromisoformat(day), text, Decimal(amount)) for day, text, amount in self.fee_items
        ]

    @property
    def filename(self) -> str:
        return f"statement-{self.number or 'draft'}.pdf"


class BillLine(Explained, models.Model):
    bill = models.ForeignKey(Bill, models.CASCADE, related_name="lines")
    start = models.DateField()
    end = models.DateField()
    resolution = models.TextField()
    note = models.TextField()
    charge = models.TextField()
    description = models.TextField()
    quantity = ExactField()
    unit = models.TextField()
    price = ExactField()
    share = models.TextField()
    share_unit = models.TextField()
    amount = MoneyField()
    tax = models.BooleanField()
    block = models.PositiveSmallIntegerField()
    # The daily fee whose days these are.
    fee = models.ForeignKey("billing.Fee", models.PROTECT, null=True, related_name="lines")

    class Meta:
        ordering = ["pk"]
        default_permissions = ()

    def __str__(self) -> str:
        return self.description


class BillMeter(models.Model):
    """The reads that a bill rests on. The next bill starts from these, whatever is stored later."""

    bill = models.ForeignKey(Bill, models.CASCADE, related_name="meters")
    service = models.ForeignKey(Service, models.SET_NULL, null=True, related_name="billed_reads")
    number = models.TextField()
    size = models.TextField()
    unit = models.TextField()
    multiplier = ExactField()
    old_date = models.DateField()
    old_read = ExactField()
    old_estimated = models.BooleanField()
    new_date = models.DateField()
    new_read = ExactField()
    new_estimated = models.BooleanField()
    usage = ExactField()

    class Meta:
        ordering = ["pk"]
        default_permissions = ()

    def __str__(self) -> str:
        return f"Meter {self.number}"

    @property
    def rolled_over(self) -> bool:
        return bool(self.usage != (self.new_read - self.old_read) * self.multiplier)
