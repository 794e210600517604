from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from billing.encryption import EncryptedField


class PaymentSetup(models.Model):
    """What the utility's bank and Stripe gave it. There is one row."""

    bank_debits = models.BooleanField("take payments by bank debit", default=False)
    bank_name = models.CharField("your bank's name", max_length=23, blank=True)
    bank_routing = models.CharField("its routing number", max_length=9, blank=True)
    company_name = models.CharField(
        max_length=16, blank=True, help_text="Customers see it on their bank statements."
    )
    company_id = models.CharField(
        "company ID",
        max_length=10,
        blank=True,
        help_text="Ten characters, from your bank. It is often 1 and your tax ID.",
    )
    origin = models.CharField(
        "immediate origin",
        max_length=10,
        blank=True,
        help_text="Only if your bank wants something other than the company ID there.",
    )
    offset_account = EncryptedField()
    days_ahead = models.PositiveSmallIntegerField(
        "banking days ahead",
        default=2,
        validators=[MinValueValidator(1), MaxValueValidator(7)],
        help_text="A file takes the debits that fall this soon. More than 1 needs a bank that "
        "holds them.",
    )
    bank_holds_files = models.BooleanField(
        "our bank has confirmed that it holds each debit until its date",
        default=False,
        help_text="Ask it how many days it holds them. A debit that it passes on more than one "
        "banking day early comes back unpaid, as R18.",
    )
    retries = models.PositiveSmallIntegerField(
        default=2,
        validators=[MaxValueValidator(2)],
        help_text="Of a debit that comes back for lack of funds. After the last, autopay stops.",
    )
    retry_days = models.PositiveSmallIntegerField(
        "days before a retry", default=7, validators=[MinValueValidator(1), MaxValueValidator(60)]
    )

    cards = models.BooleanField("take payments by card", default=False)
    stripe_key = EncryptedField()
    stripe_is_live = models.BooleanField(default=False, editable=False)
    webhook_secret = EncryptedField()

    is_audited = True

    class Meta:
        verbose_name = verbose_name_plural = "online payments"
        default_permissions = ()
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_payment_setup")]

    def __str__(self) -> str:
        return "Setup"

    @property
    def risks_early_files(self) -> bool:
        return self.bank_debits and self.days_ahead > 1 and not self.bank_holds_files

    @classmethod
    def current(cls) -> "PaymentSetup":
        return cls.objects.filter(pk=1).first() or cls(pk=1)
