"""Customer, capacity and commodity costs, as in section III of Windsor's 2015 rate study."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from basics.figures import dollars, number_text, rounded, trimmed
from planning.methods.sheets import ZERO, same, total
from planning.methods.supply import Spread, Supply, area_of, spread
from planning.methods.tiers import BlockTier, Tier, tier_prices
from planning.methods.water_inputs import Class, Recycled, Use, Water, places_for
from planning.methods.zones import ZonePrice, zone_prices
from tariffs.engine.units import ratio

CATEGORIES = "customer", "capacity", "commodity"


class Service(NamedTuple):
    size: str
    equivalents: Fraction
    # A class with a service share counts for that much.
    meters: Fraction
    price: Decimal


class Sale(NamedTuple):
    """What a class buys in an area at one price."""

    buyer: Class
    area: str
    tier: Tier | None
    volume: Fraction
    price: Decimal

    @property
    def revenue(self) -> Fraction:
        return self.volume * Fraction(self.price)


class RecycledPrice(NamedTuple):
    row: Recycled
    # None where it is a share of a source's price, which is for an acre-foot.
    follows: Class | None
    price: Decimal
    revenue: Fraction


@dataclass(frozen=True)
class Costed:
    inputs: Water
    supply: Supply
    unit: str
    # By category, and what of that comes from the financial plan.
    costs: dict[str, Fraction]
    from_plan: dict[str, Fraction]
    # A month: for a meter, and for a meter equivalent.
    per_meter: Fraction
    per_equivalent: Fraction
    services: list[Service]
    # By area.
    sold: dict[str, Fraction]
    averages: dict[str, Fraction]
    water_costs: Spread
    sales: list[Sale]
    zones: list[ZonePrice]
    recycled: list[RecycledPrice]
    warnings: list[str]

    @property
    def places(self) -> int:
        return places_for(self.unit, self.inputs.decimal_places)

    @property
    def requirement(self) -> Fraction:
        return total(self.costs.values()) + _zone_costs(self.inputs)

    @property
    def average(self) -> Fraction:
        return self.costs["commodity"] / total(self.sold.values())

    def service_revenue(self, payer: Class) -> Fraction:
        prices = {each.size: Fraction(each.price) for each in self.services}
        own = (
            m for m in self.inputs.meters if same(m.customer_class) == same(payer.customer_class)
        )
        return 12 * payer.service_share * total(each.meters * prices[each.size] for each in own)

    @cached_property
    def fixed_revenue(self) -> Fraction:
        services = total(map(self.service_revenue, self.inputs.classes))
        return services + total(zone.revenue[0] for zone in self.zones)

    @cached_property
    def water_revenue(self) -> Fraction:
        return total(sale.revenue for sale in self.sales)

    @cached_property
    def usage_revenue(self) -> Fraction:
        return self.water_revenue + total(zone.revenue[1] for zone in self.zones)

    @property
    def revenue(self) -> Fraction:
        return self.fixed_revenue + self.usage_revenue


def cost_water(inputs: Water, supply: Supply, unit: str, planned: Fraction | None = None) -> Costed:
    """`planned` is the revenue to recover, where a financial plan gives it."""
    costs, from_plan = _costs(inputs, supply, planned)
    per_meter, per_equivalent, services = _services(inputs, costs)
    uses: dict[tuple[str, str], list[Use]] = defaultdict(list)
    for use in inputs.use:
        uses[same(use.customer_class), area_of(supply, use, use.area)].append(use)
    sold = {
        area: total(use.volume for (_, at), own in uses.items() if at == area for use in own)
        for area in supply.served
    }
    if not (volume := total(sold.values())):
        shared = dollars(rounded(costs["commodity"]))
        raise inputs.use[0].error("volume", f"it adds up to zero, so {shared} can't be shared.")
    water = spread(supply, {same(s.name): s.cost for s in supply.sources}, sold, unit)
    other = (costs["commodity"] - supply.cost) / volume
    conserving = total(c.amount * c.commodity for c in inputs.costs if c.conservation) / volume
    averages = {area: cost + other for area, cost in water.by_area.items()}
    if min(averages.values()) < 0:
        raise inputs.error("costs", "the income entered here would make an area's price negative.")
    places = places_for(unit, inputs.decimal_places)
    sales, warnings = [], list[str]()
    for buyer in inputs.classes:
        code = same(buyer.customer_class)
        for area, source in supply.served.items() if any(c == code for c, _ in uses) else ():
            own = uses.get((code, area), [])
            sources = [water.by_source[source]] if source else [*water.by_source.values()] or [ZERO]
            anchors = min(sources) + other - conserving, max(sources) + other
            # Blocks reflect a mix of sources, so an area with one source has none.
            blocks = [] if source else inputs.blocks_of(buyer)
            tiers, volumes = _tiers(inputs, buyer, blocks, own)
            warnings += _straddled(buyer, blocks, own)
            prices = tier_prices(tiers, volumes, averages[area], *anchors) if tiers else []
            sales += [
                Sale(buyer, area, tier, sold_at, _rounded(price, tier, places))
                for tier, sold_at, price in zip(tiers, volumes, prices, strict=True)
            ] or [
                Sale(
                    buyer, area, None, total(u.volume for u in own), rounded(averages[area], places)
                )
            ]
    zones = zone_prices(inputs.zones, places)
    recycled = [_recycled(row, inputs, supply, unit, sales) for row in inputs.recycled]
    return Costed(
        *(inputs, supply, unit, costs, from_plan, per_meter, per_equivalent, services),
        *(sold, averages, water, sales, zones, recycled, warnings),
    )


def _rounded(price: Fraction, tier: Tier, places: int) -> Decimal:
    return rounded(price, places) if tier.price is None else tier.price


def _zone_costs(inputs: Water) -> Fraction:
    return total(zone.fixed_cost + zone.pumping_cost for zone in inputs.zones)


def _costs(
    inputs: Water, supply: Supply, planned: Fraction | None
) -> tuple[dict[str, Fraction], dict[str, Fraction]]:
    own = {
        name: total(cost.amount * getattr(cost, name) for cost in inputs.costs)
        for name in CATEGORIES
    }
    from_plan = dict.fromkeys(CATEGORIES, ZERO)
    if planned is not None:
        if (budget := total(own.values())) <= 0:
            raise inputs.error("costs", "they must add up to more than zero.")
        more = planned - budget - supply.cost - _zone_costs(inputs)
        from_plan = {name: more * amount / budget for name, amount in own.items()}
    costs = {name: own[name] + from_plan[name] for name in CATEGORIES}
    costs["commodity"] += supply.cost
    for name, amount in costs.items():
        if amount < 0:
            raise inputs.error("costs", f"{name} costs come to {dollars(rounded(amount))}.")
    return costs, from_plan


def _services(
    inputs: Water, costs: dict[str, Fraction]
) -> tuple[Fraction, Fraction, list[Service]]:
    shares = {same(each.customer_class): each.service_share for each in inputs.classes}
    equivalents = {each.size: each.gpm / inputs.sizes[0].gpm for each in inputs.sizes}
    meters = dict.fromkeys(equivalents, ZERO)
    for row in inputs.meters:
        meters[row.size] += row.meters * shares[same(row.customer_class)]
    if not (count := total(meters.values())):
        raise inputs.meters[0].error("meters", "they add up to zero, so nobody pays fixed costs.")
    per_meter = costs["customer"] / count / 12
    per_equivalent = costs["capacity"] / total(meters[s] * equivalents[s] for s in meters) / 12
    services = [
        Service(size, each, meters[size], rounded(per_meter + per_equivalent * each))
        for size, each in equivalents.items()
    ]
    return per_meter, per_equivalent, services


def _tiers(
    inputs: Water, buyer: Class, blocks: Sequence[BlockTier], uses: Sequence[Use]
) -> tuple[Sequence[Tier], list[Fraction]]:
    """A class's blocks or seasons in an area, with the volume of each. None for one price."""
    if not total(use.volume for use in uses):
        if blocks and uses:
            raise uses[0].error("volume", "it is zero for the class, so blocks can't be priced.")
        return [], []
    if buyer.seasonal:
        for use in uses:
            if not use.season:
                raise use.error("season", "this is needed, since the class is seasonal.")
        return inputs.seasons, [
            total(use.volume for use in uses if same(use.season) == same(each.season))
            for each in inputs.seasons
        ]
    for use in uses if len(blocks) > 1 else ():
        if use.volume and not use.months:
            raise use.error("months", "this is needed, since the class has blocks.")
    within = [
        total(
            use.volume if block.up_to is None else min(use.volume, use.months * block.up_to)
            for use in uses
        )
        for block in blocks
    ]
    return blocks, [top - floor for floor, top in zip([ZERO, *within], within, strict=False)]


