"""Charges for a length of time, and the water that one may include."""

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction

from basics.phrases import phrase_count
from tariffs.engine.facts import METER_SIZE, USAGE
from tariffs.engine.items import Item, add_detail, describe, find_price
from tariffs.engine.lines import Line
from tariffs.engine.period import select_meters
from tariffs.engine.rates import PER_DAY, PER_METER, Charge, Rate
from tariffs.engine.scope import Scope


def price_fixed(charge: Charge, scope: Scope, earlier: Sequence[Line]) -> Iterator[Item]:
    if charge.per == PER_METER:
        yield from _price_meters(charge, scope)
        return
    # What depends on the water used is never given back, even on a bill for less than no time.
    share: Fraction | None = scope.share(charge, of_water=on_usage(charge, scope))
    if charge.per == PER_DAY:
        quantity, unit, share = scope.days(charge), "days", None
    else:
        quantity, unit = scope.count(charge.per, charge), ""
    if quantity:
        description, price = find_price(charge, scope)
        yield Item(description, quantity, unit, price, share)


def on_usage(charge: Charge, scope: Scope) -> bool:
    return USAGE in scope.segment.schedule.trace_quantities(charge)


def find_included(charge: Charge, scope: Scope) -> Fraction:
    """The water in the segment that the fixed charge which a usage charge is beyond pays for."""
    fixed = scope.segment.schedule.charge(charge.beyond) if charge.beyond else None
    if fixed is None or not scope.applies(fixed):
        return Fraction()
    if fixed.per == PER_METER:
        days, length = _count_meter_days(fixed, scope)
        counts = {rate: Fraction(served, length) for rate, served in days.items()}
    else:
        counts = {scope.rate(fixed): scope.count(fixed.per, fixed)}
    each_period = sum(Fraction(rate.blocks[0].includes or 0) * n for rate, n in counts.items())
    return each_period * scope.share(fixed, of_water=True)


def _count_meter_days(charge: Charge, scope: Scope) -> tuple[Counter[Rate], int]:
    """The days that meters served at each rate, and the days in the segment."""
    segment = scope.segment
    start, end = segment.start, segment.end
    days: Counter[Rate] = Counter()
    for meter in select_meters(segment.period.connections, charge.meters):
        served = (min(end, meter.end) - max(start, meter.start)).days if start and end else 1
        if served > 0:
            days[scope.rate(charge, {**segment.facts, METER_SIZE: meter.size})] += served
    return days, (end - start).days if start and end else 1


def _price_meters(charge: Charge, scope: Scope) -> Iterator[Item]:
    """Meters at one rate pool their days, so a swap for the same size is one whole charge."""
    (days, length), share = _count_meter_days(charge, scope), scope.share(charge)
    for rate, served in days.items():
        description = describe(charge, rate, scope)
        price = scope.price(rate.blocks[0].price, charge)
        meters, rest = divmod(served, length)
        if meters:
            yield Item(description, Fraction(meters), "", price, share)
        if rest:
            part = add_detail(description, phrase_count(rest, "day"))
            yield Item(part, Fraction(1), "", price, share * rest / length)
