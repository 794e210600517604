"""Charges for a volume of water: in blocks, all at one block's price, or at a leak rate."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import lru_cache

from basics.figures import number_text
from basics.phrases import Phrase, phrase_name
from tariffs.engine import units, wordings
from tariffs.engine.fixed_charges import find_included
from tariffs.engine.items import Item, add_detail, describe, describe_extent
from tariffs.engine.lines import Line
from tariffs.engine.rates import Block, Charge, Reach
from tariffs.engine.scope import Scope
from tariffs.engine.volume_rules import Meters
from tariffs.engine.volumes import find_leak_floor, find_volume


def block_edges(charge: Charge, scope: Scope) -> Iterator[tuple[Block, Fraction, Fraction | None]]:
    """Each block with its floor and limit, for one period. A limit is found only if asked for."""
    rate, floor = scope.rate(charge), Fraction()
    widened = scope.count(charge.limits_per, charge) if len(rate.blocks) > 1 else 1
    for number, block in enumerate(rate.blocks, 1):
        if block.up_to is None:
            yield block, floor, None
            return
        title = _title_block(charge.name, number)
        limit = max(floor, scope.figure(block.up_to, charge, title) * widened)
        yield block, floor, limit
        floor = limit


@lru_cache(maxsize=1024)
def _title_block(charge: str, number: int) -> Phrase:
    return wordings.BLOCK_TOP(charge=phrase_name(charge), block=number)


def find_price_unit(charge: Charge, scope: Scope) -> tuple[str, Fraction]:
    """The unit that its prices are for, and how many of that make one of the schedule's."""
    resolution = scope.resolution
    unit = charge.unit or resolution.unit
    return unit, units.ratio(resolution.unit, unit, resolution.gallons_per_ccf)


def price_usage(charge: Charge, scope: Scope, earlier: Sequence[Line]) -> Iterator[Item]:
    rate = scope.rate(charge)
    if not any(block.price for block in rate.blocks):
        return
    volume, share = find_volume(charge, scope), scope.share(charge, of_water=True)
    included = find_included(charge, scope) if charge.beyond else None
    if charge.whole_volume_by:
        yield from _price_whole(charge, scope, volume, included or Fraction())
        return
    unit, to_unit = find_price_unit(charge, scope)
    for number, (block, floor, limit) in enumerate(block_edges(charge, scope), 1):
        if included:
            floor = max(floor, included / share)
        bottom, top = floor * share, None if limit is None else limit * share
        if (quantity := (volume if top is None else min(volume, top)) - bottom) > 0:
            extent = describe_extent(floor, limit, scope.resolution.unit)
            description = add_detail(describe(charge, rate, scope), extent)
            price = scope.price(block.price, charge)
            room = None if top is None else (top - bottom) * to_unit
            yield Item(description, quantity * to_unit, unit, price, block=number, room=room)
        if top is None or volume < top:
            return


def _price_whole(
    charge: Charge, scope: Scope, volume: Fraction, included: Fraction
) -> Iterator[Item]:
    """A volume that is just at a block's limit is still in that block."""
    if volume <= included:
        return
    by_water = charge.whole_volume_by == Reach.WATER_USED
    reached = scope.usage(charge, Meters.WATER) if by_water else volume
    share, own_unit = scope.share(charge, of_water=True), scope.resolution.unit
    number, (block, floor, limit) = next(
        (number, edges)
        for number, edges in enumerate(block_edges(charge, scope), 1)
        if edges[2] is None or reached <= edges[2] * share
    )
    description = describe(charge, scope.rate(charge), scope)
    description = add_detail(description, describe_extent(included / share, None, own_unit))
    description = add_detail(description, _describe_reach(floor, limit, own_unit))
    (unit, to_unit), price = find_price_unit(charge, scope), scope.price(block.price, charge)
    yield Item(description, (volume - included) * to_unit, unit, price, block=number)


def _describe_reach(floor: Fraction, limit: Fraction | None, unit: str) -> str:
    if limit is None:
        return wordings.USE_OVER(floor=number_text(floor), unit=unit) if floor else ""
    if floor:
        return wordings.USE_BETWEEN(floor=number_text(floor), limit=number_text(limit), unit=unit)
    return wordings.USE_UP_TO(limit=number_text(limit), unit=unit)


def price_leak(charge: Charge, scope: Scope, earlier: Sequence[Line]) -> Iterator[Item]:
    floor = find_leak_floor(charge, scope)
    if (leaked := scope.usage(charge) - floor * scope.segment.block_share) > 0:
        rate, (unit, to_unit) = scope.rate(charge), find_price_unit(charge, scope)
        extent = describe_extent(floor, None, scope.resolution.unit)
        price = scope.price(rate.blocks[0].price, charge)
        yield Item(add_detail(describe(charge, rate, scope), extent), leaked * to_unit, unit, price)
