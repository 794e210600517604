"""Tables A to H of Resolution 549's section 6."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from basics.figures import capitalized
from planning.exhibits.base import (
    Bar,
    Cell,
    Chart,
    Row,
    Section,
    Table,
    factor,
    money,
    number,
    price,
    summed,
    table,
    whole,
)
from planning.methods.allocation import (
    CAPITAL,
    COSTS,
    FIRE,
    FUNCTIONS,
    OPERATING,
    TRANSMISSION,
    TREATMENT,
    VOLUME,
    Allocated,
    CapitalCost,
    Pool,
    UnitCost,
)
from planning.methods.sheets import total

_CAPITAL = {(CAPITAL, function): capitalized(function) for function in FUNCTIONS}
_OPERATING = {(OPERATING, function): f"Fixed, {function}" for function in FUNCTIONS}
_OPERATING |= {(VOLUME, function): f"Volume, {function}" for function in (TREATMENT, TRANSMISSION)}
_CHARGES = [*COSTS, "Fire flow", "Special charges"]


def show_allocation(result: Allocated, section: Section) -> None:
    inputs, budget = result.inputs, total(result.budget.values())
    section.headlines = {
        "Budget": money(budget),
        "Revenue at these rates": money(result.revenue),
        "Fire-flow multiplier, a month": price(result.multiplier),
        "Irrigation rate, a gallon": price(result.irrigation_rate),
    }
    capital, operating = "capital and debt service", "operating costs"
    section.exhibits = [
        _commitments(result),
        _factors(f"Table B. Allocation factors for {capital}", inputs.capital_costs, _CAPITAL),
        _spread(f"Table C. Allocation of {capital}", inputs.capital_costs, _CAPITAL, result),
        _factors(
            f"Table D. Allocation factors for {operating}", inputs.operating_costs, _OPERATING
        ),
        _spread(f"Table E. Allocation of {operating}", inputs.operating_costs, _OPERATING, result),
        _unit_costs(result),
        _revenues(result),
        table("Table H. Other rates and revenue", ["", "Amount"], _other(result)),
        _chart(result),
    ]


def _commitments(result: Allocated) -> Table:
    measures = ["contract_mgd", "operating_mgd", "volume", "fire_flow_units"]
    customers = result.inputs.customers
    rows: list[Row | list[Cell]] = [
        [each.name, each.customer_class, *(number(getattr(each, name)) for name in measures)]
        for each in customers
    ]
    sums = (number(total(getattr(each, name) for each in customers)) for name in measures)
    columns = [
        "Customer",
        "Class",
        "Contract, mgd",
        "Operating, mgd",
        "Volume, MG",
        "Fire-flow units",
    ]
    return table("Table A. Capacity commitments", columns, [*rows, summed("Total", "", *sums)])


def _factors(title: str, accounts: Sequence[CapitalCost], pools: dict[Pool, str]) -> Table:
    rows = ([each.account, *(factor(each.factors[pool]) for pool in pools)] for each in accounts)
    return table(title, ["Account", *pools.values()], rows)


def _spread(
    title: str, accounts: Sequence[CapitalCost], pools: dict[Pool, str], result: Allocated
) -> Table:
    def row(label: str, amounts: Sequence[Fraction], style: str = "") -> Row:
        return Row([label, *(whole(a) if a else "" for a in amounts), whole(total(amounts))], style)

    budget, net = ([own[pool] for pool in pools] for own in (result.budget, result.net))
    rows = [row(a.account, [a.amount * a.factors[pool] for pool in pools]) for a in accounts]
    rows.append(row("Budget", budget, "total"))
    if net != budget:
        offsets = [after - before for before, after in zip(budget, net, strict=True)]
        rows += [row("Special charges and irrigation income", offsets), row("Net", net, "total")]
    notes = []
    for code, share in result.shares.items():
        borne = [share.by_cost[cost] if function == TREATMENT else 0 for cost, function in pools]
        amounts = [amount * part for amount, part in zip(net, borne, strict=True)]
        rows.append(row(f"Of that, class {code}", amounts))
        parts = " and ".join(str(factor(part)) for part in dict.fromkeys(borne) if part) or "none"
        notes.append(f"Class {code} bears {parts} of treatment, its share from {share.year}.")
    return table(
        f"{title} to functions", ["Account", *pools.values(), "Total"], rows, " ".join(notes)
    )


def _basis(cost: UnitCost) -> str:
    if cost.pool[0] == VOLUME:
        return "MG"
    demand = "contract" if cost.pool[0] == CAPITAL else "operating"
    return "month" if cost.payer else f"mgd of {demand} demand, a month"


def _unit_costs(result: Allocated) -> Table:
    rows: list[list[Cell]] = [
        [
            f"{capitalized(cost.payer or 'industrial')}: {cost.name.lower()}",
            whole(cost.cost),
            number(cost.units),
            price(cost.price),
            _basis(cost),
        ]
        for cost in result.unit_costs
    ]
    fire = result.net[CAPITAL, FIRE] + result.net[OPERATING, FIRE]
    units = number(12 * result.inputs.possible_fire_flow_units)
    estimate = money(result.estimated_multiplier)
    rows.append(["Fire flow, estimated", whole(fire), units, estimate, "possible unit, a month"])
    note = (
        f"Fixed operating for transmission includes {whole(result.uncollected)} that fire-flow "
        "charges leave uncollected. Units are for the year, so a monthly one is counted 12 times."
    )
    return table("Table F. Unit costs", ["", "Cost", "Units", "Rate", "For each"], rows, note)


def _revenues(result: Allocated) -> Table:
    def row(label: str, amounts: Sequence[Fraction], style: str = "") -> Row:
        return Row([label, *map(money, amounts), money(total(amounts))], style)

    owed = [(each.name, [*result.charges(each).values()]) for each in result.inputs.customers]
    sums = [total(column) for column in zip(*(amounts for _, amounts in owed), strict=True)]
    blank, budget = [""] * len(_CHARGES), total(result.budget.values())
    rows = [*(row(name, amounts) for name, amounts in owed), row("Billed", sums, "total")]
    rows += [
        Row(["Last year's irrigation income", *blank, money(result.inputs.irrigation_income)]),
        summed("Revenue", *blank, money(result.revenue)),
        Row(["Over the budget, from rounding", *blank, money(result.revenue - budget)]),
    ]
    note = "A year's charges, at the rates of Tables F and H."
    return table("Table G. Rates and revenues", ["Customer", *_CHARGES, "Total"], rows, note)


def _other(result: Allocated) -> Iterator[list[Cell]]:
    inputs = result.inputs
    industrial = [cost for cost in result.unit_costs if not cost.payer]
    yield ["Fire-flow multiplier, for each unit a month", price(result.multiplier)]
    yield ["Fire-flow cost left uncollected", whole(result.uncollected)]
    yield ["Industrial cost", whole(total(cost.cost for cost in industrial))]
    yield ["Industrial volume, MG", number(industrial[-1].units)]
    yield ["Irrigation rate, for each gallon", price(result.irrigation_rate)]
    yield ["Last year's irrigation income", whole(inputs.irrigation_income)]
    for each in inputs.customers:
        if each.special_charge:
            yield [f"Special charge a month, {each.name}", money(each.special_charge)]
    if inputs.excess_demand_rate is not None:
        yield ["Excess demand, for each mgd", price(inputs.excess_demand_rate)]
    if inputs.excess_usage_rate is not None:
        yield ["Excess usage, for each acre-foot", price(inputs.excess_usage_rate)]


def _chart(result: Allocated) -> Chart:
    owed = [(each.name, [*result.charges(each).values()]) for each in result.inputs.customers]
    owed.sort(key=lambda pair: -total(pair[1]))
    bars = [Bar(name, amounts, whole(total(amounts))) for name, amounts in owed[:12]]
    return Chart(f"What {'the largest' if owed[12:] else 'the'} customers pay", bars, _CHARGES)
