"""The kinds of charge. Each turns a segment into items: a quantity at a price."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from tariffs.engine import units
from tariffs.engine.errors import RateError
from tariffs.engine.facts import DAYS, METER_SIZE, SEASON, as_number, comparable
from tariffs.engine.figures import counted, number_text
from tariffs.engine.lines import PERCENT, Line
from tariffs.engine.rates import PER_DAY, PER_METER, Charge, Kind, Rate
from tariffs.engine.segments import Segment
from tariffs.engine.sizes import canonical_size


class Item(NamedTuple):
    description: str
    quantity: Fraction
    unit: str
    price: Decimal
    share: Fraction | None = None


def items(charge: Charge, segment: Segment, earlier: Sequence[Line]) -> Iterator[Item]:
    return _KINDS[charge.kind](charge, segment, earlier)


def _fixed(charge: Charge, segment: Segment, earlier: Sequence[Line]) -> Iterator[Item]:
    if charge.per == PER_METER:
        yield from _per_meter(charge, segment)
        return
    share: Fraction | None = segment.share
    if charge.per == PER_DAY:
        quantity, unit, share = _days(charge, segment), "days", None
    else:
        quantity, unit = _multiplier(charge.per, charge, segment), ""
    if quantity:
        rate = _rate(charge, segment, segment.facts)
        yield Item(_describe(charge, rate, segment), quantity, unit, rate.blocks[0].price, share)


def _per_meter(charge: Charge, segment: Segment) -> Iterator[Item]:
    """Meters at one rate pool their days, so a swap for the same size is one whole charge."""
    start, end = segment.start, segment.end
    length = (end - start).days if start and end else 1
    days: Counter[Rate] = Counter()
    for meter in segment.period.connections:
        served = (min(end, meter.end) - max(start, meter.start)).days if start and end else 1
        if served > 0:
            days[_rate(charge, segment, {**segment.facts, METER_SIZE: meter.size})] += served
    for rate, served in days.items():
        description, price = _describe(charge, rate, segment), rate.blocks[0].price
        meters, rest = divmod(served, length)
        if meters:
            yield Item(description, Fraction(meters), "", price, segment.share)
        if rest:
            share = segment.share * rest / length
            yield Item(f"{description}, {counted(rest, 'day')}", Fraction(1), "", price, share)


def _blocks(charge: Charge, segment: Segment, earlier: Sequence[Line]) -> Iterator[Item]:
    usage, resolution = _usage(charge, segment), segment.resolution
    rate = _rate(charge, segment, segment.facts)
    if not any(block.price for block in rate.blocks):
        return
    unit = charge.unit or resolution.unit
    to_unit = units.ratio(resolution.unit, unit, resolution.gallons_per_ccf)
    widened = _multiplier(charge.limits_per, charge, segment)
    floor = Fraction()
    for block in rate.blocks:
        limit = None if block.up_to is None else Fraction(block.up_to) * widened
        top = usage if limit is None else min(usage, limit * segment.block_share)
        quantity = top - floor * segment.block_share
        if quantity > 0:
            extent = _extent(floor, limit, resolution.unit)
            description = _describe(charge, rate, segment) + extent
            yield Item(description, quantity * to_unit, unit, block.price)
        floor = limit or floor


def _extent(floor: Fraction, limit: Fraction | None, unit: str) -> str:
    if limit is None:
        return f", over {number_text(floor)} {unit}" if floor else ""
    first = f"{number_text(floor)} to" if floor else "first"
    return f", {first} {number_text(limit)} {unit}"


def _threshold(charge: Charge, segment: Segment, earlier: Sequence[Line]) -> Iterator[Item]:
    limit = Fraction(charge.above or 0) * _multiplier(charge.limits_per, charge, segment)
    if _usage(charge, segment) > limit * segment.block_share:
        rate = _rate(charge, segment, segment.facts)
        description = _describe(charge, rate, segment) + _extent(
            limit, None, segment.resolution.unit
        )
        yield Item(description, Fraction(1), "", rate.blocks[0].price, segment.block_share)


def _percent(charge: Charge, segment: Segment, earlier: Sequence[Line]) -> Iterator[Item]:
    rate = _rate(charge, segment, segment.facts)
    if base := sum(line.amount for line in earlier if not charge.of or line.charge in charge.of):
        yield Item(_describe(charge, rate, segment), Fraction(base), PERCENT, rate.blocks[0].price)


_KINDS: dict[Kind, Callable[[Charge, Segment, Sequence[Line]], Iterator[Item]]] = {
    Kind.FIXED: _fixed,
    Kind.USAGE: _blocks,
    Kind.THRESHOLD: _threshold,
    Kind.PERCENT: _percent,
}


def _rate(charge: Charge, segment: Segment, facts: Mapping[str, str]) -> Rate:
    """Of the rates that fit, the one with the most conditions."""
    known = {name: comparable(name, facts[name]) for name in charge.facts if facts.get(name)}
    possible = [
        rate
        for rate in charge.rates
        if all(known.get(name, value) == value for name, value in rate.conditions)
    ]
    if not possible:
        label = segment.resolution.label
        given = " and ".join(f"{label(name)} {facts[name]}" for name in sorted(known))
        raise RateError(f"{_where(charge, segment)} has no rate for {given}.")
    for rate in possible:
        for name in rate.when:
            if name not in known:
                raise _missing(name, charge, segment)
    return max(possible, key=lambda rate: len(rate.conditions))


def _multiplier(fact: str, charge: Charge, segment: Segment) -> Fraction:
    if not fact:
        return Fraction(1)
    if fact not in segment.facts:
        raise _missing(fact, charge, segment)
    if (number := as_number(segment.facts[fact])) is None:
        raise RateError(
            f"{_where(charge, segment)} needs a number, zero or more, for {fact}, "
            f"not {segment.facts[fact]!r}."
        )
    return Fraction(number)


def _days(charge: Charge, segment: Segment) -> Fraction:
    start, end, period = segment.start, segment.end, segment.period
    if not (start and end and period.start and period.end):
        return _multiplier(DAYS, charge, segment)
    days = Fraction((end - start).days)
    if DAYS in segment.facts:
        return _multiplier(DAYS, charge, segment) * days / (period.end - period.start).days
    return days


def _usage(charge: Charge, segment: Segment) -> Fraction:
    if segment.usage is None:
        raise RateError(f"{_where(charge, segment)} needs metered usage, and there is none.")
    return segment.usage


def _describe(charge: Charge, rate: Rate, segment: Segment) -> str:
    """The season is left to the segment's note, which every one of its lines shares."""
    parts = [charge.name]
    for name, value in sorted(rate.when.items()):
        if name == METER_SIZE:
            size = canonical_size(value)
            parts.append(f"{size} meter" if size.endswith('"') else size.replace("_", " "))
        elif name != SEASON:
            parts.append(f"{segment.resolution.label(name)} {value}")
    return ", ".join(parts)


def _missing(fact: str, charge: Charge, segment: Segment) -> RateError:
    when = f" for {segment.start}" if segment.start else ""
    return RateError(f"{_where(charge, segment)} depends on {fact}, which is not given{when}.")


def _where(charge: Charge, segment: Segment) -> str:
    return (
        f"“{charge.name}” for class {segment.schedule.customer_class} ({segment.resolution.name})"
    )
