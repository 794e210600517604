"""Sewer costs by flow and strength, as in section IV of Windsor's 2015 rate study."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from basics.figures import dollars, rounded
from planning.methods import sheets
from planning.methods.replacing import KEEPS_HELP, REPLACES_HELP
from planning.methods.sheets import ZERO, Fault, Record, cell, repeats, same, table, total
from planning.methods.water_inputs import (
    ADJUSTMENTS,
    ADJUSTMENTS_HELP,
    OTHER_HELP,
    PLACES_HELP,
    PLAN_HELP,
    places_for,
)
from tariffs.engine.rates import PER_METER
from tariffs.engine.units import ratio

FIXED = "fixed"
LOADS = "collection", "flow", "bod", "solids"
# In a million gallons, for each milligram in a liter.
_POUNDS = Fraction("8.34")


@dataclass(frozen=True, kw_only=True)
class SewerCost(Record):
    account: str = cell(sheets.TEXT)
    amount: Fraction = cell(sheets.SIGNED_DOLLARS)
    collection: Fraction = cell(sheets.SHARE, ZERO)
    flow: Fraction = cell(sheets.SHARE, ZERO)
    bod: Fraction = cell(sheets.SHARE, ZERO)
    solids: Fraction = cell(sheets.SHARE, ZERO)

    def faults(self) -> Iterator[Fault]:
        return self.unless_whole(*LOADS)


@dataclass(frozen=True, kw_only=True)
class Connections(Record):
    customer_class: str = cell(sheets.CODE)
    per: str = cell(sheets.FACT, "")
    size: str = cell(sheets.SIZE, "")
    count: Fraction = cell(sheets.NUMBER)
    equivalents: Fraction = cell(sheets.NUMBER, Fraction(1))

    def faults(self) -> Iterator[Fault]:
        if bool(self.size) != (self.per == PER_METER):
            yield self.fault("size", "give a size if, and only if, the charge is per meter.")


@dataclass(frozen=True, kw_only=True)
class Users(Record):
    customer_class: str = cell(sheets.CODE)
    strength: str = cell(sheets.CODE, "")
    capped_by: str = cell(sheets.FACT, "")
    volume: Fraction = cell(sheets.NUMBER)
    returns: Fraction = cell(sheets.SHARE, Fraction(1))
    bod: Fraction = cell(sheets.NUMBER)
    solids: Fraction = cell(sheets.NUMBER)


@dataclass(frozen=True, kw_only=True)
class LiftStation(Record):
    station: str = cell(sheets.CODE)
    cost: Fraction = cell(sheets.DOLLARS)
    accounts: Fraction = cell(sheets.NUMBER)

    def faults(self) -> Iterator[Fault]:
        if not self.accounts:
            yield self.fault("accounts", "it is zero, so the cost can't be shared.")

    @property
    def price(self) -> Decimal:
        return rounded(self.cost / self.accounts / 12)


@dataclass(frozen=True, kw_only=True)
class Sewer(Record):
    fixed_share: Fraction = cell(sheets.SHARE, help="The part that fixed charges recover.")
    service_charge: str = cell(sheets.TEXT, "Sewer service", "Its name in the rates.")
    usage_charge: str = cell(sheets.TEXT, "Sewer use", "Its name in the rates.")
    lift_charge: str = cell(sheets.TEXT, "Lift station", "Its name in the rates.")
    replaces: Sequence[str] = cell(sheets.NAMES, (), REPLACES_HELP)
    keeps: Sequence[str] = cell(sheets.NAMES, (), KEEPS_HELP)
    sewer_fact: str = cell(
        sheets.FACT, "", "The fact that is yes for an account with sewer. Empty if all have it."
    )
    decimal_places: int | None = cell(sheets.whole(2, 8), None, PLACES_HELP)
    plan_service: str = cell(sheets.TEXT, "", PLAN_HELP)
    other_rate_revenue: Fraction = cell(sheets.SIGNED_DOLLARS, ZERO, OTHER_HELP)
    adjustments: Fraction = cell(ADJUSTMENTS, ZERO, ADJUSTMENTS_HELP)
    costs: Sequence[SewerCost] = table(
        SewerCost,
        "The year's budget, without lift stations. Collection goes by flow. Flow, BOD and solids "
        "are the parts of treatment.",
        required=True,
    )
    connections: Sequence[Connections] = table(
        Connections,
        "The fixed charge is for each account, or per meter, or per a fact such as dwelling "
        "units. Equivalents are the single-family homes that one of them counts as.",
        required=True,
    )
    users: Sequence[Users] = table(
        Users,
        "The year's billed volume, the part of it that returns to the sewer, and its strength in "
        "mg/L. A fact such as winter average can cap what is billed.",
        required=True,
    )
    lift_stations: Sequence[LiftStation] = table(
        LiftStation, "A year's cost, shared by the accounts whose fact lift station names it."
    )

    def faults(self) -> Iterator[Fault]:
        yield from repeats(self.connections, "customer_class", "size")
        yield from repeats(self.users, "customer_class", "strength")
        yield from repeats(self.lift_stations, "station")
        per: dict[str, str] = {}
        for row in self.connections:
            if per.setdefault(same(row.customer_class), row.per) != row.per:
                yield row.fault("per", "it must be the same in each row of a class.")


class SewerUse(NamedTuple):
    row: Users
    # Flow in MG for the first two, and pounds for the others.
    loads: dict[str, Fraction]
    cost: Fraction
    price: Decimal


@dataclass(frozen=True)
class SewerCosted:
    inputs: Sewer
    unit: str
    from_plan: Fraction
    for_adjustments: Fraction
    # Each by FIXED and LOADS. The fixed units are equivalents times 12.
    costs: dict[str, Fraction]
    units: dict[str, Fraction]
    fixed: list[tuple[Connections, Decimal]]
    uses: list[SewerUse]

    @property
    def requirement(self) -> Fraction:
        lifts = total(station.cost for station in self.inputs.lift_stations)
        return total(self.costs.values()) - self.for_adjustments + lifts

    @property
    def revenue(self) -> Fraction:
        lifts = self.inputs.lift_stations
        return (1 + self.inputs.adjustments) * (
            total(12 * row.count * Fraction(price) for row, price in self.fixed)
            + total(use.row.volume * Fraction(use.price) for use in self.uses)
            + total(12 * station.accounts * Fraction(station.price) for station in lifts)
        )


def cost_sewer(inputs: Sewer, unit: str, planned: Fraction | None = None) -> SewerCosted:
    own = {name: total(c.amount * getattr(c, name) for c in inputs.costs) for name in LOADS}
    if (budget := total(own.values())) <= 0 or min(own.values()) < 0:
        raise inputs.error("costs", "they must add up to more than zero, and no part to less.")
    lifts = total(station.cost for station in inputs.lift_stations)
    required = budget + lifts if planned is None else planned
    allowed = required / (1 + inputs.adjustments) - required
    if (needed := required + allowed - lifts) < 0:
        raise inputs.error("plan_service", "its revenue is less than the lift stations cost.")
    costs = {FIXED: needed * inputs.fixed_share}
    costs |= {name: (needed - costs[FIXED]) * amount / budget for name, amount in own.items()}

    def loads(row: Users) -> dict[str, Fraction]:
        """Of one unit that is billed."""
        flow = row.returns * ratio(unit, "MG")
        pounds = {name: flow * getattr(row, name) * _POUNDS for name in ("bod", "solids")}
        return {"collection": flow, "flow": flow, **pounds}

    units = {FIXED: 12 * total(row.count * row.equivalents for row in inputs.connections)}
    units |= {name: total(r.volume * loads(r)[name] for r in inputs.users) for name in LOADS}
    for name, cost in costs.items():
        if cost and not units[name]:
            reason = f"it adds up to zero, so {dollars(rounded(cost))} can't be shared."
            if name == FIXED:
                raise inputs.connections[0].error("count", reason)
            raise inputs.users[0].error(name if name in ("bod", "solids") else "volume", reason)
    each = {name: cost / units[name] if cost else ZERO for name, cost in costs.items()}
    uses = []
    for row in inputs.users:
        price = total(load * each[name] for name, load in loads(row).items())
        carried = {name: load * row.volume for name, load in loads(row).items()}
        places = places_for(unit, inputs.decimal_places)
        uses.append(SewerUse(row, carried, price * row.volume, rounded(price, places)))
    fixed = [(row, rounded(each[FIXED] * row.equivalents)) for row in inputs.connections]
    return SewerCosted(inputs, unit, required - lifts - budget, allowed, costs, units, fixed, uses)
