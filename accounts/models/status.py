"""An account's dated status, the start that it waits for, and who has service between tenants."""

from django.db import models

from accounts.models.customers import Account, Customer, Premises
from accounts.models.meters import Meter


class Status(models.TextChoices):
    PENDING = "pending", "Pending"
    ACTIVE = "active", "Active"
    SEASONAL = "seasonal", "Off for the season"
    NONPAYMENT = "nonpayment", "Off for nonpayment"
    CLOSED = "closed", "Closed"
    WRITTEN_OFF = "written_off", "Written off"


class StatusChange(models.Model):
    """An account's status from a day until its next change.

    Of several on one day, the one that was stored last holds. `accounts.status` and
    `accounts.status_history` write these, and their entries in the audit trail.
    """

    account = models.ForeignKey(
        Account, models.CASCADE, related_name="status_changes", db_index=False
    )
    status = models.CharField(max_length=12, choices=Status)
    date = models.DateField()
    reason = models.CharField(max_length=200, blank=True)

    class Meta:
        ordering = ["date", "pk"]
        default_permissions = ()
        indexes = [models.Index(fields=["account", "date"], name="status_by_day")]

    def __str__(self) -> str:
        return f"{self.get_status_display()} from {self.date}"


class Opening(models.Model):
    """The form that opened an account, so that sending it again opens no other."""

    account = models.OneToOneField(Account, models.CASCADE, related_name="opening")
    occasion = models.CharField(max_length=40, unique=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"Opening of account {self.account}"


class PlannedStart(models.Model):
    """What a pending account will start with. It has no hookup until then, so nothing bills it."""

    account = models.OneToOneField(Account, models.CASCADE, related_name="planned_start")
    date = models.DateField("expected start")
    # Whatever meters or lines the premises' last account has when service starts.
    takes_over = models.BooleanField("takes over the meters at the premises", default=False)
    meter = models.ForeignKey(Meter, models.PROTECT, null=True, blank=True, related_name="+")
    line_size = models.CharField("size, if unmetered", max_length=60, blank=True)

    is_audited = True

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"Start on {self.date}"


class Reversion(models.Model):
    """A landlord's standing order to have service in their own name between tenants."""

    premises = models.OneToOneField(Premises, models.CASCADE, related_name="reversion")
    landlord = models.ForeignKey(Customer, models.PROTECT, related_name="reversions")
    charges_fees = models.BooleanField(
        "charge the landlord the fees for a transfer",
        default=False,
        help_text="A deposit is never charged.",
    )

    is_audited = True

    class Meta:
        verbose_name = "service between tenants"
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.premises} reverts to {self.landlord}"
