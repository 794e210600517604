"""What can be wrong with one charge. Each message reads on from the charge's name."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import combinations
from typing import TypeVar

from basics.figures import number_text
from tariffs.engine.facts import (
    ANY,
    BUILT_IN,
    FEE_FACTS,
    FEE_NUMBERS,
    NAME,
    NUMBERS,
    SEASON,
    USAGE,
    as_number,
    comparable,
)
from tariffs.engine.formula import amount_text
from tariffs.engine.rates import (
    FEE_KINDS,
    FEES,
    PER_DAY,
    PER_METER,
    Charge,
    Kind,
    Rate,
    Resolution,
    Schedule,
)

_T = TypeVar("_T", bound=Hashable)
BLOCK_KINDS = frozenset({Kind.USAGE, *FEE_KINDS})
SETTINGS_BY_KIND = {
    "per": {Kind.FIXED, Kind.EXCESS},
    "limits_per": {Kind.USAGE, Kind.THRESHOLD},
    "unit": {Kind.USAGE},
    "above": {Kind.THRESHOLD, Kind.EXCESS},
    "of": {Kind.PERCENT, Kind.MINIMUM},
    "from_block": {Kind.PERCENT},
    "follows_class": {Kind.FOLLOWS},
    "follows_charge": {Kind.FOLLOWS},
    "follows_when": {Kind.FOLLOWS},
    "events": {Kind.FEE, Kind.DEPOSIT},
    "only_when": set(Kind) - {Kind.VALUE},
    "tax": set(Kind) - {Kind.VALUE, *FEE_KINDS},
}


def charge_problems(charge: Charge, schedule: Schedule, resolution: Resolution) -> Iterator[str]:
    position = next(index for index, other in enumerate(schedule.charges) if other is charge)
    earlier = schedule.charges[:position]
    if (charge.kind in FEE_KINDS) != (schedule.customer_class == FEES):
        yield "fees and deposits go in the fee schedule, and nothing else does."
    if not charge.rates:
        yield "there is no price."
    for setting, kinds in SETTINGS_BY_KIND.items():
        if getattr(charge, setting) and charge.kind not in kinds:
            yield f"“{setting.replace('_', ' ')}” does not apply to a {charge.kind} charge."
    yield from _settings(charge, earlier, resolution)
    yield from _facts(charge, earlier, resolution)
    for rate in charge.rates:
        yield from (f"{_for(rate)}{problem}" for problem in _blocks(rate, charge))
    yield from _ambiguous(charge)


def _settings(charge: Charge, earlier: Sequence[Charge], resolution: Resolution) -> Iterator[str]:
    above, billed = charge.above, {other.name for other in earlier if other.kind != Kind.VALUE}
    match charge.kind:
        case Kind.THRESHOLD if above is None or (isinstance(above, Decimal) and above < 0):
            yield "give the usage above which the fee applies."
        case Kind.EXCESS if above is None or charge.per in ("", PER_METER, PER_DAY):
            yield "give the figure that is measured, and the allowance that it is charged above."
        case Kind.PERCENT if not billed:
            yield "a percentage must come after the charges that it is taken of."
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
    for name in sorted(charge.of - billed):
        yield f"it is taken of “{name}”, which is not a charge listed before it."
    if charge.from_block is not None:
        bases = [other for other in earlier if not charge.of or other.name in charge.of]
        most = max((len(rate.blocks) for other in bases for rate in other.rates), default=0)
        if not 1 <= charge.from_block <= most and Kind.FOLLOWS not in {c.kind for c in bases}:
            yield f"the charges that it is taken of have no block {charge.from_block}."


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


def _facts(charge: Charge, earlier: Sequence[Charge], resolution: Resolution) -> Iterator[str]:
    is_fee = charge.kind in FEE_KINDS
    values = [other.key for other in earlier if other.kind == Kind.VALUE]
    numbers = [*(FEE_NUMBERS if is_fee else NUMBERS), *values]
    yield from unknown_numbers(charge.quantities, numbers, resolution)
    choices = {name: fact.choices for name, fact in resolution.facts.items()}
    choices |= dict.fromkeys(FEE_FACTS if is_fee else (), ("yes", "no"))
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
