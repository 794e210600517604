"""Customer, capacity and commodity costs, as in section III of Windsor's 2015 rate study."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from basics.figures import dollars, rounded, trimmed
from planning.methods.sheets import ZERO, same, total
from planning.methods.supply import Spread, Supply, area_of, spread
from planning.methods.tiers import Tier, tier_prices
from planning.methods.water_inputs import (
    Class,
    Recycled,
    Use,
    Water,
    find_includes,
    places_for,
)
from planning.methods.water_volumes import find_straddled, find_tiers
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
    # By category, and what of that comes from the financial plan and from adjustments.
    costs: dict[str, Fraction]
    from_plan: dict[str, Fraction]
    for_adjustments: dict[str, Fraction]
    # A month: for a meter, and for a meter equivalent.
    per_meter: Fraction
    per_equivalent: Fraction
    services: list[Service]
    # What a service charge gains for each unit of water that it includes.
    per_included: Fraction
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
        own = total(self.costs.values()) - total(self.for_adjustments.values())
        return own + _zone_costs(self.inputs)

    @property
    def average(self) -> Fraction:
        return self.costs["commodity"] / total(self.sold.values())

    @property
    def billed(self) -> dict[str, Fraction]:
        """By area, the water that has a usage price."""
        return {a: total(sale.volume for sale in self.sales if sale.area == a) for a in self.sold}

    def price_included(self, payer: Class, size: str) -> Decimal:
        return rounded(self.per_included * find_includes(self.inputs, payer.customer_class, size))

    def price_service(self, payer: Class, size: str) -> Fraction:
        own = next(each.price for each in self.services if each.size == size)
        return Fraction(own) * payer.service_share + Fraction(self.price_included(payer, size))

    def service_revenue(self, payer: Class) -> Fraction:
        own = (
            m for m in self.inputs.meters if same(m.customer_class) == same(payer.customer_class)
        )
        return 12 * total(each.meters * self.price_service(payer, each.size) for each in own)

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
    def adjustments(self) -> Fraction:
        return (self.fixed_revenue + self.usage_revenue) * self.inputs.adjustments

    @property
    def revenue(self) -> Fraction:
        return self.fixed_revenue + self.usage_revenue + self.adjustments


def cost_water(inputs: Water, supply: Supply, unit: str, planned: Fraction | None = None) -> Costed:
    """`planned` is the revenue to recover, where a financial plan gives it."""
    costs, from_plan, for_adjustments = _costs(inputs, supply, planned)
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
            tiers, volumes, weights = find_tiers(inputs, buyer, blocks, own)
            warnings += find_straddled(inputs, buyer, own) if blocks else ()
            prices = tier_prices(tiers, weights, averages[area], *anchors) if tiers else []
            billed = total(use.volume - use.included for use in own)
            sales += [
                Sale(buyer, area, tier, sold_at, _rounded(price, tier, places))
                for tier, sold_at, price in zip(tiers, volumes, prices, strict=True)
            ] or [Sale(buyer, area, None, billed, rounded(averages[area], places))]
    included = total(u.included * averages[area] for (_, area), own in uses.items() for u in own)
    zones = zone_prices(inputs.zones, places)
    recycled = [_recycled(row, inputs, supply, unit, sales) for row in inputs.recycled]
    return Costed(
        inputs=inputs,
        supply=supply,
        unit=unit,
        costs=costs,
        from_plan=from_plan,
        for_adjustments=for_adjustments,
        per_meter=per_meter,
        per_equivalent=per_equivalent,
        services=services,
        per_included=_share_included(inputs, included),
        sold=sold,
        averages=averages,
        water_costs=water,
        sales=sales,
        zones=zones,
        recycled=recycled,
        warnings=warnings,
    )


def _share_included(inputs: Water, cost: Fraction) -> Fraction:
    """Service charges bear the cost of the included water that is used, by their allowances."""
    allowed = 12 * total(
        row.meters * find_includes(inputs, row.customer_class, row.size) for row in inputs.meters
    )
    if cost and not allowed:
        blamed = next(use for use in inputs.use if use.included)
        raise blamed.error("included", "no meter has an allowance. Add one under Allowances.")
    return cost / allowed if cost else ZERO


def _rounded(price: Fraction, tier: Tier, places: int) -> Decimal:
    return rounded(price, places) if tier.price is None else tier.price


def _zone_costs(inputs: Water) -> Fraction:
    return total(zone.fixed_cost + zone.pumping_cost for zone in inputs.zones)


def _costs(
    inputs: Water, supply: Supply, planned: Fraction | None
) -> tuple[dict[str, Fraction], ...]:
    own = {
        name: total(cost.amount * getattr(cost, name) for cost in inputs.costs)
        for name in CATEGORIES
    }
    budget = total(own.values())
    if budget <= 0 and (planned is not None or inputs.adjustments):
        raise inputs.error("costs", "they must add up to more than zero.")
    spent = budget + supply.cost + _zone_costs(inputs)
    needed = spent if planned is None else planned
    from_plan, for_adjustments = (
        {name: more and more * amount / budget for name, amount in own.items()}
        for more in (needed - spent, needed / (1 + inputs.adjustments) - needed)
    )
    costs = {name: own[name] + from_plan[name] + for_adjustments[name] for name in CATEGORIES}
    costs["commodity"] += supply.cost
    for name, amount in costs.items():
        if amount < 0:
            raise inputs.error("costs", f"{name} costs come to {dollars(rounded(amount))}.")
    return costs, from_plan, for_adjustments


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
