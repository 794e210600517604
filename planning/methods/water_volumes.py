"""The volume that a class buys in each block or season, from its bands of use."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from basics.figures import number_text
from planning.methods.sheets import ZERO, same, total
from planning.methods.tiers import BlockTier, Tier
from planning.methods.water_inputs import Class, Use, Water, find_limits


class Tiers(NamedTuple):
    tiers: Sequence[Tier]
    # Without included water.
    volumes: list[Fraction]
    # What the prices are averaged over: those volumes, unless all the water is included.
    weights: list[Fraction]


def find_tiers(
    inputs: Water, buyer: Class, blocks: Sequence[BlockTier], uses: Sequence[Use]
) -> Tiers:
    """A class's blocks or seasons in an area. There are none for one price."""
    if not total(use.volume for use in uses):
        if blocks and uses:
            raise uses[0].error("volume", "it is zero for the class, so blocks can't be priced.")
        return Tiers([], [], [])
    for use in uses:
        if buyer.seasonal and not use.season:
            raise use.error("season", "this is needed, since the class is seasonal.")
        if len(blocks) > 1 and use.volume and not use.months:
            raise use.error("months", "this is needed, since the class has blocks.")
    tiers: Sequence[Tier] = inputs.seasons if buyer.seasonal else blocks
    if not tiers:
        return Tiers([], [], [])
    used, included = (
        [total(own) for own in zip(*(_split(inputs, buyer, u, name) for u in uses), strict=True)]
        for name in ("volume", "included")
    )
    volumes = [whole - part for whole, part in zip(used, included, strict=True)]
    return Tiers(tiers, volumes, volumes if total(volumes) else used)


def _split(inputs: Water, buyer: Class, use: Use, column: str) -> list[Fraction]:
    """A row's volume, or its included water, among the tiers. Both start from zero."""
    volume: Fraction = getattr(use, column)
    if buyer.seasonal:
        return [volume * (same(use.season) == same(each.season)) for each in inputs.seasons]
    limits = find_limits(inputs, buyer.customer_class, use.size)
    if buyer.whole_volume:
        within = [volume * (use.up_to is not None and use.up_to <= top) for top in limits]
    else:
        within = [min(volume, use.months * top) for top in limits]
    return [top - floor for floor, top in pairwise([ZERO, *within, volume])]


def find_straddled(inputs: Water, buyer: Class, uses: Sequence[Use]) -> Iterator[str]:
    """A band's bills are all taken at its average, which is exact only if no limit is inside it."""
    inside: set[Fraction] = set()
    for size in {use.size for use in uses}:
        tops = {use.up_to for use in uses if use.size == size}
        for limit in find_limits(inputs, buyer.customer_class, size):
            if limit not in tops and any(top is None or top > limit for top in tops):
                inside.add(limit)
    for limit in sorted(inside):
        yield (
            f"Class {buyer.customer_class}: no band of use ends at the block limit "
            f"{number_text(limit)}, so the blocks' volumes are approximate. Split the band "
            "there, or fill the study from bills again."
        )
