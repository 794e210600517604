"""The charges that follow from customer, capacity and commodity costs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from basics.figures import rounded
from planning.methods.draft_rates import Drafting, exactly, multiplier, rate
from planning.methods.sheets import same
from planning.methods.tiers import BlockTier, SeasonTier
from planning.methods.water import Costed, Sale
from planning.methods.water_inputs import Class
from tariffs.engine.definitions import FactDefinition
from tariffs.engine.facts import SEASON
from tariffs.engine.rates import PER_METER, Block, Charge, Kind, Rate, Season, rates_of


def draft_water(result: Costed, draft: Drafting) -> None:
    inputs, supply = result.inputs, result.supply
    if supply.areas:
        label, areas = supply.area_fact.replace("_", " "), tuple(supply.served)
        draft.define(supply.area_fact, FactDefinition(label, choices=areas))
    if any(each.seasonal for each in inputs.classes):
        draft.seasons = tuple(sorted(Season(*each.starts, each.season) for each in inputs.seasons))
    for each in inputs.classes:
        if each.limits_per:
            draft.define(each.limits_per, multiplier(each.limits_per))
        for charge in _charges(result, each, draft):
            draft.put(each.customer_class, charge, result.unit)
    main = next(area for area, source in supply.served.items() if not source)
    for row, follows, price, _ in result.recycled:
        if follows is None or not row.share:
            charge = Charge(inputs.recycled_charge, Kind.USAGE, (rate(price),))
            draft.put(row.customer_class, charge, result.unit if follows else "af")
            continue
        for name, followed, when in [
            (inputs.service_charge, inputs.service_charge, {}),
            (inputs.recycled_charge, inputs.usage_charge, {supply.area_fact: main} if main else {}),
        ]:
            charge = Charge(
                name,
                Kind.FOLLOWS,
                (rate(exactly(100 * row.share)),),
                follows_class=draft.class_code(follows.customer_class),
                follows_charge=followed,
                follows_when=when,
            )
            draft.put(row.customer_class, charge)


def _charges(result: Costed, payer: Class, draft: Drafting) -> Iterator[Charge]:
    inputs = result.inputs
    # A class whose charge already follows another's, as a fire line's may, goes on following it.
    follows = [
        charge
        for code, charge in draft.charges()
        if same(code) == same(payer.customer_class) and charge.kind == Kind.FOLLOWS
        if same(charge.follows_charge) == same(inputs.service_charge)
    ]
    if follows:
        yield replace(follows[0], rates=(rate(exactly(100 * payer.service_share)),))
    else:
        rates = tuple(
            rate(_part(each.price, payer.service_share), meter_size=each.size)
            for each in result.services
        )
        yield Charge(inputs.service_charge, Kind.FIXED, rates, per=PER_METER)
    if not (sales := [sale for sale in result.sales if sale.buyer is payer]):
        return
    rates = _usage_rates(sales, result.supply.area_fact)
    yield Charge(inputs.usage_charge, Kind.USAGE, rates, limits_per=payer.limits_per)
    for name, kind, prices in [
        (inputs.zone_charge, Kind.FIXED, [each.service for each in result.zones]),
        (inputs.pumping_charge, Kind.USAGE, [each.pumping for each in result.zones]),
    ]:
        # One that the rates have must not stay, or they would recover its cost twice.
        if any(prices) or (prices and draft.has(payer.customer_class, name)):
            codes = [draft.zone_code(each.zone.zone) for each in result.zones]
            yield Charge(
                name, kind, tuple(rate(p, zone=z) for p, z in zip(prices, codes, strict=True))
            )


def _part(price: Decimal, share: Fraction) -> Decimal:
    exact = Fraction(price) * share
    return cents if (cents := rounded(exact)) == exact else exactly(exact)


def _usage_rates(sales: Sequence[Sale], area_fact: str) -> tuple[Rate, ...]:
    rows = []
    for sale in sales:
        tier, when = sale.tier, {area_fact: sale.area} if sale.area else {}
        when |= {SEASON: tier.season} if isinstance(tier, SeasonTier) else {}
        limit = tier.up_to if isinstance(tier, BlockTier) else None
        rows.append((when, Block(sale.price, None if limit is None else exactly(limit))))
    return rates_of(rows)
