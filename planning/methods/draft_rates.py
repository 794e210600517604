"""Puts a study's prices into the rates in force, to make a draft resolution."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date
from decimal import Context, Decimal
from fractions import Fraction

from dateutil.relativedelta import relativedelta

from basics.figures import capitalized, rounded, trimmed
from planning.methods.sheets import same
from tariffs.engine.definitions import FactDefinition
from tariffs.engine.errors import RateError
from tariffs.engine.facts import SEASON
from tariffs.engine.formula import Amount, Formula, parse_amount
from tariffs.engine.increases import can_rise, raised
from tariffs.engine.rates import Block, Charge, Kind, Rate, Resolution, Schedule, Season
from tariffs.engine.tariff import Step, Tariff
from tariffs.engine.units import ratio

_ON_OTHERS = (Kind.PERCENT, Kind.MINIMUM)
_SIX_DIGITS = Context(6)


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
        self._in_force: dict[str, Step] = {
            code: step
            for code in adopted.classes
            if (step := adopted.latest(code, effective))
            if effective < (step.resolution.repealed or date.max)
        }
        names = {step.resolution.name for step in self._in_force.values()}
        self._base = max(
            (each for each in reversed(adopted.resolutions) if each.name in names),
            key=lambda each: each.effective,
            default=Resolution("", effective, unit, ()),
        )
        self._schedules: dict[str, Schedule] = {}
        self._facts: dict[str, FactDefinition] = {}
        self._set: set[tuple[str, str]] = set()
        self._steps: list[Mapping[str, Decimal]] = []
        self.seasons: tuple[Season, ...] = ()
        self.illustrative = False
        self.notes: list[str] = []

    def charges(self) -> Iterator[tuple[str, Charge]]:
        """Every class's, as they now stand."""
        for code in self._in_force | self._schedules:
            yield from ((code, charge) for charge in self._schedule(code).charges)

    def has(self, typed: str, name: str) -> bool:
        return self._schedule(self.class_code(typed)).charge(name) is not None

    def unit_of(self, code: str, charge: Charge) -> str:
        return charge.unit or self._schedule(code).unit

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
        schedule = self._schedule(code := self.class_code(typed))
        charge = self._restated(charge, unit or schedule.unit, months, schedule)
        charge, charges = replace(charge, illustrative=self.illustrative), list(schedule.charges)
        if old := schedule.charge(charge.name):
            charge = self._in_unit_of(old, charge, schedule)
            kept = {
                "only_when": old.only_when or charge.only_when,
                "tax": old.tax,
                "service": old.service,
            }
            charges[charges.index(old)] = charge = replace(charge, name=old.name, **kept)  # type: ignore[arg-type]
        elif charge.of:
            charges.insert(1 + max(i for i, c in enumerate(charges) if c.name in charge.of), charge)
        else:
            taxes = (i for i, c in enumerate(charges) if c.kind in _ON_OTHERS and not c.of)
            charges.insert(next(taxes, len(charges)), charge)
        self._schedules[code] = replace(schedule, charges=tuple(charges))
        self._set.add((code, charge.name))

    def reprice(self, code: str, charge: Charge) -> None:
        """For one of `charges`, with new prices."""
        schedule = self._schedule(code)
        charges = tuple(charge if own.name == charge.name else own for own in schedule.charges)
        self._schedules[code] = replace(schedule, charges=charges)
        self._set.add((code, charge.name))

    def rise(self, years: Iterable[Mapping[str, Decimal]]) -> None:
        """Each year's percentages, by charge. In the first, a price that was set here stays."""
        first, *self._steps = years
        for code, charge in list(self.charges()):
            percent = first.get(charge.name)
            if percent is not None and can_rise(charge) and (code, charge.name) not in self._set:
                alone = Schedule(code, self.effective, (charge,))
                self.reprice(code, raised(alone, first).charges[0])

    @property
    def kept(self) -> dict[str, list[str]]:
        """By name, the charges that the draft carries over unchanged, with their classes."""
        kept: dict[str, list[str]] = {}
        for code, schedule in self._schedules.items():
            for charge in schedule.charges:
                if (code, charge.name) not in self._set and charge.kind != Kind.VALUE:
                    kept.setdefault(charge.name, []).append(self.classes[code])
        return kept

    @property
    def added(self) -> dict[str, list[str]]:
        """By name, the charges that are new to classes that have rates."""
        added: dict[str, list[str]] = {}
        for code, schedule in self._schedules.items():
            for charge in schedule.charges:
                if code in self._in_force and not self._in_force[code].schedule.charge(charge.name):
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
        for year, percents in enumerate(self._steps, 1):
            day, before = self.effective + relativedelta(years=year), latest
            latest = [raised(schedule, percents) for schedule in before]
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

    def _schedule(self, code: str) -> Schedule:
        """With its unit and its period spelled out."""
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

        def converted(block: Block) -> Block:
            if isinstance(block.price, Formula):
                return replace(block, price=_times(block.price, size))
            exact = Fraction(block.price) * size
            return replace(
                block, price=trimmed(_SIX_DIGITS.divide(*map(Decimal, exact.as_integer_ratio())))
            )

        rates = tuple(Rate(r.when, tuple(map(converted, r.blocks))) for r in new.rates)
        return replace(new, rates=rates, unit=old.unit)

    def _restated(self, charge: Charge, unit: str, months: int, schedule: Schedule) -> Charge:
        time = Fraction(schedule.months or 1, months)
        size = ratio(unit, schedule.unit, self._base.gallons_per_ccf)
        definitions = self._facts | self.adopted.definitions
        measured = {name for name, fact in definitions.items() if fact.rule}

        def restated(block: Block) -> Block:
            if charge.kind == Kind.FIXED:
                return Block(_times(block.price, time))
            if block.up_to is None:
                return block
            # A figure from the records is already in the schedule's unit.
            is_measured = isinstance(block.up_to, Formula) and measured & set(block.up_to.names)
            return Block(block.price, _times(block.up_to, time if is_measured else time * size))

        rates = tuple(Rate(r.when, tuple(map(restated, r.blocks))) for r in charge.rates)
        in_other_unit = charge.kind == Kind.USAGE and unit != schedule.unit
        return replace(charge, rates=rates, unit=unit if in_other_unit else charge.unit)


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


def _times(amount: Amount, factor: Fraction) -> Amount:
    if factor == 1:
        return amount
    if isinstance(amount, Formula):
        divisor = f" / {factor.denominator}" if factor.denominator > 1 else ""
        return parse_amount(f"({amount}) * {factor.numerator}{divisor}")
    if factor.denominator == 1:
        return amount * factor.numerator
    return trimmed(rounded(Fraction(amount) * factor, 6))
