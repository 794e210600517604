"""A period's total as a function of its usage alone, for pricing a great many usages.

Rates and limits are looked up once, and what is left is a few whole-number steps for each line.
A property test holds it to the same cent as `price`.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from math import lcm

from basics.figures import rounded
from tariffs.engine.charges import price_charge, threshold
from tariffs.engine.errors import RateError
from tariffs.engine.fixed_charges import find_included, on_usage
from tariffs.engine.period import Period
from tariffs.engine.rates import NO_LINE, Charge, Kind
from tariffs.engine.scope import Scope
from tariffs.engine.segments import cut
from tariffs.engine.tariff import Tariff
from tariffs.engine.usage_charges import block_edges, find_price_unit

# A line's cents, from the usage's numerator and denominator, and the cents of the lines before it.
_Step = Callable[[int, int, list[int]], int]
# Each line that there could be: its charge, its block, and its step.
_Lines = list[tuple[Charge, int, _Step]]


def curve(tariff: Tariff, period: Period) -> Callable[[int, int], int] | None:
    """Gives cents for a usage of numerator / denominator, in the unit of the period's own.

    None where the usage picks more than a line's size, as it does in a formula, or where some usage
    can't be priced. Then ask `price`.
    """
    if period.usage is None or len(period.usage) != 1 or period.usage_until or period.records:
        return None
    if period.sewer_usage is not None or period.advance:
        return None
    lines: _Lines = []
    unit = period.usage[0][1]
    try:
        segments = cut(tariff, replace(period, usage=[(Decimal(1), unit)], is_rounded=True))
        for segment in segments:
            scope, first, charges = Scope(segment), len(lines), segment.schedule.charges
            if segment.schedule.volume or any(on_usage(charge, scope) for charge in charges):
                return None
            for charge in (c for c in charges if c.kind not in NO_LINE and scope.applies(c)):
                base = [
                    at
                    for at, (other, block, _) in enumerate(lines[first:], first)
                    if charge.counts(other.name, block, other.service, other.tax)
                ]
                lines += [(charge, *each) for each in _steps(charge, scope, base)]
    except RateError:
        return None
    steps = [step for _, _, step in lines]

    def total(top: int, bottom: int) -> int:
        cents: list[int] = []
        for step in steps:
            cents.append(step(top, bottom, cents))
        return sum(cents)

    last = segments[-1].resolution
    if period.is_rounded or not (rounding := last.rounding):
        return total
    if not unit and any(segment.resolution.unit != last.unit for segment in segments):
        return None
    unit, gallons = unit or last.unit, last.gallons_per_ccf
    return lambda top, bottom: total(
        *rounding.apply(Fraction(top, bottom), unit, gallons).as_integer_ratio()
    )


def _half_up(top: int, bottom: int) -> int:
    return (2 * top + bottom) // (2 * bottom) if top >= 0 else -((bottom - 2 * top) // (2 * bottom))


def _cents(dollars: Fraction) -> int:
    return int(rounded(dollars * 100, 0))


def _steps(charge: Charge, scope: Scope, base: list[int]) -> Iterator[tuple[int, _Step]]:
    segment = scope.segment
    if charge.volume or charge.whole_volume_by or not _is_in_own_service(charge, scope):
        raise scope.error(charge, "has no curve")
    if charge.kind in (Kind.FIXED, Kind.EXCESS):
        amounts = (line.amount for line in price_charge(charge, scope))
        fixed = _cents(Fraction(sum(amounts, Decimal())))
        yield 0, lambda top, bottom, cents: fixed
        return
    # The segment's part of each unit used.
    part = scope.usage(charge)
    if charge.kind == Kind.USAGE:
        share, to_unit = scope.share(charge, of_water=True), find_price_unit(charge, scope)[1]
        included = find_included(charge, scope)
        for number, (block, floor, limit) in enumerate(block_edges(charge, scope), 1):
            each = Fraction(scope.price(block.price, charge)) * to_unit * part * 100
            low, high = max(floor * share, included), None if limit is None else limit * share
            yield number, _block(low / part, None if high is None else max(low, high) / part, each)
        return
    price = Fraction(scope.price(scope.rate(charge).blocks[0].price, charge))
    if charge.kind == Kind.THRESHOLD:
        over, under = (threshold(charge, scope) * segment.block_share / part).as_integer_ratio()
        fee = _cents(price * segment.block_share)
        yield 0, lambda top, bottom, cents: fee if top * under > over * bottom else 0
    elif charge.kind == Kind.PERCENT:
        times, per = (price / 100).as_integer_ratio()
        yield 0, lambda top, bottom, cents: _half_up(sum([cents[at] for at in base]) * times, per)
    elif charge.kind == Kind.MINIMUM:
        if price and scope.share(charge) > 0:
            least = _cents(price * scope.share(charge))
            yield 0, lambda top, bottom, cents: max(least - sum([cents[at] for at in base]), 0)
    elif charge.kind == Kind.CAP:
        if price:
            most = _cents(price * scope.share(charge, of_water=True))
            yield 0, lambda top, bottom, cents: min(most - sum([cents[at] for at in base]), 0)
    else:
        raise scope.error(charge, "has no curve")


def _is_in_own_service(charge: Charge, scope: Scope) -> bool:
    return charge.service in (scope.segment.services or {charge.service})


def _block(floor: Fraction, limit: Fraction | None, cents_each: Fraction) -> _Step:
    scale = lcm(floor.denominator, (limit or floor).denominator)
    low, high = int(floor * scale), None if limit is None else int(limit * scale)
    times, per = (cents_each / scale).as_integer_ratio()
    full = _half_up(((high or low) - low) * times, per)

    def step(top: int, bottom: int, cents: list[int]) -> int:
        top *= scale
        if top <= low * bottom:
            return 0
        if high is not None and top >= high * bottom:
            return full
        return _half_up((top - low * bottom) * times, per * bottom)

    return step