def _straddled(buyer: Class, blocks: Sequence[BlockTier], uses: Sequence[Use]) -> Iterator[str]:
    """A band's bills are all taken at its average, which is exact only if no limit is inside it."""
    tops = {use.up_to for use in uses}
    for limit in (block.up_to for block in blocks if block.up_to is not None):
        if limit not in tops and any(top is None or top > limit for top in tops):
            yield (
                f"Class {buyer.customer_class}: no band of use ends at the block limit "
                f"{number_text(limit)}, so the blocks' volumes are approximate. Split the band "
                "there, or fill the study from bills again."
            )


def _recycled(
    row: Recycled, inputs: Water, supply: Supply, unit: str, sales: Sequence[Sale]
) -> RecycledPrice:
    for source in supply.sources:
        if same(source.name) == same(row.of):
            price = rounded(source.price * row.share)
            return RecycledPrice(row, None, price, row.volume * ratio(unit, "af") * Fraction(price))
    main = next(area for area, source in supply.served.items() if not source)
    own = [s for s in sales if same(s.buyer.customer_class) == same(row.of) and s.area == main]
    if len(own) != 1:
        raise row.error("of", f"“{row.of}” is neither a source nor a class with one usage price.")
    exact = Fraction(own[0].price) * row.share
    return RecycledPrice(row, own[0].buyer, trimmed(rounded(exact, 20)), row.volume * exact)
