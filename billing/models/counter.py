"""Receipts, and the cashiers' drawers."""

from decimal import Decimal

from django.conf import settings
from django.db import models
from django.db.models import F, Q
from django.utils import timezone

from accounts.models import Account
from basics.fields import ExactField, MoneyField
from billing.models.ledger import Book, Payment
from tariffs.models import Fund

_USER = settings.AUTH_USER_MODEL


class SaleItem(models.Model):
    """Something that is sold at the counter and charged to no account, such as a permit."""

    name = models.CharField(max_length=100, unique=True)
    price = ExactField(
        null=True, blank=True, help_text="In dollars. Leave it empty to type the amount each time."
    )
    unit = models.CharField(
        max_length=40, blank=True, help_text="What the price is for, such as 1,000 gallons."
    )
    fund = models.ForeignKey(
        Fund, models.PROTECT, related_name="+", help_text="For sales from now on."
    )
    code = models.CharField(
        "ledger code",
        max_length=60,
        blank=True,
        help_text="Your accountant's code for this income. With none, it takes the code for Sales.",
    )
    is_offered = models.BooleanField("offered at the counter", default=True)

    is_audited = True

    class Meta:
        verbose_name = "item for sale"
        verbose_name_plural = "items for sale"
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name


class Drawer(models.Model):
    """One cashier's money for a day or a shift. Once it is closed, it never changes."""

    cashier = models.ForeignKey(_USER, models.PROTECT, related_name="+")
    date = models.DateField()
    opened_at = models.DateTimeField(default=timezone.now)
    starting_cash = MoneyField("float")
    # The form that it came from, which opens one drawer.
    occasion = models.CharField(max_length=40, unique=True, editable=False)
    closed_at = models.DateTimeField(null=True)
    closed_by = models.ForeignKey(_USER, models.PROTECT, null=True, related_name="+")
    # All the cash at closing, with the float.
    counted = MoneyField(null=True)
    # If it was counted by bills and coins: how many of each, by its name.
    pieces = models.JSONField(default=dict)
    # The ids of the checks and card slips that were not there at closing.
    missing = models.JSONField(default=list)
    # Negative if it was short.
    over = MoneyField(null=True)
    note = models.CharField(max_length=200, blank=True)

    class Meta:
        ordering = ["-pk"]
        default_permissions = ["add", "view"]
        permissions = [
            ("view_every_drawer", "Can view every cashier's drawers"),
            ("close_any_drawer", "Can close another cashier's drawer"),
        ]
        constraints = [
            models.UniqueConstraint(
                fields=["cashier"], condition=Q(closed_at=None), name="one_open_drawer"
            ),
            models.CheckConstraint(condition=Q(starting_cash__gte=0), name="float_not_negative"),
        ]

    def __str__(self) -> str:
        return f"Drawer {self.pk}"

    @property
    def is_open(self) -> bool:
        return self.closed_at is None


class SlipLine(models.Model):
    """What one kind of tender brought to one fund, as things stood when the drawer closed."""

    drawer = models.ForeignKey(Drawer, models.PROTECT, related_name="slip_lines")
    fund_name = models.CharField(max_length=100)
    method = models.CharField(max_length=10)
    # It is what the count was over or short by.
    is_difference = models.BooleanField(default=False)
    amount = MoneyField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.fund_name}, {self.method}"


class Receipt(models.Model):
    """One visit to the counter: lines that were paid, and tenders that paid them."""

    number = models.PositiveIntegerField(unique=True)
    drawer = models.ForeignKey(Drawer, models.PROTECT, related_name="receipts")
    date = models.DateField(db_index=True)
    at = models.DateTimeField(default=timezone.now)
    payer = models.CharField(max_length=150, blank=True)
    language = models.CharField(max_length=8, default="en")
    total = MoneyField()
    change = MoneyField()
    # The form that it came from, which posts once.
    occasion = models.CharField(max_length=40, unique=True, editable=False)

    class Meta:
        ordering = ["-number"]
        default_permissions = ["add", "view"]
        permissions = [("void_receipt", "Can void a receipt")]
        constraints = [
            models.CheckConstraint(
                condition=Q(total__gt=0, change__gte=0), name="receipt_is_positive"
            )
        ]

    def __str__(self) -> str:
        return f"Receipt {self.number}"

    @property
    def is_void(self) -> bool:
        return hasattr(self, "void")


