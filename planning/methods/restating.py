"""A charge in another unit, or for another length of period."""

from collections.abc import Collection
from dataclasses import replace
from decimal import Context, Decimal
from fractions import Fraction

from basics.figures import rounded, trimmed
from tariffs.engine.formula import Amount, Formula, parse_amount
from tariffs.engine.rates import Block, Charge, Kind, Rate

_SIX_DIGITS = Context(6)


def restate(charge: Charge, time: Fraction, size: Fraction, measured: Collection[str]) -> Charge:
    """For a period that is `time` as long, in a unit of which `size` make one of its own.

    `measured` are the facts from the records, which are in the new unit already.
    """

    def restated(block: Block) -> Block:
        if charge.kind == Kind.FIXED:
            return Block(multiply(block.price, time))
        if block.up_to is None:
            return block
        is_measured = isinstance(block.up_to, Formula) and set(measured) & set(block.up_to.names)
        return Block(block.price, multiply(block.up_to, time if is_measured else time * size))

    rates = tuple(Rate(r.when, tuple(map(restated, r.blocks))) for r in charge.rates)
    return replace(charge, rates=rates)


def convert_prices(charge: Charge, size: Fraction) -> Charge:
    """For a unit that is `size` times its own."""

    def converted(block: Block) -> Block:
        if isinstance(block.price, Formula):
            return replace(block, price=multiply(block.price, size))
        exact = Fraction(block.price) * size
        return replace(
            block, price=trimmed(_SIX_DIGITS.divide(*map(Decimal, exact.as_integer_ratio())))
        )

    rates = tuple(Rate(r.when, tuple(map(converted, r.blocks))) for r in charge.rates)
    return replace(charge, rates=rates)


def multiply(amount: Amount, factor: Fraction) -> Amount:
    if factor == 1:
        return amount
    if isinstance(amount, Formula):
        divisor = f" / {factor.denominator}" if factor.denominator > 1 else ""
        return parse_amount(f"({amount}) * {factor.numerator}{divisor}")
    if factor.denominator == 1:
        return amount * factor.numerator
    return trimmed(rounded(Fraction(amount) * factor, 6))
