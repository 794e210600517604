"""The exhibits of sewer costs."""

from collections.abc import Iterable

from basics.figures import rounded
from planning.exhibits.base import (
    Bar,
    Cell,
    Chart,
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
from planning.methods.sewer import FIXED, SewerCosted, SewerUse
from planning.methods.sheets import total
from planning.methods.water_inputs import ADJUSTED

_PARTS = {
    FIXED: ("Fixed charges", "equivalent home, a month"),
    "collection": ("Collection", "MG"),
    "flow": ("Treatment: flow", "MG"),
    "bod": ("Treatment: BOD", "pound"),
    "solids": ("Treatment: suspended solids", "pound"),
}


def show_sewer(result: SewerCosted, section: Section) -> None:
    section.headlines = {
        "Revenue requirement": whole(result.requirement),
        "Revenue at these rates": whole(result.revenue),
    }
    fixed: Iterable[list[Cell]] = (
        [row.customer_class, row.size or row.per.replace("_", " ") or "account", *figures]
        for row, each in result.fixed
        for figures in [(number(row.count, 1), number(row.equivalents), price(each))]
    )
    columns = ["Class", "For", "Count", "Equivalent homes", "A month"]
    section.exhibits = [_costs(result), table("Fixed charges", columns, fixed), _uses(result)]
    if stations := result.inputs.lift_stations:
        rows: Iterable[list[Cell]] = (
            [s.station, whole(s.cost), number(s.accounts, 1), price(s.price)] for s in stations
        )
        columns = ["Station", "Cost", "Accounts", "A month"]
        section.exhibits.append(table("Lift stations", columns, rows))
    bars = [Bar(_name(use), [use.price], price(use.price)) for use in result.uses]
    section.exhibits.append(Chart(f"Sewer price for each {result.unit}", bars))


def _name(use: SewerUse) -> str:
    return ", ".join(filter(None, [use.row.customer_class, use.row.strength]))


def _costs(result: SewerCosted) -> Table:
    rows: list[list[Cell]] = []
    for name, (label, unit) in _PARTS.items():
        cost, units = result.costs[name], result.units[name]
        each = cost / units if cost else cost
        shown = price(rounded(each, 4)) if unit == "pound" else money(each)
        rows.append([label, whole(cost), number(units, 1), shown, unit])
    added = [f"{whole(result.from_plan)} to match the financial plan"]
    added *= bool(result.inputs.plan_service)
    if result.inputs.adjustments:
        added.append(f"{whole(result.for_adjustments)} to allow for {ADJUSTED}")
    return table(
        "Cost of service",
        ["", "Cost", "Units", "Unit cost", "For each"],
        [*rows, summed("Total", whole(total(result.costs.values())))],
        f"It includes {', and '.join(added)}." if added else "",
    )


def _uses(result: SewerCosted) -> Table:
    rows = (
        [
            *(_name(use), number(use.row.volume, 0), factor(use.row.returns)),
            *(number(use.loads["flow"], 1), number(use.loads["bod"], 0)),
            *(number(use.loads["solids"], 0), whole(use.cost), price(use.price)),
        ]
        for use in result.uses
    )
    columns = ["Class", f"Billed, {result.unit}", "Returns", "Flow, MG", "BOD, lb", "Solids, lb"]
    return table("Usage prices", [*columns, "Cost", "Price"], rows)
