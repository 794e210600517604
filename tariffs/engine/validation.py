"""Finds what would make a resolution bill wrongly, before it can bill at all."""

from collections.abc import Iterator
from datetime import date

from tariffs.engine.charge_validation import (
    charge_problems,
    formula_problems,
    repeated,
    unknown_numbers,
)
from tariffs.engine.definitions import FactDefinition, Method
from tariffs.engine.errors import RateError
from tariffs.engine.examples import outcomes
from tariffs.engine.facts import CLASS, FEE_FACTS, FEE_NUMBERS, NAME, NUMBERS, comparable
from tariffs.engine.formula import names_in
from tariffs.engine.rates import FEES, PER_DAY, PER_METER, Kind, Resolution, Schedule
from tariffs.engine.tariff import Tariff
from tariffs.engine.terms_validation import list_terms_problems

MOST_CHARGES = 100
# Besides the built-in facts, these are keys of a rate in the rate file, or columns of a case.
_RESERVED = {CLASS, PER_DAY, PER_METER, *NUMBERS, *FEE_FACTS, *FEE_NUMBERS, "price", "blocks"}
_RESERVED |= {"brackets", "id", "rates", "unit", "start", "end", "issued", "months"}


def problems(resolution: Resolution) -> list[str]:
    """Those that show in the resolution by itself."""
    found = list(_resolution(resolution))
    for schedule in resolution.schedules:
        found += schedule_problems(schedule, resolution)
    return found


def schedule_problems(schedule: Schedule, resolution: Resolution) -> list[str]:
    where = f"{_whose(schedule.customer_class)} from {schedule.effective}"
    found = [f"{where}: {problem}" for problem in _schedule(schedule, resolution)]
    for charge in schedule.charges[:MOST_CHARGES]:
        own = charge_problems(charge, schedule, resolution)
        found += [f"{where}, “{charge.name}”: {problem}" for problem in own]
    return found


def tariff_problems(adopted: Tariff, resolution: Resolution) -> list[str]:
    """All that stands in the way of adopting it beside the other resolutions."""
    if found := problems(resolution):
        return found
    tariff = adopted.including(resolution)
    own = {schedule.customer_class for schedule in resolution.schedules}
    for day in sorted(day for day in tariff.dates if day >= resolution.effective):
        for code in tariff.classes:
            found += _broken_links(tariff, code, day, own)
    for transition in resolution.transitions:
        if not tariff.steps(transition.billed_as):
            found.append(f"The transition bills as {transition.billed_as}, which has no rates.")
    for _, wording, fault in outcomes(tariff, resolution):
        found += [f"Worked example “{wording}”: {fault}"] if fault else []
    return list(dict.fromkeys(found))


def can_name_fact(name: str) -> bool:
    return bool(NAME.fullmatch(name)) and name not in _RESERVED and len(name) <= 60


def _broken_links(tariff: Tariff, code: str, day: date, changed: set[str]) -> Iterator[str]:
    """A charge that follows another may be broken from either end."""
    begun = [step for step in tariff.steps(code) if step.schedule.effective <= day]
    if not begun or day >= (begun[-1].resolution.repealed or date.max):
        return
    followed = {c.follows_class for c in begun[-1].schedule.charges if c.kind == Kind.FOLLOWS}
    if followed and changed & {code, *followed}:
        try:
            tariff.in_force(code, day, day)
        except RateError as error:
            yield str(error)


def _whose(code: str) -> str:
    return "Fees" if code == FEES else f"Class {code}"


def _resolution(resolution: Resolution) -> Iterator[str]:
    if not resolution.schedules:
        yield "There is no schedule: add one for each customer class."
    if not 1 <= resolution.months <= 12:
        yield "Rates must be stated for a period of 1 to 12 months."
    if not 700 <= resolution.gallons_per_ccf <= 800:
        yield "A ccf is about 748 gallons: check the gallons per ccf."
    yield from (problem for _, problem in list_terms_problems(resolution.terms))
    if resolution.rounding and resolution.rounding.to <= 0:
        yield "Usage must be rounded to more than 0, such as to 1,000 gallons."
    for code, day in repeated((s.customer_class, s.effective) for s in resolution.schedules):
        yield f"{_whose(code)}: two schedules start on {day}."
    for month, number in repeated((season.month, season.day) for season in resolution.seasons):
        yield f"Two seasons start on {month}/{number}."
    for season in resolution.seasons:
        try:
            date(2001, season.month, season.day)
        except (ValueError, OverflowError):
            yield f"Season {season.name} must start on a day that every year has."
    for name, fact in resolution.facts.items():
        if not can_name_fact(name):
            yield f"{name!r} can't name a fact. Use lower-case words, such as dwelling_units."
        yield from (f"The fact {name}: {problem}" for problem in _fact(name, fact, resolution))
    for transition in resolution.transitions:
        if transition.billed_as == transition.customer_class:
            yield f"The transition of class {transition.billed_as} must bill as another class."


def _fact(name: str, fact: FactDefinition, resolution: Resolution) -> Iterator[str]:
    choices = {comparable(name, choice) for choice in fact.choices}
    if choices and fact.default and comparable(name, fact.default) not in choices:
        yield f"its default, {fact.default}, is not one of its choices."
    if fact.at_most and (fact.at_most not in resolution.facts or fact.at_most == name):
        yield f"its limit, {fact.at_most!r}, is not another of the resolution's facts."
    if rule := fact.rule:
        if fact.choices or fact.contract:
            yield "one that is worked out from records can't have choices, or be in a contract."
        if rule.lowest is not None and not (
            rule.method == Method.AVERAGE and 1 <= rule.lowest <= rule.length
        ):
            yield f"only an average takes the lowest months, and from 1 to {rule.length} of them."
        if rule.for_months != 1 and not (rule.is_yearly and 1 <= rule.for_months <= 12):
            yield "only an average or a percentile is for a number of months, from 1 to 12."
        if (rule.percentile is None) == (rule.method == Method.PERCENTILE):
            yield "give a percentile if, and only if, it is worked out as one."
        if not 0 <= (rule.percentile or 0) <= 100:
            yield "the percentile must be from 0 to 100."


def _schedule(schedule: Schedule, resolution: Resolution) -> Iterator[str]:
    if not schedule.charges:
        yield "there is no charge."
    if len(schedule.charges) > MOST_CHARGES:
        yield f"there are over {MOST_CHARGES} charges."
    if schedule.effective < resolution.effective:
        yield f"it starts before the resolution does, on {resolution.effective}."
    if schedule.months is not None and not 1 <= schedule.months <= 12:
        yield "rates must be stated for a period of 1 to 12 months."
    for key in repeated(charge.key or charge.name for charge in schedule.charges):
        name = next(c.name for c in schedule.charges if (c.key or c.name) == key)
        yield f"two charges are named “{name}”."
    yield from formula_problems([schedule.volume])
    yield from unknown_numbers(names_in(schedule.volume), {*NUMBERS, *schedule.values}, resolution)
