"""The exhibits of customer, capacity and commodity costs."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from basics.figures import capitalized, rounded
from planning.exhibits.base import (
    Bar,
    Cell,
    Chart,
    Figure,
    Row,
    Section,
    Table,
    factor,
    money,
    number,
    percent,
    price,
    summed,
    table,
    whole,
)
from planning.methods.sheets import ZERO, same, total
from planning.methods.tiers import BlockTier
from planning.methods.water import CATEGORIES, Costed, Sale
from planning.methods.water_inputs import ADJUSTED, find_includes


def show_water(result: Costed, section: Section) -> None:
    from_usage = result.usage_revenue / result.revenue if result.revenue else ZERO
    section.headlines = {
        "Revenue requirement": whole(result.requirement),
        "Revenue at these rates": whole(result.revenue),
        f"Average cost, for each {result.unit}": _unit_price(result, result.average),
        "Revenue from usage": percent(from_usage),
    }
    section.warnings = list(result.warnings)
    if from_usage < (least := result.inputs.least_from_usage):
        section.warnings.append(
            f"Usage brings {percent(from_usage, 2)} of rate revenue, and should bring at least "
            f"{factor(least)}. Move costs to commodity."
        )
    section.exhibits = [_costs(result), _services(result), *_allowances(result)]
    section.exhibits += [_supply(result)] if result.supply.sources else []
    section.exhibits += [_usage(result), *_zones(result), *_recycled(result), *_revenue(result)]


def _unit_price(result: Costed, amount: Fraction) -> Figure:
    return price(rounded(amount, result.places))


def _costs(result: Costed) -> Table:
    def row(label: str, amounts: Sequence[Fraction], style: str = "") -> Row:
        return Row([label, *(whole(a) if a else "" for a in amounts), whole(total(amounts))], style)

    rows = [
        row(cost.account, [cost.amount * getattr(cost, name) for name in CATEGORIES])
        for cost in result.inputs.costs
    ]
    rows += [row(f"Supply: {s.name}", [ZERO, ZERO, s.cost]) for s in result.supply.sources]
    if result.inputs.plan_service:
        rows.append(row("To match the financial plan", [*result.from_plan.values()]))
    if result.inputs.adjustments:
        rows.append(row(f"To allow for {ADJUSTED}", [*result.for_adjustments.values()]))
    rows.append(row("Total", costs := [*result.costs.values()], "total"))
    if total(costs):
        rows.append(Row(["Share", *(percent(cost / total(costs)) for cost in costs)]))
    return table("Cost of service", ["Account", *map(capitalized, CATEGORIES), "Total"], rows)


def _services(result: Costed) -> Table:
    rows: Iterator[list[Cell]] = (
        [
            each.size,
            number(each.meters, 1),
            number(each.equivalents),
            money(result.per_meter),
            money(result.per_equivalent * each.equivalents),
            price(each.price),
        ]
        for each in result.services
    )
    count = number(total(each.meters for each in result.services), 1)
    equivalents = number(total(each.meters * each.equivalents for each in result.services), 1)
    note = (
        f"Customer costs are shared by {count} meters, and capacity costs by {equivalents} meter "
        "equivalents. The sum is rounded once."
    )
    columns = ["Meter", "Meters", "Equivalents each", "Customer", "Capacity", "Service charge"]
    return table("Service charges, a month", columns, rows, note)


def _allowances(result: Costed) -> Iterator[Table]:
    inputs = result.inputs
    rows: list[list[Cell]] = [
        [
            *(payer.customer_class, each.size, number(includes)),
            price(result.price_included(payer, each.size)),
            money(result.price_service(payer, each.size)),
        ]
        for payer in inputs.classes
        for each in result.services
        if (includes := find_includes(inputs, payer.customer_class, each.size))
    ]
    used = number(total(use.included for use in inputs.use), 0)
    note = (
        f"Customers use {used} {result.unit} a year of it. Its cost is shared by their allowances, "
        "and the usage prices are for the rest."
    )
    if rows:
        columns = [
            "Class",
            "Meter",
            f"Includes, {result.unit}",
            "Its cost",
            "With the service charge",
        ]
        yield table("Included water, a month", columns, rows, note)


def _supply(result: Costed) -> Table:
    water = result.water_costs
    rows: list[list[Cell]] = [
        [
            source.name,
            number(source.acre_feet),
            money(source.price + source.pumping),
            _unit_price(result, water.by_source[same(source.name)]),
        ]
        for source in result.supply.sources
    ]
    averages = (
        f" The average price in {area} is {_unit_price(result, average)}."
        for area, average in result.averages.items()
        if area
    )
    note = f"{percent(water.loss)} of the water is lost.{''.join(averages)}"
    columns = ["Source", "Acre-feet", "Cost an acre-foot", f"For each {result.unit} sold"]
    return table("Supply", columns, rows, note)


def _tier(sale: Sale) -> str:
    if isinstance(sale.tier, BlockTier):
        return "The rest" if sale.tier.up_to is None else f"Up to {number(sale.tier.up_to)}"
    return capitalized(sale.tier.season) if sale.tier else "All use"


def _usage(result: Costed) -> Table:
    groups: dict[tuple[str, str], list[Sale]] = {}
    for sale in result.sales:
        groups.setdefault((sale.buyer.customer_class, sale.area), []).append(sale)
    rows = []
    for key, sales in groups.items():
        if volume := total(sale.volume for sale in sales):
            name, revenue = ", ".join(filter(None, key)), total(sale.revenue for sale in sales)
            for sale in sales:
                figures = number(sale.volume, 0), price(sale.price), whole(sale.revenue)
                rows.append(Row([name if sale is sales[0] else "", _tier(sale), *figures]))
            if len(sales) > 1:
                average = _unit_price(result, revenue / volume)
                rows.append(summed("", "Average", number(volume, 0), average, whole(revenue)))
    columns = ["Class", "Block or season", f"Volume, {result.unit}", "Price", "Revenue"]
    return table("Usage prices", columns, rows)


def _zones(result: Costed) -> Iterator[Table]:
    rows: list[list[Cell]] = [
        [
            zone.zone,
            zone.fed_from,
            *(whole(cost) for cost in (zone.fixed_cost, zone.pumping_cost)),
            *(number(zone.accounts, 1), number(zone.volume, 0), price(service), price(pumping)),
        ]
        for zone, service, pumping in result.zones
    ]
    columns = ["Zone", "Fed from", "Fixed cost", "Pumping cost", "Accounts", "Volume"]
    if rows:
        yield table("Pump zones", [*columns, "A month", f"For each {result.unit}"], rows)


def _recycled(result: Costed) -> Iterator[Table]:
    rows: list[list[Cell]] = [
        [
            *(row.customer_class, percent(row.share), row.of, price(each)),
            *(result.unit if follows else "acre-foot", whole(revenue)),
        ]
        for row, follows, each, revenue in result.recycled
    ]
    note = "A class that follows another pays the same share of its service charge."
    if rows:
        columns = ["Class", "Share", "Of", "Price", "For each", "Usage revenue"]
        yield table("Recycled water", columns, rows, note)


def _revenue(result: Costed) -> Iterator[Table | Chart]:
    paid = {
        each.customer_class: (
            result.service_revenue(each),
            total(sale.revenue for sale in result.sales if sale.buyer is each),
        )
        for each in result.inputs.classes
    }
    if result.zones:
        fixed, usage = (total(zone.revenue[at] for zone in result.zones) for at in (0, 1))
        paid["Pump zones"] = fixed, usage
    rows = [Row([name, *map(whole, own), whole(total(own))]) for name, own in paid.items()]
    if result.adjustments:
        rows.append(Row([capitalized(ADJUSTED), "", "", whole(result.adjustments)]))
    rows += [
        summed("Total", *map(whole, (result.fixed_revenue, result.usage_revenue, result.revenue))),
        Row(["Over the requirement", "", "", whole(result.revenue - result.requirement)]),
    ]
    note = "Any difference comes from rounding prices, or from prices that are set. "
    if result.inputs.plan_service and (other := result.inputs.other_rate_revenue):
        note += f"The rest of the plan's rate revenue is from other charges, now {whole(other)}."
    else:
        note += "Any charge in the rates that is not priced here comes on top."
    yield table("Revenue", ["Class", "Fixed", "Usage", "Total"], rows, note)
    bars = [Bar(name, own, whole(total(own))) for name, own in paid.items()]
    yield Chart("Revenue by class", bars, ["Fixed", "Usage"])
