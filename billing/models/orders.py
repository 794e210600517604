"""Work for the crew."""

import datetime
from collections.abc import Collection
from decimal import Decimal
from typing import Self

from django.conf import settings
from django.db import models
from django.db.models import Q

from accounts.models import Account, Customer, Meter
from accounts.status import stays_open
from basics.stored_names import UniqueIn
from billing.models.collections import ShutOff
from billing.models.portal import Request


class Task(models.TextChoices):
    """What completing an order does."""

    TURN_ON = "turn on", "Turns the water on"
    TURN_OFF = "turn off", "Turns the water off"
    FINAL_READ = "final read", "Closes the account and issues its final bill"
    REREAD = "reread", "Saves the read, and settles a held bill"
    METER_CHANGE = "meter change", "Swaps the meter"
    LEAK_CHECK = "leak check", "Records a leak check"
    DOOR_HANGER = "door hanger", "Records that a door hanger was left"
    OTHER = "other", "Records the visit"


READ_TASKS = (Task.FINAL_READ, Task.REREAD, Task.METER_CHANGE)
VALVE_TASKS = (Task.TURN_OFF, Task.TURN_ON)


class OrderKind(models.Model):
    name = models.CharField(max_length=60, unique=True)
    task = models.CharField("completing it", max_length=20, choices=Task, default=Task.OTHER)
    needs_read = models.BooleanField(
        "needs a read", default=False, help_text="The crew can't complete it without one."
    )
    # The name of a fee in the resolutions, which is priced on the day of the visit.
    fee = models.CharField("fee when done", max_length=100, blank=True)
    retired = models.BooleanField(
        default=False, help_text="It is no longer offered. Its orders are kept."
    )
    # Curbstop books these itself, so each task keeps one.
    built_in = models.BooleanField(default=False, editable=False)

    is_audited = True

    class Meta:
        verbose_name = "kind of service order"
        verbose_name_plural = "kinds of service order"
        ordering = ["retired", "-built_in", "pk"]
        default_permissions = ["add", "change", "view"]
        constraints = [
            models.UniqueConstraint(
                fields=["task"], condition=Q(built_in=True), name="one_built_in_kind"
            )
        ]

    def __str__(self) -> str:
        return self.name


class _Orders(models.QuerySet["ServiceOrder"]):
    def waiting(self) -> Self:
        """Those whose work in the field is still to do."""
        return self.filter(status__in=ServiceOrder.WAITING)

    def under_way(self) -> Self:
        """Those too that the office has still to finish."""
        return self.filter(status__in=ServiceOrder.UNDER_WAY)

    def holding(self, accounts: Collection[int]) -> Self:
        """The final reads past whose day one of these accounts is not billed."""
        own = self.under_way().filter(stays_open("account"), account__in=accounts)
        return own.filter(kind__task=Task.FINAL_READ, why_withdrawn="")


