"""Prices a fee, a deposit, or the days of a daily fee."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from fractions import Fraction
from itertools import groupby

from basics.figures import dollars, rounded
from basics.phrases import (
    join_phrases,
)
from tariffs.engine import wordings
from tariffs.engine.errors import RateError
from tariffs.engine.facts import COST, FIRST_IN_YEAR, SEASON, SHUT_OFF
from tariffs.engine.formula import Formula
from tariffs.engine.items import Item, describe, line_of
from tariffs.engine.lines import Line
from tariffs.engine.period import Period
from tariffs.engine.rates import Charge, Kind
from tariffs.engine.scope import Scope
from tariffs.engine.segments import Segment
from tariffs.engine.tariff import Tariff


def inputs(fee: Charge) -> list[str]:
    """The facts that its amount depends on."""
    bracketed = any(len(rate.blocks) > 1 for rate in fee.rates)
    return sorted(fee.facts | ({COST} if bracketed else set()))


def price_fee(
    tariff: Tariff, name: str, day: date, facts: Mapping[str, str], quantity: int = 1
) -> Line | None:
    """One day of a daily fee. None if the facts say that the fee does not apply."""
    return _line(tariff, name, day, facts, quantity, None)


def price_days(
    tariff: Tariff, name: str, start: date, end: date, facts: Mapping[str, str], quantity: int = 1
) -> list[Line]:
    """A line for each fee schedule in force from `start` up to `end`."""
    days = [start, *sorted(day for day in tariff.dates if start < day < end)]
    firsts = [next(same) for _, same in groupby(days, lambda day: id(tariff.fees(day)))]
    pairs = zip(firsts, [*firsts[1:], end], strict=True)
    lines = (_line(tariff, name, first, facts, quantity, last) for first, last in pairs)
    return [line for line in lines if line]


def _line(
    tariff: Tariff, name: str, day: date, facts: Mapping[str, str], quantity: int, end: date | None
) -> Line | None:
    step = tariff.fees(day)
    fee = step.schedule.charge(name) if step else None
    if not (step and fee) or (end and fee.kind != Kind.DAILY_FEE):
        unknown = wordings.NO_DAILY_FEE if end else wordings.NO_FEE
        raise RateError(unknown(fee=name, date=str(day)))
    resolution, whole = step.resolution, Fraction(1)
    season = {SEASON: resolution.season_on(day)} if resolution.seasons else {}
    known = {SHUT_OFF: "no", **resolution.defaults, **season, **facts}
    segment = Segment(Period({}), step, known, None, day, end, whole, whole)
    scope = Scope(segment)
    if not scope.applies(fee):
        return None
    if quantity > 1 and FIRST_IN_YEAR in fee.facts and known.get(FIRST_IN_YEAR) == "yes":
        raise scope.error(fee, wordings.FIRST_ALONE())
    rate = scope.rate(fee)
    bracket = next(
        block
        for block in rate.blocks
        if block.up_to is None or scope.number(COST, fee) < scope.figure(block.up_to, fee)
    )
    description, price = describe(fee, rate, scope), scope.price(bracket.price, fee)
    if isinstance(formula := bracket.price, Formula):
        price = rounded(scope.figure(formula, fee))
        if formula.parts:
            worked = formula.worked({name: scope.number(name, fee) for name in formula.names})
            description = join_phrases(": ", [description, worked])
    if price < 0:
        raise scope.error(fee, wordings.BELOW_ZERO(amount=dollars(price)))
    if end is None:
        return line_of(Item(description, Fraction(quantity), "", price), fee, segment)
    line = line_of(
        Item(description, Fraction(quantity), "", price, Fraction((end - day).days)), fee, segment
    )
    return replace(line, share_unit="day")
