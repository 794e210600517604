"""Reads that staff type: down a route, or to settle a held account."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Exists, F, OuterRef, Q, QuerySet, Subquery

from accounts import audit
from accounts.calendar import months_after
from accounts.doubts import question
from accounts.history import History
from accounts.locks import lock
from accounts.models import Account, Cycle, Hookup, Meter, Read, Utility
from accounts.objections import already_billed, billed_hookups, billed_on
from accounts.read_doubts import doubt_read
from accounts.usage import Reading, Register, list_sound
from basics.figures import date_text, number_text

WALKING_ORDER: list[Any] = [
    "account__premises__route",
    F("account__premises__route_order").asc(nulls_last=True),
    "account__premises__address",
    "meter__number",
]


class EnteredRead(NamedTuple):
    """A read to add or correct. With no value, it is one to remove."""

    meter: Meter
    day: date
    value: Decimal | None
    estimated: bool = False
    # The value and the estimate mark that its form showed for the day, if that had a box for it.
    shown: tuple[Decimal | None, bool] | None = None


class ChangedSinceError(ValidationError):
    """Someone changed a read after the form that would replace it was drawn."""

    def __init__(self, meter: Meter, day: date, stored: tuple[Decimal | None, bool]) -> None:
        now = "removed" if stored[0] is None else f"set to {number_text(stored[0])}"
        day_text = date_text(day)
        self.change = f"Meter {meter}'s read of {day_text} was {now} since you opened this page."
        super().__init__(self.change)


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
        .order_by(*WALKING_ORDER)
    )


def unread(cycle: Cycle, utility: Utility) -> tuple[date, QuerySet[Hookup]]:
    """The cycle's latest scheduled day, and the meters that have no read for it."""
    day = cycle.calendar.period(utility.today())[0]
    return day, filter_unread(in_service(day).filter(account__cycle=cycle), day, utility)


def filter_unread(hookups: QuerySet[Hookup], day: date, utility: Utility) -> QuerySet[Hookup]:
    """The meters that have no read within the window of a day, and are not billed through it."""
    reach = timedelta(utility.read_window)
    near = Read.objects.filter(meter=OuterRef("meter"), date__range=(day - reach, day + reach))
    billed = Q(account__billed_to__gte=day - reach) | Q(account__billed_through__gte=day - reach)
    return hookups.filter(~Exists(near)).exclude(billed)


def save_read(meter: Meter, day: date, value: Decimal | None, estimated: bool = False) -> None:
    """Adds or corrects the day's read. With no value, removes it."""
    save_reads([EnteredRead(meter, day, value, estimated)])


@transaction.atomic
def save_reads(reads: Iterable[EnteredRead]) -> None:
    """Saves all or none. They are judged together, since one may mend another."""
    changed = [read for read in reads if _store(read)]
    question_reads(
        (r.meter, Reading(r.day, r.value, r.estimated)) for r in changed if r.value is not None
    )


def question_reads(reads: Iterable[tuple[Meter, Reading]]) -> None:
    """Every read that a person types comes here. An accepted zero is a rollover from then on."""
    utility = Utility.current()
    doubted = [(meter, new, list(doubt_read(meter, new, utility))) for meter, new in reads]
    question(doubt for _, _, doubts in doubted for doubt in doubts)
    for meter, new, doubts in doubted:
        if any(doubt.code == "zero_read" for doubt in doubts):
            confirm_rollover(meter, new.date)


def confirm_rollover(meter: Meter, day: date) -> None:
    meter.rolled_to_zero = day
    meter.save(update_fields=["rolled_to_zero"])
    audit.note(meter, f"Rolled over to exactly 0 on {date_text(day)}")


def find_stored(meter: Meter, day: date) -> tuple[Decimal | None, bool]:
    """The day's read and whether it is an estimate. A first or final read outranks another."""
    for hookup in meter.hookups.all():
        if day in hookup.boundary_reads:
            return hookup.boundary_reads[day], False
    stored = Read.objects.filter(meter=meter, date=day).values_list("value", "estimated")
    return stored.first() or (None, False)


def _store(read: EnteredRead) -> bool:
    meter, day, value, estimated, shown = read
    lock(Account.objects.filter(hookups__meter=meter))
    if (stored := find_stored(meter, day)) == (value, estimated):
        return False
    if shown is not None and shown != stored:
        raise ChangedSinceError(meter, day, stored)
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
    elif value is None:
        for each in Read.objects.filter(meter=meter, date=day):
            each.delete()
    else:
        fields = {"value": value, "estimated": estimated, "time": None}
        Read.objects.update_or_create(meter=meter, date=day, defaults=fields)
    return True


def list_in_the_way(register: Register, day: date, window: int) -> list[Reading]:
    """The unbilled actual reads that an estimate for a scheduled day must take the place of.

    They are those that would end the period instead, and those that went backward.
    """
    account, hookup = register.hookup.account, register.hookup
    billed = max(account.billed_until, hookup.start_date)
    actual = register.only_actual()
    first = next(reversed(actual.between(date.min, billed)), Reading(billed, Decimal()))
    since = actual.between(first.date, day + timedelta(window))
    sound = list_sound(register.meter, since)
    return [
        r
        for r in since
        if r.date > billed and r.date not in hookup.boundary_reads
        if r not in sound or (day - r.date).days <= window
    ]


def estimate(
    register: Register, others: Sequence[Register], day: date
) -> tuple[Decimal, str] | None:
    """A likely read, and how it comes about. `others` are the meters that this one replaced."""
    if not (earlier := register.between(date.min, day - timedelta(1))):
        return None
    last, meter = earlier[-1], register.meter
    history = History([register, *(other for other in others if other.role == register.role)])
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
