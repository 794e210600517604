"""What the old system says, kept to set beside what Curbstop says.

These name accounts by number and have no keys to them, so they outlast a rehearsal.
"""

from django.db import models
from django.db.models import Q
from django.utils import timezone

from basics.fields import ExactField, MoneyField


class OldRegister(models.Model):
    """The old system's last list of bills that staff loaded. There is no row until then."""

    loaded_at = models.DateTimeField(default=timezone.now)
    # Of its bills, to know the same file again.
    digest = models.CharField(max_length=64)

    class Meta:
        default_permissions = ()
        constraints = [models.CheckConstraint(condition=Q(id=1), name="one_old_register")]

    def __str__(self) -> str:
        return "The old system's register"


class OldBill(models.Model):
    """A row of that register."""

    row = models.PositiveIntegerField()
    account = models.TextField()
    name = models.TextField(blank=True)
    end = models.DateField(null=True)
    total = MoneyField()
    usage = ExactField(null=True)
    unit = models.CharField(max_length=4, blank=True)
    # The amount in each other column, as text. Which of them are services is decided at each
    # comparison, since the rates may gain one.
    amounts = models.JSONField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"Old bill for {self.account}"


class Explanation(models.Model):
    """Why staff accept a difference between two bills. It holds while both stay as they were."""

    fingerprint = models.CharField(max_length=32, unique=True)
    reason = models.CharField(max_length=200)
    by = models.TextField()
    at = models.DateTimeField(default=timezone.now)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.reason


class OldFigure(models.Model):
    """A count or a total that staff typed from the old system's reports."""

    key = models.CharField(max_length=200, unique=True)
    value = ExactField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.key
