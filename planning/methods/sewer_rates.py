"""The charges that follow from sewer costs."""

from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal

from planning.methods.draft_rates import Drafting, multiplier, rate
from planning.methods.present_rates import find_sewer_service
from planning.methods.replacing import put_charges
from planning.methods.sewer import Sewer, SewerCosted, SewerUse
from planning.methods.sheets import same
from planning.methods.succession import find_predecessor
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
    service = find_sewer_service(draft.adopted)
    only_when = {inputs.sewer_fact: "yes"} if inputs.sewer_fact else {}

    def make(name: str, kind: Kind, rates: Iterable[Rate], per: str = "") -> Charge:
        return Charge(name, kind, tuple(rates), only_when, per, service=service)

    codes = [*(row.customer_class for row in inputs.connections)]
    codes += [row.customer_class for row in inputs.users]
    for key, code in {same(code): code for code in codes}.items():
        charges = []
        if own := [(row, p) for row, p in result.fixed if same(row.customer_class) == key]:
            rates = (rate(price, meter_size=row.size) for row, price in own)
            charges.append(make(inputs.service_charge, Kind.FIXED, rates, own[0][0].per))
        if uses := [use for use in result.uses if same(use.row.customer_class) == key]:
            usage = make(inputs.usage_charge, Kind.USAGE, ())
            old = find_predecessor(draft.find_old(draft.class_code(code)), usage, inputs.replaces)
            average = old.volume.average if old and old.volume else ""
            charges.append(replace(usage, rates=tuple(_usage_rate(use, average) for use in uses)))
        put_charges(draft, inputs, code, charges, result.unit)
        if stations := inputs.lift_stations:
            prices = {NO_STATION: Decimal("0.00"), **{row.station: row.price for row in stations}}
            rates = (rate(price, lift_station=name) for name, price in prices.items())
            draft.put(code, make(inputs.lift_charge, Kind.FIXED, rates))


def _usage_rate(use: SewerUse, average: str) -> Rate:
    """`average` is the fact that the charge is on already, which then needs no cap."""
    when = {STRENGTH: use.row.strength} if use.row.strength else {}
    if (cap := use.row.capped_by) not in ("", average):
        return Rate(when, (Block(use.price, Formula(cap)), Block(Decimal(0))))
    return Rate(when, (Block(use.price),))
