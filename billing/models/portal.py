"""What passes between customers and the office, other than money."""

import datetime

from django.conf import settings
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from accounts.models import Account, Meter
from basics.fields import ExactField
from billing.models.bills import Bill


class Request(models.Model):
    """Something that a customer asks of the office. It changes nothing until staff act on it."""

    class Kind(models.TextChoices):
        READ = "read", _("Meter read")
        QUESTION = "question", _("Question about a bill")
        START = "start", _("Start service")
        STOP = "stop", _("Stop service")

    class Status(models.TextChoices):
        OPEN = "open", _("Received")
        DONE = "done", _("Done")
        DECLINED = "declined", _("Declined")

    kind = models.CharField(max_length=10, choices=Kind)
    by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="requests")
    at = models.DateTimeField("sent", auto_now_add=True)
    # The form that it came from, which is taken once.
    occasion = models.CharField(max_length=40, editable=False)
    language = models.CharField(max_length=8, choices=settings.LANGUAGES)
    # None for a start of service.
    account = models.ForeignKey(Account, models.CASCADE, null=True, related_name="requests")
    bill = models.ForeignKey(Bill, models.PROTECT, null=True, related_name="+")
    meter = models.ForeignKey(Meter, models.PROTECT, null=True, related_name="+", db_index=False)
    read = ExactField(null=True)
    date = models.DateField(null=True)
    name = models.CharField(max_length=150, blank=True)
    phone = models.CharField(max_length=40, blank=True)
    service_address = models.TextField(max_length=300, blank=True)
    mailing_address = models.TextField(max_length=300, blank=True)
    message = models.TextField(max_length=2000, blank=True)

    status = models.CharField(max_length=10, choices=Status, default=Status.OPEN, db_index=True)
    reply = models.TextField(max_length=2000, blank=True)
    answered = models.DateField(null=True)

    class Meta:
        verbose_name = "customer request"
        ordering = ["-pk"]
        default_permissions = ["change", "view"]
        constraints = [models.UniqueConstraint(fields=["by", "occasion"], name="requested_once")]

    def __str__(self) -> str:
        return f"Request {self.pk}"

    @property
    def sent(self) -> datetime.date:
        return timezone.localdate(self.at)


class Alert(models.Model):
    """That a login was told, so that it is told once."""

    class Kind(models.TextChoices):
        HIGH_USE = "high_use"
        LEAK = "leak"

    account = models.ForeignKey(Account, models.CASCADE, related_name="alerts", db_index=False)
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    kind = models.CharField(max_length=10, choices=Kind)
    # The days that it is about: a scheduled period, or a leak's days so far.
    start = models.DateField()
    end = models.DateField()

    class Meta:
        default_permissions = ()
        constraints = [
            models.UniqueConstraint(fields=["account", "user", "kind", "start"], name="told_once")
        ]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} from {self.start}"
