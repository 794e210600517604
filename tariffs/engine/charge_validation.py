"""What can be wrong with one charge. Each message reads on from the charge's name."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import combinations
from typing import TypeVar

from basics.figures import number_text
from tariffs.engine.charge_order import Stage, belongs_after, find_stage
from tariffs.engine.facts import (
    ANY,
    BUILT_IN,
    FEE_FACTS,
    FEE_NUMBERS,
    NAME,
    NEW_ACCOUNT,
    NUMBERS,
    SEASON,
    USAGE,
    as_number,
    comparable,
)
from tariffs.engine.formula import Amount, Formula, amount_text
from tariffs.engine.rates import (
    FEE_KINDS,
    FEES,
    NO_LINE,
    ON_OTHERS,
    ON_VOLUME,
    PER_DAY,
    PER_METER,
    Charge,
    Kind,
    Rate,
    Resolution,
    Schedule,
    Timing,
)
from tariffs.engine.volume_validation import volume_problems

_T = TypeVar("_T", bound=Hashable)
NO_PRICE = "there is no price."
BLOCK_KINDS = frozenset({Kind.USAGE, *FEE_KINDS})
SETTINGS_BY_KIND = {
    "per": {Kind.FIXED, Kind.EXCESS},
    "limits_per": {Kind.USAGE, Kind.THRESHOLD, Kind.LEAK},
    "unit": set(ON_VOLUME),
    "above": {Kind.THRESHOLD, Kind.EXCESS, Kind.LEAK},
    "of": set(ON_OTHERS),
    "of_services": set(ON_OTHERS),
    "beyond": {Kind.USAGE},
    "whole_volume_by": {Kind.USAGE},
    "volume": set(ON_VOLUME),
    "from_block": {Kind.PERCENT},
    "follows_class": {Kind.FOLLOWS},
    "follows_charge": {Kind.FOLLOWS},
    "follows_when": {Kind.FOLLOWS},
    "events": {Kind.FEE, Kind.DEPOSIT},
    "only_when": set(Kind) - {Kind.VALUE},
    "tax": set(Kind) - {*NO_LINE, *FEE_KINDS},
}
KINDS_BY_TIMING = {
    Timing.PRORATED: set(Kind),
    Timing.IN_FULL: {Kind.FIXED, Kind.USAGE, Kind.MINIMUM, Kind.CAP},
    Timing.IN_ADVANCE: {Kind.FIXED},
}


def charge_problems(charge: Charge, schedule: Schedule, resolution: Resolution) -> Iterator[str]:
    position = next(index for index, other in enumerate(schedule.charges) if other is charge)
    earlier = schedule.charges[:position]
    if (charge.kind in FEE_KINDS) != (schedule.customer_class == FEES):
        yield "fees and deposits go in the fee schedule, and nothing else does."
    if not charge.rates:
        yield NO_PRICE
    for setting, kinds in SETTINGS_BY_KIND.items():
        if getattr(charge, setting) and charge.kind not in kinds:
            yield f"“{setting.replace('_', ' ')}” does not apply to a {charge.kind} charge."
    yield from _settings(charge, earlier, resolution)
    yield from _timing(charge, schedule)
    yield from _others(charge, earlier, schedule)
    yield from volume_problems(charge, schedule, resolution)
    yield from _facts(charge, earlier, schedule, resolution)
    amounts = (a for rate in charge.rates for b in rate.blocks for a in (b.price, b.up_to))
    yield from formula_problems([*amounts, charge.above])
    for rate in charge.rates:
        yield from (f"{_for(rate)}{problem}" for problem in _blocks(rate, charge))
    yield from _ambiguous(charge)


def _settings(charge: Charge, earlier: Sequence[Charge], resolution: Resolution) -> Iterator[str]:
    above, billed = charge.above, {other.name for other in earlier if other.kind not in NO_LINE}
    prices = [b.price for r in charge.rates for b in r.blocks if isinstance(b.price, Decimal)]
    match charge.kind:
        case Kind.THRESHOLD if above is None or (isinstance(above, Decimal) and above < 0):
            yield "give the usage above which the fee applies."
        case Kind.EXCESS if above is None or charge.per in ("", PER_METER, PER_DAY):
            yield "give the figure that is measured, and the allowance that it is charged above."
        case Kind.PERCENT if not billed:
            yield "a percentage must come after the charges that it is taken of."
        case Kind.MULTIPLE if any(price <= 0 for price in prices):
            yield "a multiple must be more than 0, such as 1.5."
        case Kind.CAP if any(price <= 0 for price in prices):
            yield "a cap must be more than $0."
        case Kind.PERCENT if charge.of_services and any(price < -100 for price in prices):
            yield "a discount can't be more than 100%."
        case Kind.FOLLOWS if not (charge.follows_class and charge.follows_charge):
            yield "give the class and the charge that it follows."
        case Kind.FOLLOWS if charge.constant is None:
            yield "give one percentage of the price that it follows."
        case Kind.VALUE if not NAME.fullmatch(charge.key) or charge.key in {
            USAGE,
            *BUILT_IN,
            *(name for name, fact in resolution.facts.items() if fact.default or fact.rule),
        }:
            yield "a value needs a name of plain words, which no fact has."
    if charge.limits_per in (PER_METER, PER_DAY):
        yield "limits can be for each of a fact, but not for each meter or day."
    if charge.from_block is not None:
        bases = [other for other in earlier if not charge.of or other.name in charge.of]
        most = max((len(rate.blocks) for other in bases for rate in other.rates), default=0)
        if not 1 <= charge.from_block <= most and Kind.FOLLOWS not in {c.kind for c in bases}:
            yield f"the charges that it is taken of have no block {charge.from_block}."


def _timing(charge: Charge, schedule: Schedule) -> Iterator[str]:
    if charge.kind not in KINDS_BY_TIMING[charge.timing]:
        yield f"a {charge.kind} charge can't be billed {charge.timing}."
    elif charge.timing == Timing.IN_FULL and charge.per == PER_DAY:
        yield "a charge for each day can't be billed in full."
    elif charge.timing == Timing.IN_ADVANCE and USAGE in schedule.trace_quantities(charge):
        yield "it depends on the water used, so it can't be billed in advance."


def _others(charge: Charge, earlier: Sequence[Charge], schedule: Schedule) -> Iterator[str]:
    """A charge that is on others must find them all."""
    if charge.kind == Kind.MULTIPLE:
        for name in sorted(charge.of - {c.name for c in schedule.charges if charge.multiplies(c)}):
            yield f"it multiplies “{name}”, which is not a charge with a price in dollars."
    else:
        for name in sorted(charge.of - {c.name for c in earlier if c.kind not in NO_LINE}):
            yield f"it is taken of “{name}”, which is not a charge listed before it."
    if charge.kind not in ON_OTHERS or not charge.of_services:
        return
    charged = {
        c.service for c in schedule.charges if c.kind not in NO_LINE and find_stage(c) == Stage.OWN
    }
    if charge.of_services.isdisjoint(charged) and not charge.of:
        named = " and ".join(sorted(charge.of_services))
        yield f"it is on {named}, which this class has no charge for."
    for other in schedule.charges[len(earlier) + 1 :]:
        if belongs_after(charge, other) and (charge.tax or find_stage(other) == Stage.OWN):
            yield f"it is on “{other.name}” too, so it must be listed after that."


def formula_problems(amounts: Iterable[Amount | None]) -> Iterator[str]:
    for amount in dict.fromkeys(amounts):
        if isinstance(amount, Formula) and amount.fault:
            yield f"the formula {amount} {amount.fault}."


def unknown_numbers(
    names: Iterable[str], built_in: Collection[str], resolution: Resolution
) -> Iterator[str]:
    for name in sorted(set(names) - set(built_in)):
        if name in BUILT_IN:
            yield f"the {BUILT_IN[name]} is not a number, so it can't be calculated with."
        elif name not in resolution.facts:
            yield f"{name!r} is not among the resolution's facts, or a value listed before it."
        elif (default := resolution.facts[name].default) and as_number(default) is None:
            yield f"the default of {name} must be a number, not {default!r}."


def _facts(
    charge: Charge, earlier: Sequence[Charge], schedule: Schedule, resolution: Resolution
) -> Iterator[str]:
    is_fee = charge.kind in FEE_KINDS
    values = [other.key for other in earlier if other.kind == Kind.VALUE]
    numbers = [*(FEE_NUMBERS if is_fee else NUMBERS), *values]
    yield from unknown_numbers(charge.quantities, numbers, resolution)
    choices = {name: fact.choices for name, fact in resolution.facts.items()}
    choices |= dict.fromkeys(FEE_FACTS if is_fee else (), ("yes", "no"))
    choices |= {NEW_ACCOUNT: ("yes", "no")} if schedule.on_averages else {}
    choices[SEASON] = tuple(season.name for season in resolution.seasons)
    tests = [pair for rate in charge.rates for pair in rate.when.items()]
    for name, value in dict.fromkeys([*tests, *charge.only_when.items()]):
        allowed = choices.get(name, ())
        if name not in choices and name not in BUILT_IN:
            yield f"{name!r} is not among the resolution's facts."
        elif charge.only_when.get(name) == value == ANY:
            continue
        elif allowed and comparable(name, value) not in {comparable(name, c) for c in allowed}:
            label = resolution.label(name)
            yield f"there is no {label} named {value!r}, only {', '.join(allowed)}."
        elif name in charge.only_when and not allowed and name not in BUILT_IN:
            yield f"list the choices of the fact {name}, so that a mistyped one can't skip it."


def _blocks(rate: Rate, charge: Charge) -> Iterator[str]:
    limits = [block.up_to for block in rate.blocks]
    noun = "block" if charge.kind == Kind.USAGE else "bracket"
    if charge.kind not in BLOCK_KINDS:
        if any(limit is not None for limit in limits):
            yield "give one price, with no blocks: only a usage charge has them."
        elif len(limits) > 1:
            yield "there are two prices."
    elif limits.count(None) > 1:
        yield f"two {noun}s overlap, since neither has an upper limit. Only the last has none."
    elif limits[-1] is not None:
        last = amount_text(limits[-1])
        yield f"nothing is priced above {last}. The last {noun} must have no upper limit."
    else:
        lower = Decimal()
        for upper in (limit for limit in limits if isinstance(limit, Decimal)):
            if upper <= lower:
                yield (
                    f"{noun}s overlap: one that ends at {number_text(upper)} comes after "
                    f"{number_text(lower)} is reached. The limits must rise."
                )
            lower = upper


def _ambiguous(charge: Charge) -> Iterator[str]:
    """Two rates may both fit an account only if one has all of the other's conditions, and more."""
    shapes: dict[frozenset[str], list[Rate]] = {}
    for rate in charge.rates:
        shapes.setdefault(frozenset(rate.when), []).append(rate)
    for rate in repeated(Rate(rate.when, ()) for rate in charge.rates):
        yield f"{_for(rate)}there are two prices."
    if len(shapes) > 30:
        yield "its rates depend on over 30 different sets of facts."
        return
    for one, other in combinations(shapes, 2):
        if one < other or other < one:
            continue
        shared = {frozenset(c for c in r.conditions if c[0] in other): r for r in shapes[one]}
        for rate in shapes[other]:
            if rival := shared.get(frozenset(c for c in rate.conditions if c[0] in one)):
                yield f"an account could fit both {_conditions(rival)} and {_conditions(rate)}."
                return


def _conditions(rate: Rate) -> str:
    return ", ".join(f"{name.replace('_', ' ')} {value}" for name, value in rate.when.items())


def _for(rate: Rate) -> str:
    return f"for {_conditions(rate)}, " if rate.when else ""


def repeated(values: Iterable[_T]) -> list[_T]:
    return [value for value, times in Counter(values).items() if times > 1]
