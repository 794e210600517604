"""Reads that staff type: down a route, or to settle a held account."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Exists, F, OuterRef, Q, QuerySet, Subquery

from accounts.calendar import months_after
from accounts.history import History
from accounts.locks import lock
from accounts.models import Account, Cycle, Hookup, Meter, Read, Utility
from accounts.objections import already_billed, billed_hookups, billed_on
from accounts.usage import Register


class EnteredRead(NamedTuple):
    """A read to add or correct. With no value, it is one to remove."""

    meter: Meter
    day: date
    value: Decimal | None
    estimated: bool = False


def in_service(day: date) -> QuerySet[Hookup]:
    return Hookup.objects.filter(meter__isnull=False, start_date__lt=day).exclude(end_date__lte=day)


def route(name: str, day: date) -> QuerySet[Hookup]:
    """In walking order, each with its last read before the day."""
    earlier = Read.objects.filter(
        meter=OuterRef("meter"), date__lt=day, date__gt=OuterRef("start_date")
    ).order_by("-date")
    return (
        in_service(day)
        .filter(account__premises__route=name)
        .select_related("meter", "account__premises", "account__customer")
        .annotate(
            last_date=Subquery(earlier.values("date")[:1]),
            last_read=Subquery(earlier.values("value")[:1]),
        )
        .order_by(
            F("account__premises__route_order").asc(nulls_last=True),
            "account__premises__address",
            "meter__number",
        )
    )


def unread(cycle: Cycle, utility: Utility) -> tuple[date, QuerySet[Hookup]]:
    """The cycle's latest scheduled day, and the meters that have no read for it."""
    day, reach = cycle.calendar.period(utility.today())[0], timedelta(utility.read_window)
    near = Read.objects.filter(meter=OuterRef("meter"), date__range=(day - reach, day + reach))
    billed = Q(account__billed_to__gte=day - reach) | Q(account__billed_through__gte=day - reach)
    return day, in_service(day).filter(~Exists(near), account__cycle=cycle).exclude(billed)


@transaction.atomic
def save_read(meter: Meter, day: date, value: Decimal | None, estimated: bool = False) -> None:
    """Adds or corrects the day's read. With no value, removes it."""
    lock(Account.objects.filter(hookups__meter=meter))
    read = Read.objects.filter(meter=meter, date=day).first()
    if read and (read.value, read.estimated) == (value, estimated):
        return
    if value is not None and (reason := meter.misfit(value)):
        raise ValidationError(f"The read {reason}.")
    if account := billed_on(day, billed_hookups(meter)):
        raise ValidationError(f"This {already_billed(account)}. Cancel that bill first.")
    if bounded := [hookup for hookup in meter.hookups.all() if day in hookup.boundary_reads]:
        if value is None or estimated:
            raise ValidationError("A first or final read can't be removed or estimated.")
        # The seller's and the buyer's change together.
        for hookup in bounded:
            setattr(hookup, "start_read" if day == hookup.start_date else "end_read", value)
            hookup.save()
        return
    if value is not None:
        fields = {"value": value, "estimated": estimated, "time": None}
        Read.objects.update_or_create(meter=meter, date=day, defaults=fields)
    elif read:
        read.delete()


@transaction.atomic
def save_reads(reads: Iterable[EnteredRead]) -> None:
    for read in reads:
        save_read(*read)


def estimate(
    register: Register, others: Sequence[Register], day: date
) -> tuple[Decimal, str] | None:
    """A likely read, and how it comes about. `others` are the meters that this one replaced."""
    if not (earlier := register.between(date.min, day - timedelta(1))):
        return None
    last, meter, history = earlier[-1], register.meter, History([register, *others])
    year_ago = history.use(months_after(last.date, -12), months_after(day, -12), meter.unit)
    first = max(months_after(last.date, -3), earlier[0].date)
    if year_ago.whole and year_ago.quantity is not None:
        used, basis = year_ago.quantity, "the same days last year"
    elif (lately := history.use(first, last.date, meter.unit).quantity) is not None:
        used = lately * (day - last.date).days / (last.date - first).days
        basis = "its recent use a day"
    else:
        return None
    read = last.value + round(Decimal(used) / meter.multiplier)
    return (read % 10**meter.dials if meter.dials else read), basis
