from decimal import Decimal

from django.conf import settings
from django.db import models
from django.db.models import F, Q

from accounts.models import Account
from billing.models.bills import Bill
from billing.models.fees import Fee
from tariffs.fields import MoneyField


class Book(models.TextChoices):
    """The general-ledger accounts. "Account" alone always means a customer's."""

    RECEIVABLE = "receivable"
    REVENUE = "revenue"
    TAX = "tax"
    CASH = "cash"
    OPENING = "opening"
    DEPOSITS = "deposits"


class Payment(models.Model):
    class Method(models.TextChoices):
        CHECK = "check"
        CASH = "cash"
        BANK = "bank", "Bank transfer"
        CARD = "card"
        OTHER = "other"

    account = models.ForeignKey(Account, models.PROTECT, related_name="payments", db_index=False)
    date = models.DateField("date received")
    amount = MoneyField()
    method = models.CharField(max_length=10, choices=Method, default=Method.CHECK)
    reference = models.CharField(max_length=60, help_text="The check or receipt number.")

    class Meta:
        default_permissions = ["add", "view"]
        permissions = [("reverse_payment", "Can reverse a payment")]
        constraints = [
            models.UniqueConstraint(
                fields=["account", "date", "amount", "reference"], name="payment_posted_once"
            ),
            models.CheckConstraint(
                condition=Q(amount__gt=0),
                name="payment_is_positive",
                violation_error_message="A payment must be more than zero.",
            ),
        ]

    def __str__(self) -> str:
        return f"Payment {self.reference}"


class Entry(models.Model):
    """One amount, debited to one book and credited to another: it can't be out of balance."""

    class Kind(models.TextChoices):
        BILL = "bill"
        PAYMENT = "payment"
        REVERSAL = "reversal", "Payment reversed"
        OPENING = "opening", "Opening balance"
        FEE = "fee"
        FEE_REVERSAL = "fee reversal", "Fee reversed"

    account = models.ForeignKey(Account, models.PROTECT, related_name="entries")
    date = models.DateField()
    kind = models.CharField(max_length=20, choices=Kind)
    debit = models.CharField(max_length=20, choices=Book)
    credit = models.CharField(max_length=20, choices=Book)
    amount = MoneyField()
    bill = models.ForeignKey(
        Bill, models.PROTECT, null=True, related_name="entries", db_index=False
    )
    payment = models.ForeignKey(
        Payment, models.PROTECT, null=True, related_name="entries", db_index=False
    )
    fee = models.ForeignKey(Fee, models.PROTECT, null=True, related_name="entries", db_index=False)
    memo = models.TextField(blank=True)
    posted_at = models.DateTimeField(auto_now_add=True)
    posted_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", db_index=False
    )

    class Meta:
        verbose_name = "ledger entry"
        verbose_name_plural = "ledger entries"
        default_permissions = ["view"]
        constraints = [
            models.CheckConstraint(condition=~Q(debit=F("credit")), name="entry_has_two_sides"),
            models.UniqueConstraint(fields=["bill", "credit"], name="bill_posted_once"),
            models.UniqueConstraint(fields=["payment", "kind"], name="payment_entered_once"),
            models.UniqueConstraint(fields=["fee", "kind"], name="fee_entered_once"),
        ]

    def __str__(self) -> str:
        return str(self.bill or self.payment or self.fee or self.get_kind_display())

    @property
    def owed(self) -> Decimal:
        """What it adds to the account's balance."""
        return Decimal(self.amount if self.debit == Book.RECEIVABLE else -self.amount)


FEE_ENTRIES = (Entry.Kind.FEE, Entry.Kind.FEE_REVERSAL)
