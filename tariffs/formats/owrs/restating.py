"""Restates a charge with only what OWRS has: prices, tiers and maps. Its bills stay the same."""

from dataclasses import replace
from decimal import Decimal
from itertools import product

from tariffs.engine.facts import ANY, comparable
from tariffs.engine.formula import Formula
from tariffs.engine.rates import PER_METER, Block, Charge, Kind, Rate
from tariffs.engine.tariff import Step
from tariffs.engine.volume_rules import VolumeRule

_MOST_CASES = 64
_NO_FORM = {
    Kind.THRESHOLD: "is a flat fee above a threshold",
    Kind.MINIMUM: "is a minimum",
    Kind.CAP: "is a cap",
    Kind.MULTIPLE: "is a multiple of other prices",
    Kind.EXCESS: "is charged on an excess",
}


class Beyond(Exception):
    """OWRS has no way to say it."""


def restate(charge: Charge, step: Step) -> Charge:
    """Raises Beyond, with a reason that reads on from the charge's name."""
    if charge.kind in _NO_FORM:
        raise Beyond(_NO_FORM[charge.kind])
    if charge.from_block:
        raise Beyond("is a percentage of only some blocks")
    if charge.whole_volume_by:
        raise Beyond("prices the whole volume at the block reached")
    if charge.volume:
        charge = _scale_prices(charge, charge.volume)
    if fixed := step.schedule.charge(charge.beyond) if charge.beyond else None:
        charge = _add_free_block(charge, fixed)
    return _add_zero_prices(charge, step) if charge.only_when else charge


def _scale_prices(charge: Charge, rule: VolumeRule) -> Charge:
    """A price on 90% of the water is 90% of that price on all of it."""
    if rule.average:
        raise Beyond("is on an average, not on the water used")
    has_limits = charge.beyond or any(len(rate.blocks) > 1 for rate in charge.rates)
    if rule.at_most is not None or (rule.percent != 100 and (has_limits or rule.rounded)):
        raise Beyond("is on only some of the water used")
    if rule.percent == 100:
        return charge

    def scale(block: Block) -> Block:
        if isinstance(block.price, Decimal):
            return Block(block.price * rule.percent / 100)
        return Block(Formula("*", (block.price, Formula(f"{rule.percent:f}%"))))

    return replace(charge, rates=tuple(Rate(r.when, (scale(r.blocks[0]),)) for r in charge.rates))


def _add_free_block(charge: Charge, fixed: Charge) -> Charge:
    """The water that a minimum includes becomes a first tier at no charge."""
    limits = [block.up_to for rate in charge.rates for block in rate.blocks]
    if (
        fixed.only_when
        or fixed.per not in ("", PER_METER)
        or any(isinstance(x, Formula) for x in limits)
    ):
        raise Beyond("starts beyond water that differs from account to account")
    allowances = [(rate.when, rate.blocks[0].includes or Decimal()) for rate in fixed.rates]
    if len({included for _, included in allowances}) == 1:
        allowances = [({}, allowances[0][1])]
    rates = []
    for (when, included), rate in product(allowances, charge.rates):
        if all(comparable(n, v) == comparable(n, rate.when.get(n, v)) for n, v in when.items()):
            paid = (
                b for b in rate.blocks if not isinstance(b.up_to, Decimal) or b.up_to > included
            )
            free = [Block(Decimal(0), included)] if included else []
            rates.append(Rate({**when, **rate.when}, (*free, *paid)))
    return replace(charge, rates=tuple(rates))


def _add_zero_prices(charge: Charge, step: Step) -> Charge:
    """A charge for some accounts has a price of zero for the others."""
    facts, rates = step.resolution.facts, list(charge.rates)
    for name, wanted in charge.only_when.items():
        choices = facts[name].choices if name in facts and wanted != ANY else ()
        if not choices or name in charge.conditions or len(rates) * len(choices) > _MOST_CASES:
            raise Beyond("applies only to some accounts")
        rates = [
            Rate(
                {**rate.when, name: choice},
                rate.blocks
                if comparable(name, choice) == comparable(name, wanted)
                else tuple(replace(block, price=Decimal(0)) for block in rate.blocks),
            )
            for rate, choice in product(rates, choices)
        ]
    return replace(charge, rates=tuple(rates), only_when={})
