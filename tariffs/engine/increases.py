"""Raising prices by a percentage."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from basics.figures import dollars, rounded, trimmed
from tariffs.engine.formula import Amount, Formula, as_formula
from tariffs.engine.formula_prices import Prices, is_number
from tariffs.engine.rates import PERCENT_KINDS, Charge, Kind, Schedule


def can_rise(charge: Charge) -> bool:
    """Whether its prices are dollars. A percentage or a multiple moves with what it is taken of."""
    return charge.kind not in {*PERCENT_KINDS, Kind.MULTIPLE, Kind.VALUE}


def percents_by_charge(schedule: Schedule, by_service: Mapping[str, Decimal]) -> dict[str, Decimal]:
    """What `raised` needs, to give each service its percentage. Taxes are not a service's own."""
    return {
        charge.name: by_service[charge.service]
        for charge in schedule.charges
        if can_rise(charge) and not charge.tax and charge.service in by_service
    }


def raised(
    schedule: Schedule, percents: Mapping[str, Decimal], *, formulas: bool = True
) -> Schedule:
    """The schedule with higher prices. `percents` is by the name of the charge.

    A formula rises by the prices in it, or else is multiplied as a whole. `not_raised` names
    what stays.
    """
    prices, rising = Prices(schedule), _rising(schedule, percents)
    values = _rising_values(schedule, rising) if formulas else {}

    def higher(price: Amount, percent: Decimal) -> Amount:
        if isinstance(price, Decimal):
            return _raise_number(price, percent)
        if not formulas:
            return price
        return prices.replace(price, lambda part: _raise_part(part, percent, values))

    def reprice(charge: Charge) -> Charge:
        percent = values.get(charge.key) if charge.kind == Kind.VALUE else rising.get(charge.name)
        if percent is None:
            return charge
        rates = (
            replace(r, blocks=tuple(replace(b, price=higher(b.price, percent)) for b in r.blocks))
            for r in charge.rates
        )
        return replace(charge, rates=tuple(rates))

    return replace(schedule, charges=tuple(map(reprice, schedule.charges)))


def not_raised(schedule: Schedule, percents: Mapping[str, Decimal]) -> dict[str, str]:
    """By name, each chosen charge of which `raised` leaves a price as it is, with a sentence."""
    prices, rising, left = Prices(schedule), _rising(schedule, percents), {}
    for charge in schedule.charges:
        if not (percent := rising.get(charge.name)):
            continue
        own = dict.fromkeys(n for price in _prices(charge) for n in prices.find_given(price))
        numbers = (
            Decimal(part.head)
            for price in _prices(charge)
            for part in prices.find(price)
            if is_number(part)
        )
        if own:
            names = " and ".join(f"“{name.replace('_', ' ')}”" for name in own)
            left[charge.name] = (
                f"“{charge.name}” is not raised where its price comes from {names}, "
                "which is not in these rates but entered on an account."
            )
        elif small := [n for n in numbers if n and _raise_number(n, percent) == n]:
            left[charge.name] = (
                f"“{charge.name}” is not raised where its price is {dollars(small[0])}, "
                "since that rounds back to the same figure."
            )
    return left


def _rising(schedule: Schedule, percents: Mapping[str, Decimal]) -> dict[str, Decimal]:
    return {
        c.name: percents[c.name] for c in schedule.charges if can_rise(c) and c.name in percents
    }


def _rising_values(schedule: Schedule, rising: Mapping[str, Decimal]) -> dict[str, Decimal]:
    """The values that rise themselves: those used only as prices, and all at one percentage."""
    if not schedule.values:
        return {}
    prices, values = Prices(schedule), {}
    mentions = Counter(_mentions(schedule))
    as_price: dict[str, list[Decimal]] = defaultdict(list)
    # A value is listed before all that use it.
    for charge in reversed(schedule.charges):
        if charge.kind == Kind.VALUE:
            uses = as_price[charge.key]
            if len(uses) == mentions[charge.key] and len(set(uses)) == 1:
                values[charge.key] = uses[0]
        percent = values.get(charge.key) if charge.kind == Kind.VALUE else rising.get(charge.name)
        if percent is not None:
            for part in (part for price in _prices(charge) for part in prices.find(price)):
                as_price[_unscaled(part)[1].name].append(percent)
    return values


def _prices(charge: Charge) -> list[Formula]:
    return [as_formula(block.price) for rate in charge.rates for block in rate.blocks]


def _mentions(schedule: Schedule) -> Iterator[str]:
    """Each name, as often as the schedule uses it."""
    waiting: list[Amount | None] = [schedule.volume]
    for charge in schedule.charges:
        yield from (charge.per, charge.limits_per, charge.volume.average if charge.volume else "")
        waiting += [a for rate in charge.rates for b in rate.blocks for a in (b.price, b.up_to)]
        waiting.append(charge.above)
    while waiting:
        if isinstance(amount := waiting.pop(), Formula):
            yield amount.name
            waiting += amount.parts


def _raise_part(part: Formula, percent: Decimal, values: Mapping[str, Decimal]) -> Formula:
    if is_number(part):
        return Formula(f"{_raise_number(Decimal(part.head), percent):f}")
    scale, rest = _unscaled(part)
    if rest.name in values or not percent:
        return part
    scale = trimmed(rounded(Fraction(scale) * (100 + Fraction(percent)) / 100, 6))
    return _prefix(Formula(f"{scale:f}%"), rest)


def _unscaled(part: Formula) -> tuple[Decimal, Formula]:
    """The percentage that a product starts with, and the rest, so that increases don't pile up."""
    if part.head in ("*", "/"):
        first, second = part.parts
        if part.head == "*" and first.head.endswith("%"):
            return Decimal(first.head.removesuffix("%")), second
        scale, rest = _unscaled(first)
        return scale, Formula(part.head, (rest, second))
    return Decimal(100), part


def _prefix(factor: Formula, part: Formula) -> Formula:
    """Multiplies at the front of a product, where it needs no brackets."""
    if part.head in ("*", "/"):
        return Formula(part.head, (_prefix(factor, part.parts[0]), part.parts[1]))
    return Formula("*", (factor, part))


def _raise_number(price: Decimal, percent: Decimal) -> Decimal:
    """Rounded to the cent, or to as many places as the old price has."""
    places = max(2, len(f"{price:f}".partition(".")[2]))
    return rounded(Fraction(price) * (100 + Fraction(percent)) / 100, places)
