"""Puts a study's prices into the rates in force, to make a draft resolution."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from dateutil.relativedelta import relativedelta

from basics.figures import capitalized, rounded, trimmed
from planning.methods.present_rates import find_base_day, find_steps, read_includes
from planning.methods.restating import convert_prices, restate
from planning.methods.sheets import same
from planning.methods.succession import find_losses, include, inherit
from tariffs.engine.charge_order import place
from tariffs.engine.definitions import FactDefinition
from tariffs.engine.errors import RateError
from tariffs.engine.facts import SEASON
from tariffs.engine.formula import Amount
from tariffs.engine.increases import can_rise, not_raised, raised
from tariffs.engine.rates import Block, Charge, Kind, Rate, Resolution, Schedule, Season
from tariffs.engine.tariff import Step, Tariff
from tariffs.engine.units import ratio

# A year's percentage for each of a schedule's charges that rises.
Increase = Callable[[Schedule], Mapping[str, Decimal]]


class Rival(NamedTuple):
    """An old charge that a part's new ones may be meant to replace."""

    part: str
    name: str
    # It is for the same service, so customers would pay twice if it stayed by mistake.
    is_likely: bool


def rate(price: Amount, **when: str) -> Rate:
    """A condition with no value is left out."""
    return Rate({name: value for name, value in when.items() if value}, (Block(price),))


def exactly(number: Fraction) -> Decimal:
    """For a figure that was typed."""
    return trimmed(rounded(number, 20))


def multiplier(name: str) -> FactDefinition:
    return FactDefinition(name.replace("_", " "), "1")


