"""The charges that follow from customer, capacity and commodity costs."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from basics.figures import rounded
from planning.methods.draft_rates import Drafting, exactly, multiplier, rate
from planning.methods.replacing import put_charges
from planning.methods.sheets import same
from planning.methods.succession import find_predecessor
from planning.methods.tiers import BlockTier, SeasonTier
from planning.methods.water import Costed, Sale
from planning.methods.water_inputs import Class, find_allowances, find_limits
from tariffs.engine.definitions import FactDefinition
from tariffs.engine.facts import METER_SIZE, SEASON
from tariffs.engine.rates import PER_METER, Block, Charge, Kind, Rate, Reach, Season, rates_of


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
        _put_class(result, each, draft)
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


def _put_class(result: Costed, payer: Class, draft: Drafting) -> None:
    inputs, code = result.inputs, draft.class_code(payer.customer_class)
    charges = [_service_charge(result, payer, draft)]
    if sales := [sale for sale in result.sales if sale.buyer is payer]:
        reach = Reach.VOLUME_BILLED if payer.whole_volume else None
        rates = _usage_rates(result, payer, sales)
        usage = Charge(inputs.usage_charge, Kind.USAGE, rates, limits_per=payer.limits_per)
        charges.append(replace(usage, whole_volume_by=reach))
    includes = {size: row.includes for size, row in find_allowances(inputs, code).items()}
    put_charges(draft, inputs, code, charges, result.unit, includes or None)
    if not sales:
        return
    drafted = draft.schedule(code).charge(inputs.usage_charge)
    if drafted and drafted.beyond and not includes:
        draft.notes.append(
            f"“{drafted.beyond}” goes on including water that the study counts as billed, so less "
            "will be recovered. Fill the study from bills, or give its allowances."
        )
    for name, kind, prices in [
        (inputs.zone_charge, Kind.FIXED, [each.service for each in result.zones]),
        (inputs.pumping_charge, Kind.USAGE, [each.pumping for each in result.zones]),
    ]:
        # One that the rates have must not stay, or they would recover its cost twice.
        if any(prices) or (prices and draft.has(payer.customer_class, name)):
            codes = [draft.zone_code(each.zone.zone) for each in result.zones]
            rates = tuple(rate(p, zone=z) for p, z in zip(prices, codes, strict=True))
            draft.put(code, Charge(name, kind, rates), result.unit)


def _service_charge(result: Costed, payer: Class, draft: Drafting) -> Charge:
    inputs, schedule = result.inputs, draft.schedule(draft.class_code(payer.customer_class))
    # A class whose charge already follows another's, as a fire line's may, goes on following it.
    for charge in schedule.charges:
        if charge.kind == Kind.FOLLOWS and same(charge.follows_charge) == same(
            inputs.service_charge
        ):
            return replace(charge, rates=(rate(exactly(100 * payer.service_share)),))
    prices = {s.size: _to_price(result.price_service(payer, s.size)) for s in result.services}
    new = Charge(inputs.service_charge, Kind.FIXED, (), per=PER_METER)
    old = find_predecessor(schedule, new, inputs.replaces)
    if old and any(METER_SIZE not in each.when for each in old.rates):
        # An account whose meter has no size could be billed before, and counts as the first size.
        prices[""] = prices[result.services[0].size]
    return replace(new, rates=tuple(rate(p, meter_size=size) for size, p in prices.items()))


def _to_price(exact: Fraction) -> Decimal:
    return cents if (cents := rounded(exact)) == exact else exactly(exact)


def _usage_rates(result: Costed, payer: Class, sales: Sequence[Sale]) -> tuple[Rate, ...]:
    inputs, code, rows = result.inputs, payer.customer_class, []
    blocks = inputs.blocks_of(payer)
    usual = [block.up_to for block in blocks if block.up_to]
    by_size = {s.size: list(find_limits(inputs, code, s.size)) for s in result.services}
    by_size = {size: own for size, own in by_size.items() if own != usual}
    for sale in sales:
        tier, when = sale.tier, {result.supply.area_fact: sale.area} if sale.area else {}
        when |= {SEASON: tier.season} if isinstance(tier, SeasonTier) else {}
        if not isinstance(tier, BlockTier):
            rows.append((when, Block(sale.price)))
            continue
        for size, limits in (by_size | {"": usual}).items():
            limit = [*limits, None][blocks.index(tier)]
            own = when | ({METER_SIZE: size} if size else {})
            rows.append((own, Block(sale.price, None if limit is None else exactly(limit))))
    return rates_of(rows)
