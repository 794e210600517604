"""The charges that follow from sewer costs."""

from decimal import Decimal

from planning.methods.draft_rates import Drafting, multiplier, rate
from planning.methods.sewer import Sewer, SewerCosted, SewerUse
from planning.methods.sheets import same
from tariffs.engine.definitions import FactDefinition, Method, Rule
from tariffs.engine.formula import Formula
from tariffs.engine.rates import PER_METER, Block, Charge, Kind, Rate

STRENGTH, LIFT_STATION, NO_STATION = "strength", "lift_station", "none"
# For a cap that the rates don't define yet.
_WINTER = Rule(Method.AVERAGE, first_month=12, last_month=3, renews=7, lowest=3)


def sewer_facts(inputs: Sewer) -> dict[str, FactDefinition]:
    facts = {row.per: multiplier(row.per) for row in inputs.connections if row.per != PER_METER}
    for name in (row.capped_by for row in inputs.users):
        facts[name] = FactDefinition(name.replace("_", " "), rule=_WINTER)
    name = inputs.sewer_fact
    facts[name] = FactDefinition(name.replace("_", " "), choices=("yes", "no"))
    if strengths := {same(row.strength): row.strength for row in inputs.users if row.strength}:
        facts[STRENGTH] = FactDefinition(STRENGTH, choices=tuple(strengths.values()))
    if stations := [row.station for row in inputs.lift_stations]:
        facts[LIFT_STATION] = FactDefinition("lift station", NO_STATION, (NO_STATION, *stations))
    return {name: fact for name, fact in facts.items() if name}


def draft_sewer(result: SewerCosted, draft: Drafting) -> None:
    inputs = result.inputs
    for name, fact in sewer_facts(inputs).items():
        draft.define(name, fact)
    only_when = {inputs.sewer_fact: "yes"} if inputs.sewer_fact else {}
    codes = [*(row.customer_class for row in inputs.connections)]
    codes += [row.customer_class for row in inputs.users]
    for key, code in {same(code): code for code in codes}.items():
        if own := [(row, p) for row, p in result.fixed if same(row.customer_class) == key]:
            rates = tuple(rate(price, meter_size=row.size) for row, price in own)
            per = own[0][0].per
            draft.put(code, Charge(inputs.service_charge, Kind.FIXED, rates, only_when, per))
        if uses := [use for use in result.uses if same(use.row.customer_class) == key]:
            rates = tuple(map(_usage_rate, uses))
            draft.put(code, Charge(inputs.usage_charge, Kind.USAGE, rates, only_when), result.unit)
        if stations := inputs.lift_stations:
            prices = {NO_STATION: Decimal("0.00"), **{row.station: row.price for row in stations}}
            rates = tuple(rate(price, lift_station=name) for name, price in prices.items())
            draft.put(code, Charge(inputs.lift_charge, Kind.FIXED, rates, only_when))


def _usage_rate(use: SewerUse) -> Rate:
    when = {STRENGTH: use.row.strength} if use.row.strength else {}
    if cap := use.row.capped_by:
        return Rate(when, (Block(use.price, Formula(cap)), Block(Decimal(0))))
    return Rate(when, (Block(use.price),))
