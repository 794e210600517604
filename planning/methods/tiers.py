"""Prices for blocks, or for seasons, that come to a given average."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from basics.figures import number_text
from planning.methods import sheets
from planning.methods.sheets import ZERO, Fault, Record, cell, total
from tabular import values


def _start(text: str) -> tuple[int, int]:
    try:
        day = values.day(f"{text}{'/' if '/' in text else ' '}2001")
    except ValueError:
        raise ValueError("is not a day such as June 1") from None
    return day.month, day.day


@dataclass(frozen=True, kw_only=True)
class BlockTier(Record):
    customer_class: str = cell(sheets.CODE)
    up_to: Fraction | None = cell(sheets.NUMBER, None)
    ratio: Fraction | None = cell(sheets.NUMBER, None)
    price: Decimal | None = cell(sheets.PRICE, None)


@dataclass(frozen=True, kw_only=True)
class SeasonTier(Record):
    season: str = cell(sheets.CODE)
    starts: tuple[int, int] = cell(sheets.Form(_start))
    ratio: Fraction | None = cell(sheets.NUMBER, None)
    price: Decimal | None = cell(sheets.PRICE, None)


Tier = BlockTier | SeasonTier


def block_faults(blocks: Sequence[BlockTier]) -> Iterator[Fault]:
    """Of one class."""
    floor = ZERO
    for block in blocks[:-1]:
        if block.up_to is None or block.up_to <= floor:
            yield block.fault("up_to", f"it must be more than {number_text(floor)}.")
        floor = block.up_to or floor
    if blocks and blocks[-1].up_to is not None:
        yield blocks[-1].fault("up_to", "a class's last block has no limit. Add a row for it.")
    yield from tier_faults(blocks)


def tier_faults(tiers: Sequence[Tier]) -> Iterator[Fault]:
    free = [tier for tier in tiers if tier.price is None]
    if any(tier.ratio is not None for tier in free):
        for tier in free:
            if tier.ratio is None:
                yield tier.fault("ratio", "give each a ratio or a price, or give none a ratio.")


def tier_prices(
    tiers: Sequence[Tier],
    volumes: Sequence[Fraction],
    average: Fraction,
    cheapest: Fraction,
    dearest: Fraction,
) -> list[Fraction]:
    """A price that is set stays. With ratios, the others keep to them.

    Without, the first is `cheapest` and the last is `dearest`, as far as that leaves one to find.
    """
    prices = {at: Fraction(tier.price) for at, tier in enumerate(tiers) if tier.price is not None}

    def free() -> list[int]:
        return [at for at in range(len(tiers)) if at not in prices]

    def owed() -> Fraction:
        return average * total(volumes) - total(price * volumes[at] for at, price in prices.items())

    if not free():
        return [prices[at] for at in range(len(tiers))]
    by_ratio = tiers[free()[0]].ratio is not None
    for at, anchor in () if by_ratio else ((0, cheapest), (len(tiers) - 1, dearest)):
        if at in free() and len(free()) > 1:
            prices[at] = anchor
    weights = {at: Fraction(tiers[at].ratio or 0) if by_ratio else Fraction(1) for at in free()}
    blamed = tiers[free()[0]]
    if not (weighted := total(weight * volumes[at] for at, weight in weights.items())):
        raise blamed.error("ratio", "no water is sold at the prices that are left to find.")
    if by_ratio or len(weights) == 1:
        scale = owed() / weighted
        prices |= {at: scale * weight for at, weight in weights.items()}
    else:
        prices |= _between(prices, free(), volumes, owed())
    found = [prices[at] for at in range(len(tiers))]
    if min(found) < 0 or not (by_ratio or found == sorted(found)):
        shown = ", ".join(f"{'-' * (price < 0)}${_rough(abs(price))}" for price in found)
        advice = "Lower the prices that are set." if by_ratio else "Give ratios, or other prices."
        raise blamed.error(
            "ratio", f"to average ${_rough(average)}, the prices would be {shown}. {advice}"
        )
    return found


def _between(
    known: dict[int, Fraction], free: list[int], volumes: Sequence[Fraction], owed: Fraction
) -> dict[int, Fraction]:
    """Even steps between the known prices, all drawn up or down alike until they raise `owed`."""
    sides = {at: (max(k for k in known if k < at), min(k for k in known if k > at)) for at in free}
    even = {
        at: known[low] + (known[high] - known[low]) * (at - low) / (high - low)
        for at, (low, high) in sides.items()
    }
    short = owed - total(even[at] * volumes[at] for at in free)
    room = {at: abs(known[sides[at][short > 0]] - even[at]) for at in free}
    if not total(room[at] * volumes[at] for at in free):
        room = dict.fromkeys(free, Fraction(1))
    part = short / total(room[at] * volumes[at] for at in free)
    return {at: even[at] + part * room[at] for at in free}


def _rough(price: Fraction) -> str:
    return number_text(Decimal(f"{float(price):.4g}"))