class ReceiptLine(models.Model):
    """What a receipt paid on one account, or for one item."""

    receipt = models.ForeignKey(Receipt, models.PROTECT, related_name="lines")
    account = models.ForeignKey(Account, models.PROTECT, null=True, related_name="+")
    item = models.ForeignKey(SaleItem, models.PROTECT, null=True, related_name="lines")
    amount = MoneyField()
    # The account's, just after the payment.
    balance = MoneyField(null=True)
    # The part that paid a deposit.
    deposit = MoneyField(default=0)
    # What the payment brought about, such as a reconnection fee. A discount is negative.
    added = MoneyField(default=0)
    # Of an item that had a price.
    quantity = ExactField(null=True)
    price = ExactField(null=True)
    unit = models.CharField(max_length=40, blank=True)

    class Meta:
        ordering = ["pk"]
        default_permissions = ()
        constraints = [
            models.CheckConstraint(
                condition=Q(amount__gt=0)
                & (Q(account=None, item__isnull=False) | Q(account__isnull=False, item=None)),
                name="line_pays_one_thing",
            )
        ]

    def __str__(self) -> str:
        return str(self.account or self.item)


class Tender(models.Model):
    """The cash, a check or a card that paid a receipt."""

    METHODS = [Payment.Method.CASH, Payment.Method.CHECK, Payment.Method.CARD]

    receipt = models.ForeignKey(Receipt, models.PROTECT, related_name="tenders")
    method = models.CharField(max_length=10, choices=[(m.value, m.label) for m in METHODS])
    # For cash, after the change is given.
    amount = MoneyField()
    # A check's number, or a card's approval code.
    reference = models.CharField(max_length=20, blank=True)

    class Meta:
        ordering = ["pk"]
        default_permissions = ()
        constraints = [models.CheckConstraint(condition=Q(amount__gt=0), name="tender_is_positive")]

    def __str__(self) -> str:
        return f"{self.get_method_display()} {self.reference}".strip()

    @property
    def given(self) -> Decimal:
        """What the customer handed over."""
        change = self.receipt.change if self.method == Payment.Method.CASH else 0
        return Decimal(self.amount + change)

    @property
    def was_returned(self) -> bool:
        return hasattr(self, "bank_return")


class Portion(models.Model):
    """What one tender paid of one line. On an account, that is a payment like any other."""

    line = models.ForeignKey(ReceiptLine, models.PROTECT, related_name="portions")
    tender = models.ForeignKey(Tender, models.PROTECT, related_name="portions")
    amount = MoneyField()
    payment = models.OneToOneField(Payment, models.PROTECT, null=True, related_name="portion")

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.tender} for {self.line}"


class Undoing(models.Model):
    date = models.DateField()
    reason = models.CharField(max_length=200)
    by = models.ForeignKey(_USER, models.PROTECT, related_name="+")

    class Meta:
        abstract = True


class Void(Undoing):
    receipt = models.OneToOneField(Receipt, models.PROTECT, related_name="void")
    # Its drawer was closed by then, so the money is still on the deposit slip.
    is_after_closing = models.BooleanField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"Void of {self.receipt}"


class TenderReturn(Undoing):
    """A check that the bank sent back, or a card payment that was charged back."""

    tender = models.OneToOneField(Tender, models.PROTECT, related_name="bank_return")

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"Return of {self.tender}"


class CounterEntry(models.Model):
    """An entry for a sale, or for a drawer that was over or short. It is on no account."""

    class Kind(models.TextChoices):
        SALE = "sale"
        REVERSAL = "reversal", "Sale reversed"
        DIFFERENCE = "difference", "Over or short"

    date = models.DateField(db_index=True)
    kind = models.CharField(max_length=20, choices=Kind)
    debit = models.CharField(max_length=20)
    credit = models.CharField(max_length=20)
    amount = MoneyField()
    fund = models.ForeignKey(Fund, models.PROTECT, related_name="+", db_index=False)
    # The name of the item that was sold.
    charge = models.CharField(max_length=100, blank=True)
    portion = models.ForeignKey(
        Portion, models.PROTECT, null=True, related_name="entries", db_index=False
    )
    # The one that was over or short.
    drawer = models.OneToOneField(Drawer, models.PROTECT, null=True, related_name="entry")

    class Meta:
        verbose_name_plural = "counter entries"
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(fields=["portion", "kind"], name="sale_entered_once"),
            models.CheckConstraint(
                condition=Q(amount__gt=0) & ~Q(debit=F("credit")),
                name="counter_entry_has_two_sides",
            ),
        ]

    def __str__(self) -> str:
        return f"Counter entry {self.pk}"

    @property
    def cash(self) -> Decimal:
        """What it adds to cash."""
        return Decimal(self.amount if self.debit == Book.CASH else -self.amount)
