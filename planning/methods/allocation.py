"""Allocation by function, as Whatcom County PUD No. 1's Resolution 549 sets it out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from basics.figures import dollars, number_text, rounded, trimmed
from planning.methods import sheets
from planning.methods.replacing import KEEPS_HELP, REPLACES_HELP
from planning.methods.sheets import ZERO, Fault, Record, cell, repeats, same, table, total

CAPITAL, OPERATING, VOLUME = COSTS = "Fixed capital", "Fixed operating", "Volume"
TREATMENT, TRANSMISSION, FIRE = FUNCTIONS = "treatment", "transmission", "fire"
# A kind of cost, and a function.
Pool = tuple[str, str]
_MEASURES = {CAPITAL: "contract_mgd", OPERATING: "operating_mgd", VOLUME: "volume"}


@dataclass(frozen=True, kw_only=True)
class Customer(Record):
    name: str = cell(sheets.TEXT)
    customer_class: str = cell(sheets.CODE)
    accounts: Fraction = cell(sheets.NUMBER, Fraction(1))
    contract_mgd: Fraction = cell(sheets.NUMBER, ZERO)
    operating_mgd: Fraction = cell(sheets.NUMBER, ZERO)
    volume: Fraction = cell(sheets.NUMBER, ZERO)
    fire_flow_units: Fraction = cell(sheets.NUMBER, ZERO)
    special_charge: Fraction = cell(sheets.DOLLARS, ZERO)

    def faults(self) -> Iterator[Fault]:
        if self.operating_mgd > self.contract_mgd:
            yield self.fault("operating_mgd", "it can't be more than the contract demand.")


@dataclass(frozen=True, kw_only=True)
class Share(Record):
    customer_class: str = cell(sheets.CODE)
    year: int = cell(sheets.YEAR)
    capital: Fraction = cell(sheets.SHARE)
    operating: Fraction = cell(sheets.SHARE)
    volume: Fraction = cell(sheets.SHARE)

    @property
    def by_cost(self) -> dict[str, Fraction]:
        return {CAPITAL: self.capital, OPERATING: self.operating, VOLUME: self.volume}


@dataclass(frozen=True, kw_only=True)
class CapitalCost(Record):
    account: str = cell(sheets.TEXT)
    amount: Fraction = cell(sheets.SIGNED_DOLLARS)
    treatment: Fraction = cell(sheets.SHARE, ZERO)
    transmission: Fraction = cell(sheets.SHARE, ZERO)
    fire: Fraction = cell(sheets.SHARE, ZERO)

    def faults(self) -> Iterator[Fault]:
        return self.unless_whole(*FUNCTIONS)

    @property
    def factors(self) -> dict[Pool, Fraction]:
        return {(CAPITAL, function): getattr(self, function) for function in FUNCTIONS}


@dataclass(frozen=True, kw_only=True)
class OperatingCost(CapitalCost):
    treatment_volume: Fraction = cell(sheets.SHARE, ZERO)
    transmission_volume: Fraction = cell(sheets.SHARE, ZERO)

    def faults(self) -> Iterator[Fault]:
        return self.unless_whole(*FUNCTIONS, "treatment_volume", "transmission_volume")

    @property
    def factors(self) -> dict[Pool, Fraction]:
        return {
            **{(OPERATING, function): getattr(self, function) for function in FUNCTIONS},
            (VOLUME, TREATMENT): self.treatment_volume,
            (VOLUME, TRANSMISSION): self.transmission_volume,
        }


@dataclass(frozen=True, kw_only=True)
class Allocation(Record):
    possible_fire_flow_units: Fraction = cell(
        sheets.NUMBER, ZERO, "The most that the system is expected to have."
    )
    fire_flow_multiplier: Decimal | None = cell(
        sheets.PRICE, None, "A month, if the board sets another than the estimate."
    )
    irrigation_class: str = cell(sheets.CODE, "", "The class that pays the irrigation rate.")
    irrigation_income: Fraction = cell(
        sheets.DOLLARS, ZERO, "Last year's. It is taken off the budget."
    )
    excess_demand_rate: Decimal | None = cell(sheets.PRICE, None, "For each mgd.")
    excess_usage_rate: Decimal | None = cell(sheets.PRICE, None, "For each acre-foot.")
    replaces: Sequence[str] = cell(sheets.NAMES, (), REPLACES_HELP)
    keeps: Sequence[str] = cell(sheets.NAMES, (), KEEPS_HELP)
    customers: Sequence[Customer] = table(
        Customer,
        "Table A. Volume is next year's, in MG. A special charge is for a month. A row may stand "
        "for several accounts.",
        required=True,
    )
    shares: Sequence[Share] = table(
        Share,
        "A class that has its own part of the treatment plant pays these shares of treatment, and "
        "nothing for transmission. The last year listed holds for later ones.",
    )
    capital_costs: Sequence[CapitalCost] = table(
        CapitalCost, "Table B: each account's budget for the year, and how it is spread."
    )
    operating_costs: Sequence[OperatingCost] = table(
        OperatingCost,
        "Table D. Treatment, transmission and fire are fixed costs. The last two factors are for "
        "costs that go with volume.",
        required=True,
    )

    def faults(self) -> Iterator[Fault]:
        yield from repeats(self.shares, "customer_class", "year")
        classes = [customer.customer_class for customer in self.customers]
        yield from sheets.unknown(self.shares, "customer_class", classes, "Customers")


class UnitCost(NamedTuple):
    """`payer` is the class that has a share, or empty for the industrial customers."""

    payer: str
    pool: Pool
    cost: Fraction
    # In a year: mgd or accounts times 12, or MG.
    units: Fraction
    price: Decimal

    @property
    def name(self) -> str:
        return self.pool[0] if self.payer else ", ".join(self.pool)


@dataclass(frozen=True)
class Allocated:
    inputs: Allocation
    # By class.
    shares: dict[str, Share]
    budget: dict[Pool, Fraction]
    # After special charges and irrigation income.
    net: dict[Pool, Fraction]
    estimated_multiplier: Fraction
    multiplier: Decimal
    uncollected: Fraction
    unit_costs: list[UnitCost]
    # For a gallon.
    irrigation_rate: Decimal

    def charges(self, customer: Customer) -> dict[str, Fraction]:
        """A year's, at the prices as they are rounded."""
        owed = dict.fromkeys(COSTS, ZERO)
        for each in self.unit_costs:
            if each.payer == _payer(self.inputs, self.shares, customer):
                owed[each.pool[0]] += _units(customer, each.pool[0], each.payer) * Fraction(
                    each.price
                )
        return owed | {
            "Fire flow": 12 * customer.fire_flow_units * Fraction(self.multiplier),
            "Special charges": 12 * customer.special_charge,
        }

    @cached_property
    def revenue(self) -> Fraction:
        billed = (total(self.charges(customer).values()) for customer in self.inputs.customers)
        return total(billed) + self.inputs.irrigation_income