class Drafting:
    """The draft has only the classes that are touched. Their other charges stay as they are."""

    def __init__(self, adopted: Tariff, effective: date, unit: str) -> None:
        self.adopted, self.effective = adopted, effective
        self.classes, self.zones = dict(adopted.classes), dict(adopted.zones)
        self._in_force = find_steps(adopted, effective)
        names = {step.resolution.name for step in self._in_force.values()}
        self._base = max(
            (each for each in reversed(adopted.resolutions) if each.name in names),
            key=lambda each: each.effective,
            default=Resolution("", effective, unit, ()),
        )
        self._schedules: dict[str, Schedule] = {}
        self._facts: dict[str, FactDefinition] = {}
        # By class and name: the charges that the study priced, and those that its plan raised.
        self._priced: set[tuple[str, str]] = set()
        self._raised: set[tuple[str, str]] = set()
        # Those that may have new names, but take the place of others.
        self._heirs: set[tuple[str, str]] = set()
        self._years: list[Increase] = []
        self._rivals: list[tuple[str, Rival]] = []
        # By what happened to a charge, the classes in which it did.
        self.losses: dict[str, list[str]] = {}
        self.seasons: tuple[Season, ...] = ()
        self.illustrative = False
        self.notes: list[str] = []

    def charges(self) -> Iterator[tuple[str, Charge]]:
        """Every class's, as they now stand."""
        for code in self._in_force | self._schedules:
            yield from ((code, charge) for charge in self.schedule(code).charges)

    def has(self, typed: str, name: str) -> bool:
        return self.schedule(self.class_code(typed)).charge(name) is not None

    def unit_of(self, code: str, charge: Charge) -> str:
        return charge.unit or self.schedule(code).unit

    def class_code(self, typed: str) -> str:
        return _coded(self.classes, typed, capitalized(typed.replace("-", " ").replace("_", " ")))

    def zone_code(self, typed: str) -> str:
        return _coded(self.zones, typed, f"Zone {typed}" if typed.isdigit() else capitalized(typed))

    def define(self, name: str, fact: FactDefinition) -> None:
        """Where the rates already have the fact, they only gain its choices."""
        self._facts[name] = _merged(self._facts.get(name), fact)

    def start(self, typed: str, unit: str, months: int) -> None:
        """A class that has no rates yet is to be stated in this unit and period."""
        if (code := self.class_code(typed)) not in self._in_force | self._schedules:
            self._schedules[code] = Schedule(code, self.effective, (), unit, months)

    def put(self, typed: str, charge: Charge, unit: str = "", months: int = 1) -> None:
        """In place of the class's charge of that name. It is stated in `unit`, for `months`."""
        schedule = self.schedule(code := self.class_code(typed))
        charge = self._restated(charge, unit or schedule.unit, months, schedule)
        charge = replace(charge, illustrative=self.illustrative)
        self._schedules[code] = schedule
        if old := schedule.charge(charge.name):
            charge = replace(inherit(self._in_unit_of(old, charge, schedule), old), name=old.name)
            if charge.kind == Kind.FIXED and (included := read_includes(old)):
                charge = include(charge, included)
            self.reprice(code, charge)
            for loss in find_losses(old, charge, self._base):
                self.losses.setdefault(f"“{old.name}” {loss}", []).append(self.classes[code])
        else:
            self._schedules[code] = replace(schedule, charges=place(schedule.charges, charge))
            self._priced.add((code, charge.name))

    def rearrange(self, schedule: Schedule, renamed: Mapping[str, str]) -> None:
        """For a class's schedule with other charges. What followed an old name follows the new."""
        self._schedules[code := schedule.customer_class] = schedule
        self._heirs |= {(code, charge.name) for charge in schedule.charges}
        for whose, charge in list(self.charges()):
            if charge.follows_class == code and charge.follows_charge in renamed:
                self.reprice(whose, replace(charge, follows_charge=renamed[charge.follows_charge]))

    def ask(self, code: str, rivals: Iterable[Rival]) -> None:
        self._rivals += [(code, rival) for rival in rivals]

    def reprice(self, code: str, charge: Charge) -> None:
        """For one of `charges`, with new prices."""
        schedule = self.schedule(code)
        charges = tuple(charge if own.name == charge.name else own for own in schedule.charges)
        self._schedules[code] = replace(schedule, charges=charges)
        self._priced.add((code, charge.name))

    def rise(self, increase: Increase) -> None:
        """Call it once for each year. In the first, a price that was set here stays."""
        self._years.append(increase)
        if len(self._years) > 1:
            return
        for code in self._in_force | self._schedules:
            schedule, percents = self.schedule(code), increase(self.schedule(code))
            own = [
                c for c in schedule.charges if can_rise(c) and (code, c.name) not in self._priced
            ]
            if percents := {c.name: percents[c.name] for c in own if c.name in percents}:
                schedule = self._roll_back(schedule, percents)
                self.notes += not_raised(schedule, percents).values()
                self._schedules[code] = raised(schedule, percents)
                self._raised |= {(code, name) for name in percents}

    def _roll_back(self, schedule: Schedule, names: Collection[str]) -> Schedule:
        """An increase is on the prices of the day before, not on any adopted for the same day."""
        eve = find_steps(self.adopted, find_base_day(self.adopted, self.effective))
        old = eve.get(schedule.customer_class)
        if not old or (old.resolution.unit, old.resolution.months) != (
            schedule.unit,
            schedule.months,
        ):
            return schedule
        own = (charge for charge in schedule.charges if charge.name in names)
        values = set().union(*map(schedule.trace_quantities, own))

        def roll_back(charge: Charge) -> Charge:
            before = old.schedule.charge(charge.name)
            if before and (charge.name in names or charge.key in values):
                if (before.kind, before.unit, before.facts) == (
                    charge.kind,
                    charge.unit,
                    charge.facts,
                ):
                    return replace(charge, rates=before.rates)
            return charge

        return replace(schedule, charges=tuple(map(roll_back, schedule.charges)))

    @property
    def touched(self) -> list[str]:
        """The classes that the draft has."""
        return list(self._schedules)

    @property
    def rivals(self) -> list[Rival]:
        """Those that the draft would still bill, and that no part of the study has priced."""
        billed = (
            rival
            for code, rival in self._rivals
            if self.schedule(code).charge(rival.name) and (code, rival.name) not in self._priced
        )
        likely_last = sorted(billed, key=lambda rival: rival.is_likely)
        return list({(rival.part, rival.name): rival for rival in likely_last}.values())

    @property
    def kept(self) -> dict[str, list[str]]:
        """By name, the charges that the draft carries over unchanged, with their classes."""
        kept: dict[str, list[str]] = {}
        for code, schedule in self._schedules.items():
            for charge in schedule.charges:
                if (
                    code,
                    charge.name,
                ) not in self._priced | self._raised and charge.kind != Kind.VALUE:
                    kept.setdefault(charge.name, []).append(self.classes[code])
        return kept

    @property
    def added(self) -> dict[str, list[str]]:
        """By name, the charges that are new to classes that have rates."""
        added: dict[str, list[str]] = {}
        for code, schedule in self._schedules.items():
            for charge in schedule.charges:
                is_old = code not in self._in_force or self._in_force[code].schedule.charge(
                    charge.name
                )
                if not is_old and (code, charge.name) not in self._heirs:
                    added.setdefault(charge.name, []).append(self.classes[code])
        return added

    def tariff(self, name: str, title: str = "") -> Tariff:
        """The draft alone, with the classes and zones that it needs."""
        base, sources = self._base, [self._in_force.get(code) for code in self._schedules]
        facts: dict[str, FactDefinition] = {}
        for own in [*(step.resolution.facts for step in sources if step), self._facts]:
            facts |= {key: _merged(facts.get(key), fact) for key, fact in own.items()}
        schedules = latest = [
            replace(
                schedule,
                unit="" if schedule.unit == base.unit else schedule.unit,
                months=None if schedule.months == base.months else schedule.months,
            )
            for schedule in self._schedules.values()
        ]
        for year, increase in enumerate(self._years[1:], 1):
            day, before = self.effective + relativedelta(years=year), latest
            latest = [raised(schedule, increase(schedule)) for schedule in before]
            changed = (new for old, new in zip(before, latest, strict=True) if new != old)
            schedules = [*schedules, *(replace(new, effective=day) for new in changed)]
        transitions = [t for step in sources if step for t in step.resolution.transitions]
        resolution = replace(
            base,
            name=name,
            title=title,
            notes="",
            effective=self.effective,
            repealed=None,
            examples=(),
            schedules=tuple(schedules),
            facts=facts,
            seasons=self.seasons or self._seasons([step for step in sources if step]),
            transitions=tuple(
                dict.fromkeys(t for t in transitions if t.customer_class in self._schedules)
            ),
        )
        return Tariff((resolution,), self.classes, self.zones)

    def _seasons(self, sources: Collection[Step]) -> tuple[Season, ...]:
        used = {s.resolution.seasons: s.resolution for s in sources if SEASON in s.schedule.facts}
        if len(used) > 1:
            names = " and ".join(resolution.name for resolution in used.values())
            raise RateError(f"{names} have different seasons, which one draft can't hold.")
        return next(iter(used), self._base.seasons)

    def find_old(self, code: str) -> Schedule:
        """A class's adopted charges, with any that follow another class's as that has them."""
        with suppress(RateError):
            return self.adopted.in_force(code, self.effective, self.effective).schedule
        return Schedule(code, self.effective, ())

    def find_scale(self, code: str, unit: str) -> Fraction:
        """What a month's volume in a unit is multiplied by, to be stated for a class."""
        schedule = self.schedule(code)
        return (schedule.months or 1) * ratio(unit, schedule.unit, self._base.gallons_per_ccf)

    def schedule(self, code: str) -> Schedule:
        """A class's charges as they now stand, and its unit and its period spelled out."""
        if code in self._schedules:
            return self._schedules[code]
        resolution, schedule, _ = self._in_force.get(
            code, Step(self._base, Schedule(code, self.effective, ()))
        )
        own = {"effective": self.effective, "unit": resolution.unit, "months": resolution.months}
        return replace(schedule, **own)  # type: ignore[arg-type]

    def _in_unit_of(self, old: Charge, new: Charge, schedule: Schedule) -> Charge:
        """So that customers can compare a price with the one that it replaces."""
        theirs, ours = (charge.unit or schedule.unit for charge in (old, new))
        if theirs == ours or not old.kind == new.kind == Kind.USAGE:
            return new
        self.notes.append(
            f"“{old.name}” is priced per {theirs}, so the study's prices per {ours} were converted."
        )
        size = ratio(theirs, ours, self._base.gallons_per_ccf)
        return replace(convert_prices(new, size), unit=old.unit)

    def _restated(self, charge: Charge, unit: str, months: int, schedule: Schedule) -> Charge:
        time = Fraction(schedule.months or 1, months)
        size = ratio(unit, schedule.unit, self._base.gallons_per_ccf)
        definitions = self._facts | self.adopted.definitions
        measured = {name for name, fact in definitions.items() if fact.rule}
        in_other_unit = charge.kind == Kind.USAGE and unit != schedule.unit
        charge = restate(charge, time, size, measured)
        return replace(charge, unit=unit) if in_other_unit else charge


def _coded(known: dict[str, str], typed: str, name: str) -> str:
    """As the rates spell it. One that they don't have is added."""
    code = next((code for code in known if same(code) == same(typed)), typed)
    known.setdefault(code, name)
    return code


def _merged(old: FactDefinition | None, new: FactDefinition) -> FactDefinition:
    if old is None:
        return new
    choices = {same(choice): choice for choice in [*new.choices, *old.choices]}
    order = dict.fromkeys(map(same, [*old.choices, *new.choices]))
    return replace(old, choices=tuple(choices[key] for key in order))