class ServiceOrder(models.Model):
    """A visit to an account's premises: what is asked for, and what the crew found."""

    class Status(models.TextChoices):
        OPEN = "open"
        # The crew could not do it, and the office books it again or withdraws it.
        NOT_DONE = "not done", "Could not be done"
        # The crew did it, but what follows from it in the office was refused.
        VISITED = "visited", "For the office to finish"
        DONE = "done"
        WITHDRAWN = "withdrawn"

    class Cause(models.TextChoices):
        """Why the water goes off or on."""

        SEASON = "season", "For the season"
        NONPAYMENT = "nonpayment", "Nonpayment"
        START = "start", "Start of service"
        OTHER = "other", "Repairs or another reason"

    WAITING = (Status.OPEN, Status.NOT_DONE)
    UNDER_WAY = (*WAITING, Status.VISITED)

    account = models.ForeignKey(Account, models.PROTECT, related_name="orders", db_index=False)
    kind = models.ForeignKey(OrderKind, models.PROTECT, related_name="orders", db_index=False)
    day = models.DateField()
    status = models.CharField(max_length=10, choices=Status, default=Status.OPEN)
    cause = models.CharField("why", max_length=10, choices=Cause, blank=True)
    instructions = models.TextField(max_length=1000, blank=True)
    # None stands for all of the account's meters.
    meter = models.ForeignKey(
        Meter, models.PROTECT, null=True, blank=True, related_name="+", db_index=False
    )
    assigned_to = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, blank=True, related_name="+"
    )
    # The event or the form that it came from. One occasion books an account's order once.
    occasion = models.CharField(max_length=100, editable=False)
    shut_off = models.ForeignKey(ShutOff, models.PROTECT, null=True, related_name="orders")
    request = models.ForeignKey(Request, models.PROTECT, null=True, related_name="orders")
    booked_at = models.DateTimeField(auto_now_add=True)
    booked_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", db_index=False
    )

    # For a final read. Whoever takes over has a pending account, is a known customer, or is new.
    forwarding_address = models.TextField(max_length=300, blank=True)
    start_request = models.ForeignKey(
        Request, models.PROTECT, null=True, related_name="start_orders"
    )
    new_account = models.ForeignKey(Account, models.PROTECT, null=True, related_name="+")
    new_customer = models.ForeignKey(Customer, models.PROTECT, null=True, related_name="+")
    new_name = models.CharField("new customer's name", max_length=150, blank=True)
    new_email = models.EmailField("new customer's email", blank=True)
    new_phone = models.CharField("new customer's phone", max_length=40, blank=True)
    new_mailing_address = models.TextField(max_length=300, blank=True)

    visited = models.DateField("day of the visit", null=True)
    visited_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", db_index=False
    )
    # As text, by the meter's number.
    reads = models.JSONField(default=dict)
    # For a swap, as text: number, size, unit, multiplier, dials, radio_id and first_read.
    new_meter = models.JSONField(default=dict)
    note = models.TextField("crew's note", max_length=1000, blank=True)
    photo = models.FileField(upload_to=UniqueIn("photos"), blank=True, editable=False)
    # What completing it did.
    outcome = models.TextField(blank=True)
    # Why the crew could not do it, or why the office has to finish it.
    problem = models.TextField(blank=True)
    # It is kept if the crew turns out to have done the work already.
    why_withdrawn = models.CharField(max_length=200, blank=True)
    closed_at = models.DateTimeField(null=True, editable=False)

    objects = _Orders.as_manager()

    is_audited = True

    class Meta:
        ordering = ["-pk"]
        default_permissions = ["add", "change", "view"]
        permissions = [("work_serviceorder", "Can see and complete the day's service orders")]
        constraints = [models.UniqueConstraint(fields=["account", "occasion"], name="ordered_once")]
        indexes = [
            models.Index(fields=["status", "day"], name="orders_by_status"),
            models.Index(fields=["closed_at"], name="orders_by_closing"),
        ]

    def __str__(self) -> str:
        return f"Order {self.pk}"

    @property
    def task(self) -> str:
        return self.kind.task

    @property
    def is_waiting(self) -> bool:
        return self.status in self.WAITING

    @property
    def is_under_way(self) -> bool:
        return self.status in self.UNDER_WAY

    @property
    def date(self) -> datetime.date:
        """The day of a move: the one that was booked, even if the crew came later."""
        return self.day if self.is_waiting or not self.visited else min(self.day, self.visited)

    @property
    def is_move(self) -> bool:
        """Whether completing it closes an account, or opens one for a newcomer."""
        return self.task == Task.FINAL_READ or bool(self.newcomer_name)

    @property
    def needs_read(self) -> bool:
        bounds_a_bill = self.cause in (self.Cause.SEASON, self.Cause.START)
        return self.kind.needs_read or self.task in READ_TASKS or bounds_a_bill

    @property
    def warning(self) -> str:
        """What the crew is told once it is withdrawn."""
        warnings = {Task.TURN_OFF.value: "Do not shut off", Task.TURN_ON.value: "Do not turn on"}
        return warnings.get(self.task, f"Skip “{self.kind}”")

    @property
    def read_values(self) -> dict[str, Decimal]:
        return {number: Decimal(text) for number, text in self.reads.items()}

    @property
    def newcomer_name(self) -> str:
        known = self.new_account.customer if self.new_account else self.new_customer
        return known.name if known else self.new_name