def allocate(inputs: Allocation, year: int) -> Allocated:
    shares = _shares(inputs, year)
    budget, net = _pools(inputs)
    fire = net[CAPITAL, FIRE] + net[OPERATING, FIRE]
    estimate, multiplier, uncollected = _fire_flow(inputs, fire)
    costs: dict[tuple[str, Pool], Fraction] = {}
    for cost in COSTS:
        own = {code: net[cost, TREATMENT] * share.by_cost[cost] for code, share in shares.items()}
        costs["", (cost, TREATMENT)] = net[cost, TREATMENT] - total(own.values())
        costs["", (cost, TRANSMISSION)] = net[cost, TRANSMISSION]
        costs |= {(code, (cost, TREATMENT)): amount for code, amount in own.items()}
    # Section 2.10: fire flow is a by-product of the industrial mains.
    costs["", (OPERATING, TRANSMISSION)] += uncollected
    if costs["", (OPERATING, TRANSMISSION)] < 0:
        reason = "it would collect more than fire flow and transmission cost to operate."
        raise inputs.error("fire_flow_multiplier", reason)
    unit_costs = sorted(
        (_unit_cost(inputs, shares, *key, amount) for key, amount in costs.items()),
        key=lambda each: each.payer,
    )
    industrial = [each for each in unit_costs if not each.payer]
    per_gallon = total(each.cost for each in industrial) / industrial[-1].units / 1_000_000
    irrigation = trimmed(rounded(per_gallon, 8))
    return Allocated(
        inputs, shares, budget, net, estimate, multiplier, uncollected, unit_costs, irrigation
    )


