"""What the crew brings back from a visit, and whether it can be taken."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from django.core.exceptions import ValidationError

from accounts.date_doubts import doubt_date
from accounts.doubts import Doubt, question
from accounts.models import Meter, User, Utility
from accounts.read_doubts import doubt_read
from accounts.usage import Reading
from basics.figures import date_text
from billing.fieldwork.rereads import doubt_reread
from billing.models.orders import ServiceOrder, Task
from billing.orders.meters import list_meters

METER_FIELDS = ("number", "size", "unit", "multiplier", "dials", "radio_id")


@dataclass(frozen=True)
class Findings:
    # By the meter's number.
    reads: dict[str, Decimal] = field(default_factory=dict)
    note: str = ""
    # For a swap. It is not saved, unless it has served before.
    new_meter: Meter | None = None
    first_read: Decimal = Decimal()
    # Who went, where someone else enters it from paper.
    crew: User | None = None


def check_findings(order: ServiceOrder, day: date, found: Findings) -> None:
    """Refuses or questions what the person at the meter can put right."""
    if day > Utility.current().today():
        raise ValidationError("The day of the visit can't be after today.")
    meters = {meter.number: meter for meter in list_meters(order)}
    for number, read in found.reads.items():
        if number not in meters:
            raise ValidationError(f"Meter {number} is not on this order.")
        if reason := meters[number].misfit(read):
            raise ValidationError(f"The read {reason}.")
    if order.needs_read and (unread := meters.keys() - found.reads.keys()):
        raise ValidationError(f"Meter {min(unread)} needs a read.")
    if order.task == Task.METER_CHANGE:
        _check_new_meter(found)
    question(_doubt(order, day, {meters[number]: read for number, read in found.reads.items()}))


def _check_new_meter(found: Findings) -> None:
    if (new := found.new_meter) is None:
        raise ValidationError("Give the new meter's number.")
    new.full_clean()
    if reason := new.misfit(found.first_read):
        raise ValidationError(f"The first read {reason}.")
    if new.pk and (hookup := new.hookups.filter(end_date=None).first()):
        raise ValidationError(
            f"Meter {new} is in service at {hookup.account.premises}. Check its number."
        )


def _doubt(order: ServiceOrder, day: date, reads: dict[Meter, Decimal]) -> Iterator[Doubt]:
    utility = Utility.current()
    if order.is_move and order.is_waiting and day < order.day:
        said = f"The move is booked for {date_text(order.day)}, but would be on {date_text(day)}."
        yield Doubt("early_move", said, order)
    if order.shut_off_id and day < (booked := utility.day_of(order.booked_at)):
        said = f"The visit is dated before the order was made, on {date_text(booked)}."
        yield Doubt("early_visit", said, order)
    if not reads:
        yield from doubt_date("The visit", day, utility, order.account)
    for meter, read in reads.items():
        if order.task == Task.REREAD:
            yield from doubt_reread(order.account, meter, Reading(day, read))
        else:
            yield from doubt_read(meter, Reading(day, read), utility)


def store_findings(order: ServiceOrder, day: date, found: Findings) -> None:
    """Puts them on the order, which the caller saves."""
    order.visited, order.note = day, found.note
    order.reads = {number: f"{read:f}" for number, read in found.reads.items()}
    if new := found.new_meter:
        order.new_meter = {name: str(getattr(new, name) or "") for name in METER_FIELDS}
        order.new_meter["first_read"] = f"{found.first_read:f}"
