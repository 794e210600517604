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
from tariffs.engine.charges import block_edges, items, on_usage, threshold
from tariffs.engine.errors import RateError
from tariffs.engine.period import Period
from tariffs.engine.pricing import line_of
from tariffs.engine.rates import Charge, Kind
from tariffs.engine.scope import Scope
from tariffs.engine.segments import cut
from tariffs.engine.tariff import Tariff
from tariffs.engine.units import ratio

# A line's cents, from the usage's numerator and denominator, and the cents of the lines before it.
_Step = Callable[[int, int, list[int]], int]
# Each line that there could be: its charge's name, its block, and its step.
_Lines = list[tuple[str, int, _Step]]


def curve(tariff: Tariff, period: Period) -> Callable[[int, int], int] | None:
    """Gives cents for a usage of numerator / denominator, in the unit of the period's own.

    None where a formula uses the usage, or some usage can't be priced. Then ask `price`.
    """
    if period.usage is None or len(period.usage) != 1 or period.usage_until or period.records:
        return None
    lines: _Lines = []
    try:
        for segment in cut(tariff, replace(period, usage=[(Decimal(1), period.usage[0][1])])):
            scope, first, charges = Scope(segment), len(lines), segment.schedule.charges
            if segment.schedule.volume or any(on_usage(charge, scope) for charge in charges):
                return None
            for charge in (c for c in charges if c.kind != Kind.VALUE and scope.applies(c)):
                base = [at for at in range(first, len(lines)) if charge.counts(*lines[at][:2])]
                lines += [(charge.name, *each) for each in _steps(charge, scope, base)]
    except RateError:
        return None
    steps = [step for _, _, step in lines]

    def total(top: int, bottom: int) -> int:
        cents: list[int] = []
        for step in steps:
            cents.append(step(top, bottom, cents))
        return sum(cents)

    return total


def _half_up(top: int, bottom: int) -> int:
    return (2 * top + bottom) // (2 * bottom) if top >= 0 else -((bottom - 2 * top) // (2 * bottom))


def _cents(dollars: Fraction) -> int:
    return int(rounded(dollars * 100, 0))


def _steps(charge: Charge, scope: Scope, base: list[int]) -> Iterator[tuple[int, _Step]]:
    segment = scope.segment
    if charge.kind in (Kind.FIXED, Kind.EXCESS):
        amounts = (line_of(item, charge, segment).amount for item in items(charge, scope, ()))
        fixed = _cents(Fraction(sum(amounts, Decimal())))
        yield 0, lambda top, bottom, cents: fixed
        return
    # The segment's part of each unit used.
    part = scope.usage(charge)
    if charge.kind == Kind.USAGE:
        resolution, share = scope.resolution, segment.block_share
        to_unit = ratio(resolution.unit, charge.unit or resolution.unit, resolution.gallons_per_ccf)
        for number, (block, floor, limit) in enumerate(block_edges(charge, scope), 1):
            each = Fraction(scope.price(block.price, charge)) * to_unit * part * 100
            edges = floor * share / part, None if limit is None else limit * share / part
            yield number, _block(*edges, each)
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
        if price and segment.share > 0:
            least = _cents(price * segment.share)
            yield 0, lambda top, bottom, cents: max(least - sum([cents[at] for at in base]), 0)
    else:
        raise scope.error(charge, "has no curve")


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
