"""Completing a service order, which does the office's work once."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone

from accounts.models import User
from billing.models.orders import ServiceOrder, Task
from billing.orders.booking import lock_order


@dataclass(frozen=True)
class Findings:
    """What the crew brings back from a visit."""

    # By the meter's number.
    reads: dict[str, Decimal] = field(default_factory=dict)
    note: str = ""


class WithdrawnError(ValidationError):
    """The order was withdrawn before it was completed."""


@transaction.atomic
def complete_order(
    order: ServiceOrder,
    day: date,
    by: User | None,
    found: Findings | None = None,
    *,
    despite_withdrawal: bool = False,
) -> bool:
    """Records the visit and does what follows from it. False if that was done already."""
    found = found or Findings()
    lock_order(order)
    if order.status == ServiceOrder.Status.WITHDRAWN:
        if not despite_withdrawal:
            raise WithdrawnError(f"{order} was withdrawn: {order.why_withdrawn}")
    elif not order.is_waiting:
        return False
    order.status, order.closed_at = ServiceOrder.Status.DONE, timezone.now()
    order.visited, order.visited_by, order.note = day, by, found.note
    order.reads = {number: str(read) for number, read in found.reads.items()}
    order.save()
    if order.shut_off and order.task in (Task.TURN_OFF, Task.TURN_ON):
        from billing.fieldwork import water

        finish = water.finish_shut_off if order.task == Task.TURN_OFF else water.finish_reconnection
        finish(order, day, by)
    return True
