"""Tells a bill that a person should see before it goes out, such as one after a leak."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

from accounts.models import Utility
from accounts.read_doubts import object_to_flow
from accounts.usage import advance, list_sound
from basics.figures import number_text
from billing.models import Bill, wordings
from billing.runs.habits import ENOUGH_PERIODS
from billing.runs.neighbors import Neighbors
from billing.runs.positions import Position
from billing.runs.volumes import Metered
from tariffs.engine.period import Period, largest


def object_to_bill(
    bill: Bill,
    period: Period,
    meters: Sequence[Metered],
    position: Position,
    neighbors: Neighbors,
    utility: Utility,
) -> str:
    """Says why a bill is unusual, if it is."""
    if reason := next(filter(None, _object_to_meters(meters, utility)), ""):
        return reason
    if (rate := bill.gallons_a_day) is None:
        return ""
    if position.habit.periods >= ENOUGH_PERIODS:
        return position.habit.objection(bill.start, rate, utility.unusual_factor)
    size = largest(period.connections, bill.end - timedelta(1))
    return neighbors.object_to(position.account, bill.class_code, size, rate) if rate else ""


def _object_to_meters(meters: Sequence[Metered], utility: Utility) -> Iterator[str]:
    for register, old, new, used, _ in meters:
        meter = register.meter
        yield object_to_flow(meter, used[new.date], (new.date - old.date).days, utility)
        if old.date == register.hookup.start_date and register.inherited:
            actual = list_sound(meter, (r for r in register.inherited if not r.estimated))
            if actual and advance(meter, actual[-1], old) is None:
                yield wordings.LOW_FIRST_READ(
                    meter=meter.number,
                    new=number_text(old.value),
                    old=number_text(actual[-1].value),
                    old_date=str(actual[-1].date),
                )
