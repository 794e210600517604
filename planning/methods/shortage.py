"""What each stage of a water shortage costs, and what closes the gap."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from planning.methods import sheets
from planning.methods.draft_rates import Drafting, exactly, rate
from planning.methods.sheets import ZERO, Fault, Record, cell, repeats, same, table
from planning.methods.supply import Supply
from planning.methods.water import Costed
from tariffs.engine.definitions import FactDefinition
from tariffs.engine.rates import Charge, Kind

STAGE = "shortage_stage"
_FROM_WATER = "A normal year's. If empty, what the water rates of this study raise."


@dataclass(frozen=True, kw_only=True)
class Stage(Record):
    stage: str = cell(sheets.CODE)
    use_falls: Fraction = cell(sheets.SHARE)
    conservation_cost: Fraction = cell(sheets.DOLLARS, ZERO)
    surcharge: Fraction | None = cell(sheets.PERCENT, None)
    transfer_cut: Fraction = cell(sheets.DOLLARS, ZERO)
    from_stabilization: Fraction | None = cell(sheets.DOLLARS, None)

    def faults(self) -> Iterator[Fault]:
        if self.use_falls == 1:
            yield self.fault("use_falls", "at 100%, no water would be sold.")


@dataclass(frozen=True, kw_only=True)
class Shortage(Record):
    usage_revenue: Fraction | None = cell(sheets.DOLLARS, None, _FROM_WATER)
    fixed_revenue: Fraction | None = cell(sheets.DOLLARS, None, _FROM_WATER)
    purchases_and_pumping: Fraction | None = cell(
        sheets.DOLLARS, None, "A normal year's, which fall with use. If empty, those under Supply."
    )
    stabilization_fund: Fraction = cell(sheets.DOLLARS, ZERO, "What there is to draw on.")
    surcharge_name: str = cell(sheets.TEXT, "Shortage surcharge", "Its name in the rates.")
    surcharge_on: Sequence[str] = cell(
        sheets.NAMES, (), "The charges, with ; between. If empty, the usage charge, or Water."
    )
    stages: Sequence[Stage] = table(
        Stage,
        "Amounts are for a year. Leave the surcharge empty to find the one that closes the gap, "
        "or the draw on stabilization empty to have that close it.",
        required=True,
    )

    def faults(self) -> Iterator[Fault]:
        return repeats(self.stages, "stage")


class Staged(NamedTuple):
    row: Stage
    lost: Fraction
    saved: Fraction
    deficit: Fraction
    surcharge: Fraction
    raised: Fraction
    # Of rate revenue in that stage, with the surcharge included.
    share: Fraction
    drawn: Fraction

    @property
    def left(self) -> Fraction:
        return self.deficit - self.raised - self.row.transfer_cut - self.drawn


@dataclass(frozen=True)
class Shortfalls:
    inputs: Shortage
    usage_revenue: Fraction
    fixed_revenue: Fraction
    surcharge_on: Sequence[str]
    stages: list[Staged]


def stage_shortage(inputs: Shortage, supply: Supply, water: Costed | None) -> Shortfalls:
    usage, fixed = inputs.usage_revenue, inputs.fixed_revenue
    if water:
        # The surcharge is not on pumping, which is taken to go on paying for itself.
        usage = water.water_revenue if usage is None else usage
        fixed = water.revenue - water.water_revenue if fixed is None else fixed
    if not usage:
        raise inputs.error("usage_revenue", "this is needed, and can't be zero.")
    if fixed is None:
        raise inputs.error("fixed_revenue", "this is needed.")
    variable = supply.cost if inputs.purchases_and_pumping is None else inputs.purchases_and_pumping
    stages = []
    for row in inputs.stages:
        lost, saved = usage * row.use_falls, variable * row.use_falls
        deficit, sales = lost - saved + row.conservation_cost, usage - lost
        surcharge, drawn = row.surcharge, row.from_stabilization
        if surcharge is None:
            gap = max(deficit - row.transfer_cut - (drawn or 0), ZERO)
            surcharge = Fraction(math.ceil(1000 * gap / sales), 1000)
        raised = sales * surcharge
        if drawn is None:
            drawn = max(deficit - raised - row.transfer_cut, ZERO)
        share = raised / (fixed + sales + raised)
        stages.append(Staged(row, lost, saved, deficit, surcharge, raised, share, drawn))
    on = inputs.surcharge_on or [water.inputs.usage_charge if water else "Water"]
    return Shortfalls(inputs, usage, fixed, on, stages)


def draft_shortage(result: Shortfalls, draft: Drafting) -> None:
    names = {same(name) for name in result.surcharge_on}
    bases: dict[str, set[str]] = {}
    services: dict[str, str] = {}
    for code, charge in draft.charges():
        if same(charge.name) in names:
            services.setdefault(code, charge.service)
            bases.setdefault(code, set()).add(charge.name)
    if missing := names - {same(name) for own in bases.values() for name in own}:
        reason = f"the rates have no charge named “{min(missing)}”."
        raise result.inputs.error("surcharge_on", reason)
    stages = {each.row.stage: exactly(100 * each.surcharge) for each in result.stages}
    choices = tuple(dict.fromkeys(["0", *stages]))
    draft.define(STAGE, FactDefinition("shortage stage", "0", choices))
    rates = (*(rate(p, shortage_stage=stage) for stage, p in stages.items()), rate(Decimal(0)))
    for code, own in bases.items():
        surcharge = Charge(result.inputs.surcharge_name, Kind.PERCENT, rates, of=frozenset(own))
        draft.put(code, replace(surcharge, service=services[code]))