def _shares(inputs: Allocation, year: int) -> dict[str, Share]:
    shares = {}
    for code in dict.fromkeys(same(share.customer_class) for share in inputs.shares):
        own = [share for share in inputs.shares if same(share.customer_class) == code]
        own.sort(key=lambda share: share.year)
        if year < own[0].year:
            reason = f"the shares start in {own[0].year}, and these rates are for {year}."
            raise own[0].error("year", reason)
        for earlier, later in pairwise(own):
            if later.year != earlier.year + 1:
                raise later.error("year", f"the row for {earlier.year + 1} is missing.")
        shares[code] = [share for share in own if share.year <= year][-1]
    for cost, name in zip(COSTS, ("capital", "operating", "volume"), strict=True):
        if (taken := total(share.by_cost[cost] for share in shares.values())) > 1:
            reason = f"the classes' shares add up to {number_text(100 * taken)}%."
            raise [*shares.values()][-1].error(name, reason)
    return shares


def _pools(inputs: Allocation) -> tuple[dict[Pool, Fraction], dict[Pool, Fraction]]:
    """Sections 2.11 and 4 take the offsets off the budget. Each pool gets its part of them."""
    budget = {(cost, function): ZERO for cost in COSTS for function in FUNCTIONS}
    for account in [*inputs.capital_costs, *inputs.operating_costs]:
        for pool, factor in account.factors.items():
            budget[pool] += account.amount * factor
    for (cost, function), amount in budget.items():
        if amount < 0:
            reason = f"{cost.lower()} for {function} comes to {dollars(rounded(amount))}."
            raise inputs.error("capital_costs" if cost == CAPITAL else "operating_costs", reason)
    whole = total(budget.values())
    offsets = inputs.irrigation_income + total(12 * c.special_charge for c in inputs.customers)
    if offsets >= whole:
        reason = (
            f"special charges and irrigation income, {dollars(rounded(offsets))}, leave nothing "
            f"of the budget, {dollars(rounded(whole))}."
        )
        raise inputs.error("irrigation_income" if offsets else "operating_costs", reason)
    return budget, {pool: amount * (1 - offsets / whole) for pool, amount in budget.items()}


def _fire_flow(inputs: Allocation, cost: Fraction) -> tuple[Fraction, Decimal, Fraction]:
    units, possible = (
        total(customer.fire_flow_units for customer in inputs.customers),
        inputs.possible_fire_flow_units,
    )
    if possible < units or (cost and not possible):
        reason = f"it must be more than 0, and at least the {number_text(units)} that are in use."
        raise inputs.error("possible_fire_flow_units", reason)
    estimate = cost / 12 / possible if possible else ZERO
    multiplier = inputs.fire_flow_multiplier
    multiplier = rounded(estimate) if multiplier is None else multiplier
    return estimate, multiplier, cost - 12 * units * Fraction(multiplier)


def _payer(inputs: Allocation, shares: dict[str, Share], customer: Customer) -> str | None:
    """None for irrigation, which bears none of the allocated costs."""
    code = same(customer.customer_class)
    return None if code == same(inputs.irrigation_class) else code if code in shares else ""


def _measure(cost: str, payer: str) -> str:
    return "accounts" if payer and cost != VOLUME else _MEASURES[cost]


def _units(customer: Customer, cost: str, payer: str) -> Fraction:
    return Fraction(getattr(customer, _measure(cost, payer)) * (1 if cost == VOLUME else 12))


def _unit_cost(
    inputs: Allocation, shares: dict[str, Share], payer: str, pool: Pool, cost: Fraction
) -> UnitCost:
    payers = [each for each in inputs.customers if _payer(inputs, shares, each) == payer]
    if not payers:
        raise inputs.error("customers", "there is no industrial customer to bear the costs.")
    if not (units := total(_units(each, pool[0], payer) for each in payers)):
        whose = f"class {payer}" if payer else "the industrial customers"
        reason = f"it adds up to zero for {whose}, so {dollars(rounded(cost))} can't be shared."
        raise payers[0].error(_measure(pool[0], payer), reason)
    return UnitCost(payer, pool, cost, units, rounded(cost / units))
