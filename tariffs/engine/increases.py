"""Raising prices by a percentage."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from basics.figures import rounded
from tariffs.engine.formula import Amount
from tariffs.engine.rates import PERCENT_KINDS, Charge, Kind, Schedule


def can_rise(charge: Charge) -> bool:
    """Percentages and formulas already move with what they are taken from."""
    prices = (block.price for rate in charge.rates for block in rate.blocks)
    return charge.kind not in {*PERCENT_KINDS, Kind.VALUE} and any(
        isinstance(price, Decimal) for price in prices
    )


def raised(schedule: Schedule, percents: Mapping[str, Decimal]) -> Schedule:
    """`percents` is by the name of the charge."""
    return replace(
        schedule,
        charges=tuple(
            _charge(charge, percents[charge.name])
            if charge.name in percents and can_rise(charge)
            else charge
            for charge in schedule.charges
        ),
    )


def _charge(charge: Charge, percent: Decimal) -> Charge:
    rates = (
        replace(rate, blocks=tuple(replace(b, price=_price(b.price, percent)) for b in rate.blocks))
        for rate in charge.rates
    )
    return replace(charge, rates=tuple(rates))


def _price(price: Amount, percent: Decimal) -> Amount:
    """Rounded to the cent, or to as many places as the old price has."""
    if not isinstance(price, Decimal):
        return price
    places = max(2, len(f"{price:f}".partition(".")[2]))
    return rounded(Fraction(price) * (100 + Fraction(percent)) / 100, places)
