"""What passes between customers and the office, other than money."""

import datetime
from collections.abc import Collection
from typing import TYPE_CHECKING, Self

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from accounts.models import Account, Meter
from accounts.status import stays_open
from basics.fields import ExactField
from billing.models.bills import Bill

if TYPE_CHECKING:
    from billing.models.orders import ServiceOrder


class _Requests(models.QuerySet["Request"]):
    def agreed(self) -> Self:
        """The stops and starts that staff have agreed to, and have not carried out yet."""
        waiting = Q(kind=Request.Kind.START) | stays_open("account")
        return self.filter(waiting, status=Request.Status.AGREED)

    def holding(self, accounts: Collection[int]) -> Self:
        """Those past whose day one of these accounts is not billed."""
        stops = Q(kind=Request.Kind.STOP, account__in=accounts) & stays_open("account")
        starts = Q(follows__in=accounts) & stays_open("follows")
        return self.filter(stops | starts, status__in=Request.UNDER_WAY)


class Request(models.Model):
    """Something that a customer asks of the office.

    It changes nothing until staff act on it, but for holding the bill that would pass a stop.
    """

    class Kind(models.TextChoices):
        READ = "read", _("Meter read")
        QUESTION = "question", _("Question about a bill")
        START = "start", _("Start service")
        STOP = "stop", _("Stop service")

    class Status(models.TextChoices):
        OPEN = "open", _("Received")
        # Only a stop or a start, until it is carried out.
        AGREED = "agreed", _("Agreed")
        DONE = "done", _("Done")
        DECLINED = "declined", _("Declined")
        CALLED_OFF = "called off", _("Called off")

    UNDER_WAY = (Status.OPEN, Status.AGREED)

    kind = models.CharField(max_length=10, choices=Kind)
    by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="requests")
    at = models.DateTimeField("sent", auto_now_add=True)
    # The form that it came from, which is taken once.
    occasion = models.CharField(max_length=40, editable=False)
    language = models.CharField(max_length=8, choices=settings.LANGUAGES)
    # None for a start of service, until its account is opened.
    account = models.ForeignKey(Account, models.CASCADE, null=True, related_name="requests")
    # For an agreed start: the account that has the premises until then, if staff named it.
    follows = models.ForeignKey(Account, models.SET_NULL, null=True, related_name="+")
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

    objects = _Requests.as_manager()

    is_audited = True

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

    @property
    def is_under_way(self) -> bool:
        return self.status in self.UNDER_WAY

    @property
    def leaving_id(self) -> int | None:
        """The id of the account that would close on its day."""
        return self.account_id if self.kind == self.Kind.STOP else self.follows_id

    @property
    def leaving(self) -> Account | None:
        return self.account if self.kind == self.Kind.STOP else self.follows

    @property
    def visit(self) -> "ServiceOrder | None":
        """The latest order for it that is booked, or done. A list prefetches both sets."""
        own = self.start_orders if self.kind == self.Kind.START else self.orders
        return next((o for o in own.all() if o.status not in ("withdrawn", "not done")), None)

    @property
    def can_be_called_off(self) -> bool:
        if self.kind == self.Kind.STOP and self.account:
            return self.is_under_way and self.account.closing_day == datetime.date.max
        return self.is_under_way and self.kind == self.Kind.START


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
