"""The charges that follow from an allocation by function."""

from collections.abc import Iterator
from decimal import Decimal

from planning.methods.allocation import CAPITAL, OPERATING, VOLUME, Allocated
from planning.methods.draft_rates import Drafting, rate
from planning.methods.replacing import put_charges
from planning.methods.sheets import same
from tariffs.engine.definitions import FactDefinition, Method, Rule
from tariffs.engine.facts import ANY, FIRE_FLOW
from tariffs.engine.formula import Formula, parse_amount
from tariffs.engine.rates import Block, Charge, Kind, Rate

FIRE_FLOW_CHARGE, SPECIAL_CHARGE = "Fire flow", "Special charge"
FACTS = {
    "contract_mgd": FactDefinition("contract demand in mgd", contract=True),
    "operating_mgd": FactDefinition(
        "operating demand in mgd", contract=True, at_most="contract_mgd", on_notice=True
    ),
    FIRE_FLOW: FactDefinition("fire-flow units", "0"),
    "special_charge": FactDefinition("special charge a month", "0", contract=True),
}
_IRRIGATION = {
    "minimum_fee": FactDefinition("minimum fee a year", contract=True),
    "minimum_gallons": FactDefinition("gallons in the minimum fee", contract=True),
}
_EXCESS_DEMAND = {
    "peak_mgd": FactDefinition("peak day", "0", rule=Rule(Method.PEAK, "MG")),
    "prior_peak_mgd": FactDefinition("earlier peak day", "0", rule=Rule(Method.EARLIER_PEAK, "MG")),
}
_EXCESS_USAGE = {
    "operating_af": FactDefinition("operating acre-feet a year", contract=True, on_notice=True),
    "excess_usage_consent": FactDefinition(
        "written consent to excess usage", "no", ("yes", "no"), contract=True
    ),
    "year_usage_af": FactDefinition("year's use", "0", rule=Rule(Method.YEAR_USE, "af")),
}
_PER = {CAPITAL: "contract_mgd", OPERATING: "operating_mgd"}


def draft_allocation(result: Allocated, draft: Drafting) -> None:
    inputs, facts = result.inputs, dict(FACTS)
    classes = {same(each.customer_class): each.customer_class for each in inputs.customers}
    classes.pop(same(inputs.irrigation_class), None)
    for key, code in classes.items():
        charges = []
        for cost in result.unit_costs:
            if cost.payer == (key if key in result.shares else ""):
                kind = Kind.USAGE if cost.pool[0] == VOLUME else Kind.FIXED
                per = "" if cost.payer else _PER.get(cost.pool[0], "")
                charges.append(Charge(cost.name, kind, (rate(cost.price),), per=per))
        put_charges(draft, inputs, code, charges, "MG")
    if code := inputs.irrigation_class:
        # Section 2.11: it is read and billed once a year.
        draft.start(code, "gal", 12)
        blocks = Block(Decimal(0), Formula("minimum_gallons")), Block(result.irrigation_rate)
        draft.put(code, Charge("Minimum fee", Kind.FIXED, (rate(Formula("minimum_fee")),)), "", 12)
        draft.put(code, Charge("Irrigation water", Kind.USAGE, (Rate({}, blocks),)), "gal", 12)
        facts |= _IRRIGATION
    facts |= {} if inputs.excess_demand_rate is None else _EXCESS_DEMAND
    facts |= {} if inputs.excess_usage_rate is None else _EXCESS_USAGE
    for name, fact in facts.items():
        draft.define(name, fact)
    for code in filter(None, [*classes.values(), inputs.irrigation_class]):
        for charge in _for_everyone(result):
            draft.put(code, charge)


def _for_everyone(result: Allocated) -> Iterator[Charge]:
    yield Charge(FIRE_FLOW_CHARGE, Kind.FIXED, (rate(result.multiplier),), per=FIRE_FLOW)
    yield Charge(SPECIAL_CHARGE, Kind.FIXED, (rate(Formula("special_charge")),))
    if (price := result.inputs.excess_demand_rate) is not None:
        yield Charge(
            "Excess demand",
            Kind.EXCESS,
            (rate(price),),
            only_when={"operating_mgd": ANY},
            per="peak_mgd",
            above=parse_amount("max(operating_mgd, prior_peak_mgd)"),
        )
    if (price := result.inputs.excess_usage_rate) is not None:
        yield Charge(
            "Excess usage",
            Kind.EXCESS,
            (rate(price),),
            only_when={"operating_af": ANY, "excess_usage_consent": "no"},
            per="year_usage_af",
            above=Formula("operating_af"),
        )
