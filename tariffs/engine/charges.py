"""The kinds of charge. Each turns a segment into items: a quantity at a price."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from basics.figures import dollars, number_text, rounded
from basics.phrases import (
    Phrase,
    join_phrases,
    phrase_count,
    phrase_name,
)
from tariffs.engine import units, wordings
from tariffs.engine.facts import METER_SIZE, SEASON, USAGE, comparable
from tariffs.engine.lines import PERCENT, Line
from tariffs.engine.rates import FEE_KINDS, PER_DAY, PER_METER, Block, Charge, Kind, Rate
from tariffs.engine.scope import Scope


class Item(NamedTuple):
    description: str
    quantity: Fraction
    unit: str
    price: Decimal
    share: Fraction | None = None
    block: int = 0
    room: Fraction | None = None


def items(charge: Charge, scope: Scope, earlier: Sequence[Line]) -> Iterator[Item]:
    if charge.kind != Kind.VALUE and scope.applies(charge):
        yield from _KINDS[charge.kind](charge, scope, earlier)


def _one_price(charge: Charge, scope: Scope) -> tuple[str, Decimal]:
    rate = scope.rate(charge)
    price = scope.price(rate.blocks[0].price, charge)
    return describe(charge, rate, scope) if price else "", price


def _fixed(charge: Charge, scope: Scope, earlier: Sequence[Line]) -> Iterator[Item]:
    if charge.per == PER_METER:
        yield from _per_meter(charge, scope)
        return
    segment = scope.segment
    # What depends on the water used is never given back, even on a bill for less than no time.
    share: Fraction | None = segment.block_share if on_usage(charge, scope) else segment.share
    if charge.per == PER_DAY:
        quantity, unit, share = scope.days(charge), "days", None
    else:
        quantity, unit = _multiplier(charge.per, charge, scope), ""
    if quantity:
        description, price = _one_price(charge, scope)
        yield Item(description, quantity, unit, price, share)


def on_usage(charge: Charge, scope: Scope) -> bool:
    names = set(charge.quantities)
    for key, value in reversed(scope.segment.schedule.values.items()):
        names |= value.quantities if key in names else set()
    return USAGE in names


def _per_meter(charge: Charge, scope: Scope) -> Iterator[Item]:
    """Meters at one rate pool their days, so a swap for the same size is one whole charge."""
    segment = scope.segment
    start, end = segment.start, segment.end
    length = (end - start).days if start and end else 1
    days: Counter[Rate] = Counter()
    for meter in segment.period.connections:
        served = (min(end, meter.end) - max(start, meter.start)).days if start and end else 1
        if served > 0:
            days[scope.rate(charge, {**segment.facts, METER_SIZE: meter.size})] += served
    for rate, served in days.items():
        description = describe(charge, rate, scope)
        price = scope.price(rate.blocks[0].price, charge)
        meters, rest = divmod(served, length)
        if meters:
            yield Item(description, Fraction(meters), "", price, segment.share)
        if rest:
            share = segment.share * rest / length
            part = _add_detail(description, phrase_count(rest, "day"))
            yield Item(part, Fraction(1), "", price, share)


def block_edges(charge: Charge, scope: Scope) -> Iterator[tuple[Block, Fraction, Fraction | None]]:
    """Each block with its floor and limit, for one period. A limit is found only if asked for."""
    rate, floor = scope.rate(charge), Fraction()
    widened = _multiplier(charge.limits_per, charge, scope) if len(rate.blocks) > 1 else 1
    for number, block in enumerate(rate.blocks, 1):
        if block.up_to is None:
            yield block, floor, None
            return
        title = _title_block(charge.name, number)
        limit = max(floor, scope.figure(block.up_to, charge, title) * widened)
        yield block, floor, limit
        floor = limit


def _blocks(charge: Charge, scope: Scope, earlier: Sequence[Line]) -> Iterator[Item]:
    rate, resolution, share = scope.rate(charge), scope.resolution, scope.segment.block_share
    if not any(block.price for block in rate.blocks):
        return
    usage, unit = scope.usage(charge), charge.unit or resolution.unit
    to_unit = units.ratio(resolution.unit, unit, resolution.gallons_per_ccf)
    for number, (block, floor, limit) in enumerate(block_edges(charge, scope), 1):
        bottom, top = floor * share, None if limit is None else limit * share
        if (quantity := (usage if top is None else min(usage, top)) - bottom) > 0:
            description = _add_detail(
                describe(charge, rate, scope), _extent(floor, limit, resolution.unit)
            )
            price = scope.price(block.price, charge)
            room = None if top is None else (top - bottom) * to_unit
            yield Item(description, quantity * to_unit, unit, price, block=number, room=room)
        if top is None or usage < top:
            return


@lru_cache(maxsize=1024)
def _title_block(charge: str, number: int) -> Phrase:
    return wordings.BLOCK_TOP(charge=phrase_name(charge), block=number)


@lru_cache(maxsize=1024)
def _extent(floor: Fraction, limit: Fraction | None, unit: str) -> str:
    if limit is None:
        return wordings.LAST_BLOCK(floor=number_text(floor), unit=unit) if floor else ""
    if floor:
        return wordings.MIDDLE_BLOCK(floor=number_text(floor), limit=number_text(limit), unit=unit)
    return wordings.FIRST_BLOCK(limit=number_text(limit), unit=unit)


def _add_detail(description: str, detail: str) -> Phrase:
    return join_phrases(", ", [description, detail])


def threshold(charge: Charge, scope: Scope) -> Fraction:
    return _above(charge, scope) * _multiplier(charge.limits_per, charge, scope)


def _threshold(charge: Charge, scope: Scope, earlier: Sequence[Line]) -> Iterator[Item]:
    share = scope.segment.block_share
    limit = threshold(charge, scope)
    if scope.usage(charge) > limit * share:
        description, price = _one_price(charge, scope)
        description = _add_detail(description, _extent(limit, None, scope.resolution.unit))
        yield Item(description, Fraction(1), "", price, share)


def _excess(charge: Charge, scope: Scope, earlier: Sequence[Line]) -> Iterator[Item]:
    if scope.is_due(charge.per) and (measured := scope.number(charge.per, charge)):
        if measured > (allowed := _above(charge, scope)):
            description, price = _one_price(charge, scope)
            less = wordings.LESS(whole=number_text(measured), part=number_text(allowed))
            yield Item(_add_detail(description, less), measured - allowed, "", price)


def _percent(charge: Charge, scope: Scope, earlier: Sequence[Line]) -> Iterator[Item]:
    description, price = _one_price(charge, scope)
    if base := _base(charge, earlier):
        yield Item(description, Fraction(base), PERCENT, price)


def _minimum(charge: Charge, scope: Scope, earlier: Sequence[Line]) -> Iterator[Item]:
    (description, price), share = _one_price(charge, scope), scope.segment.share
    least, base = rounded(Fraction(price) * share), _base(charge, earlier)
    if share > 0 and base < least and price:
        prorated = "" if share == 1 else f" × {scope.segment.share_text(share)}"
        less = wordings.LESS(whole=f"{dollars(price)}{prorated}", part=dollars(base))
        yield Item(_add_detail(description, less), Fraction(1), "", least - base)


_KINDS: dict[Kind, Callable[[Charge, Scope, Sequence[Line]], Iterator[Item]]] = {
    Kind.FIXED: _fixed,
    Kind.USAGE: _blocks,
    Kind.THRESHOLD: _threshold,
    Kind.EXCESS: _excess,
    Kind.PERCENT: _percent,
    Kind.MINIMUM: _minimum,
}


def _base(charge: Charge, earlier: Sequence[Line]) -> Decimal:
    return sum((ln.amount for ln in earlier if charge.counts(ln.charge, ln.block)), Decimal())


def _above(charge: Charge, scope: Scope) -> Fraction:
    return scope.figure(charge.above or Decimal(), charge, _title_above(charge.name))


@lru_cache(maxsize=1024)
def _title_above(charge: str) -> Phrase:
    return wordings.STARTS_ABOVE(charge=phrase_name(charge))


def _multiplier(fact: str, charge: Charge, scope: Scope) -> Fraction:
    return scope.number(fact, charge) if fact else Fraction(1)


def describe(charge: Charge, rate: Rate, scope: Scope) -> Phrase:
    """Words such as "inside" would repeat on every line, so they go to the segment's note."""
    parts = [phrase_name(charge.name)]
    for name, value in sorted(rate.when.items(), key=lambda pair: (pair[0] != METER_SIZE, pair)):
        label, answer = scope.label(name), comparable(name, value)
        if name == METER_SIZE:
            parts.append(_describe_size(answer))
        elif name == SEASON:
            continue
        elif value.isdigit():
            parts.append(join_phrases(" ", [label, value]))
        elif charge.kind not in FEE_KINDS:
            scope.note(label, phrase_name(value.replace("_", " ")))
        elif answer in ("yes", "no"):
            parts.append(label if answer == "yes" else wordings.NOT(fact=label))
        else:
            parts.append(join_phrases(": ", [label, phrase_name(value)]))
    return join_phrases(", ", parts)


@lru_cache(maxsize=256)
def _describe_size(size: str) -> Phrase:
    return wordings.METER(size=size) if size.endswith('"') else phrase_name(size.replace("_", " "))
