"""Finds what would make a resolution bill wrongly, before it can bill at all."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from datetime import date
from decimal import Decimal
from itertools import combinations, pairwise
from typing import TypeVar

from tariffs.engine.facts import BUILT_IN, CLASS, NAME, SEASON, as_number, comparable
from tariffs.engine.figures import number_text
from tariffs.engine.rates import PER_DAY, PER_METER, Charge, Kind, Rate, Resolution, Schedule

_T = TypeVar("_T", bound=Hashable)
_RESERVED = {CLASS, PER_DAY, PER_METER, "price", "blocks"}
SETTINGS_BY_KIND = {
    "per": {Kind.FIXED},
    "limits_per": {Kind.USAGE, Kind.THRESHOLD},
    "unit": {Kind.USAGE},
    "above": {Kind.THRESHOLD},
    "of": {Kind.PERCENT},
}


def problems(resolution: Resolution) -> list[str]:
    found = list(_resolution(resolution))
    for schedule in resolution.schedules:
        where = f"Class {schedule.customer_class} from {schedule.effective}"
        found += [f"{where}: {problem}" for problem in _schedule(schedule, resolution)]
        for index, charge in enumerate(schedule.charges):
            earlier = {other.name for other in schedule.charges[:index]}
            found += [
                f"{where}, “{charge.name}”: {p}" for p in _charge(charge, earlier, resolution)
            ]
    return found


def _resolution(resolution: Resolution) -> Iterator[str]:
    terms = resolution.terms
    if not resolution.schedules:
        yield "There is no schedule: add one for each customer class."
    if not 1 <= resolution.months <= 12:
        yield "Rates must be stated for a period of 1 to 12 months."
    if not 700 <= resolution.gallons_per_ccf <= 800:
        yield "A ccf is about 748 gallons: check the gallons per ccf."
    if terms.due_days is not None and terms.due_day_of_next_month is not None:
        yield "Give the due date as a number of days or as a day of the next month, not both."
    if terms.due_day_of_next_month is not None and not 1 <= terms.due_day_of_next_month <= 31:
        yield "The due day of the next month must be from 1 to 31."
    if (terms.due_days or 0) > 365:
        yield "A bill must be due within 365 days."
    if (terms.late_fee or 0) < 0:
        yield "The late fee can't be negative."
    for code, day in _repeated((s.customer_class, s.effective) for s in resolution.schedules):
        yield f"Class {code} has two schedules from {day}."
    for month, number in _repeated((season.month, season.day) for season in resolution.seasons):
        yield f"Two seasons start on {month}/{number}."
    for season in resolution.seasons:
        try:
            date(2001, season.month, season.day)
        except ValueError:
            yield f"Season {season.name} must start on a day that every year has."
    for name in resolution.facts:
        if not NAME.fullmatch(name) or name in _RESERVED:
            yield f"{name!r} can't name a fact. Use lower-case words, such as dwelling_units."


def _schedule(schedule: Schedule, resolution: Resolution) -> Iterator[str]:
    if not schedule.charges:
        yield "there is no charge."
    if schedule.effective < resolution.effective:
        yield f"it starts before the resolution does, on {resolution.effective}."
    for name in _repeated(charge.name for charge in schedule.charges):
        yield f"two charges are named “{name}”."


def _charge(charge: Charge, earlier: set[str], resolution: Resolution) -> Iterator[str]:
    if not charge.rates:
        yield "there is no price."
    for setting, kinds in SETTINGS_BY_KIND.items():
        if getattr(charge, setting) and charge.kind not in kinds:
            yield f"“{setting.replace('_', ' ')}” does not apply to a {charge.kind} charge."
    if charge.kind == Kind.THRESHOLD and (charge.above is None or charge.above < 0):
        yield "give the usage above which the fee applies."
    if charge.kind == Kind.PERCENT and not earlier:
        yield "a percentage must come after the charges that it is taken of."
    for name in sorted(charge.of - earlier):
        yield f"it is a percentage of “{name}”, which is not a charge listed before it."
    for fact in sorted((charge.facts | {charge.limits_per}) - {"", *resolution.facts, *BUILT_IN}):
        yield f"{fact!r} is not among the resolution's facts."
    for fact in sorted(charge.quantities & resolution.facts.keys()):
        if (default := resolution.facts[fact].default) and as_number(default) is None:
            yield f"the default of {fact} must be a number, not {default!r}."
    seasons = {comparable(SEASON, season.name) for season in resolution.seasons}
    for rate in charge.rates:
        season = rate.when.get(SEASON)
        if season and seasons and comparable(SEASON, season) not in seasons:
            yield f"the resolution has no season named {season!r}."
        yield from (f"{_for(rate)}{problem}" for problem in _blocks(rate, charge))
    yield from _ambiguous(charge)


def _blocks(rate: Rate, charge: Charge) -> Iterator[str]:
    limits = [block.up_to for block in rate.blocks]
    if charge.kind != Kind.USAGE:
        if limits != [None]:
            yield "give one price, with no blocks: only a usage charge has them."
    elif limits.count(None) != 1 or limits[-1] is not None:
        yield "the last block, and no other, must have no upper limit."
    else:
        for lower, upper in pairwise(
            [Decimal(), *(limit for limit in limits if limit is not None)]
        ):
            if upper <= lower:
                yield f"block limits must rise, but one of {number_text(upper)} follows {lower}."


def _ambiguous(charge: Charge) -> Iterator[str]:
    """Two rates may both fit an account only if one has all of the other's conditions, and more."""
    shapes: dict[frozenset[str], list[Rate]] = {}
    for rate in charge.rates:
        shapes.setdefault(frozenset(rate.when), []).append(rate)
    for rate in _repeated(Rate(rate.when, ()) for rate in charge.rates):
        yield f"{_for(rate)}there are two prices."
    for one, other in combinations(shapes, 2):
        if one < other or other < one:
            continue
        shared = {frozenset(c for c in r.conditions if c[0] in other): r for r in shapes[one]}
        for rate in shapes[other]:
            if rival := shared.get(frozenset(c for c in rate.conditions if c[0] in one)):
                yield f"an account could fit both {_conditions(rival)} and {_conditions(rate)}."
                return


def _conditions(rate: Rate) -> str:
    return ", ".join(f"{name} {value}" for name, value in rate.when.items())


def _for(rate: Rate) -> str:
    return f"for {_conditions(rate)}, " if rate.when else ""


def _repeated(values: Iterable[_T]) -> list[_T]:
    return [value for value, times in Counter(values).items() if times > 1]
