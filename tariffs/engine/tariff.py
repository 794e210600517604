"""All of a utility's resolutions, and which rates are in force when."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from basics.figures import number_text, rounded, trimmed
from basics.phrases import (
    Phrase,
    phrase_name,
)
from tariffs.engine import wordings
from tariffs.engine.definitions import FactDefinition
from tariffs.engine.errors import RateError
from tariffs.engine.facts import CUSTOMER_SINCE, METER_SIZE, METERED_SINCE
from tariffs.engine.formula import Amount, Formula
from tariffs.engine.rates import FEES, Charge, Kind, Rate, Resolution, Schedule, Timing


class Step(NamedTuple):
    resolution: Resolution
    schedule: Schedule
    # Where its prices come from, for those that follow another class's.
    notes: tuple[Phrase, ...] = ()


class Service(NamedTuple):
    name: str
    fund: str


class Allocating(StrEnum):
    """How a part payment is divided among services."""

    OLDEST = "oldest first"
    BY_SERVICE = "service by service"
    IN_PROPORTION = "in proportion"


@dataclass(frozen=True)
class Tariff:
    """Resolutions are in order of adoption: of two that start together, the later wins."""

    resolutions: tuple[Resolution, ...]
    classes: Mapping[str, str]
    zones: Mapping[str, str] = field(default_factory=dict)
    utility: str = ""
    # Classes in a file that could not be read, each with the reason.
    skipped: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    # By code, in the order that a payment reaches them.
    services: Mapping[str, Service] = field(default_factory=dict)
    # None where a file does not say.
    allocation: Allocating | None = None

    @property
    def left_out(self) -> list[str]:
        """What its file held that it does not."""
        skipped = (f"Class {code} is left out: {reason}" for code, reason in self.skipped.items())
        return [*skipped, *self.warnings]

    def including(self, resolution: Resolution) -> "Tariff":
        """As it would be with a draft adopted."""
        if any(other.name == resolution.name for other in self.resolutions):
            return self
        return replace(self, resolutions=(*self.resolutions, resolution))

    def repealing(self, name: str, day: date) -> "Tariff":
        """As it would be with a resolution repealed."""
        changed = (replace(r, repealed=day) if r.name == name else r for r in self.resolutions)
        return replace(self, resolutions=tuple(changed))

    def steps(self, customer_class: str) -> list[Step]:
        """The class's schedules, earliest first, without those repealed before they began."""
        return self._steps.get(customer_class.casefold(), [])

    def in_force(self, customer_class: str, day: date | None, issued: date | None) -> Step:
        """For service on a day, on a bill of a date. With neither, the latest."""
        step = self._own(customer_class, day, issued)
        followers = [charge for charge in step.schedule.charges if charge.kind == Kind.FOLLOWS]
        if not followers:
            return step
        sources = [self._own(charge.follows_class, day, issued) for charge in followers]
        # Segments tell one set of rates from another by identity.
        key = tuple(id(each.schedule) for each in [step, *sources])
        if key not in self._resolved:
            pairs = list(zip(followers, sources, strict=True))
            own = {charge.name: _follow(charge, step, source) for charge, source in pairs}
            charges = tuple(own.get(charge.name, charge) for charge in step.schedule.charges)
            notes = tuple(self._origin(*pair) for pair in pairs if pair[0].constant != 100)
            self._resolved[key] = Step(
                step.resolution, replace(step.schedule, charges=charges), notes
            )
        return self._resolved[key]

    def fees(self, day: date) -> Step | None:
        step = self.latest(FEES, day)
        return step if step and day < (step.resolution.repealed or date.max) else None

    @cached_property
    def facts(self) -> dict[str, str]:
        """The label of each fact that the rates use."""
        labels: dict[str, str] = {}
        for resolution in self.resolutions:
            names = {fact.at_most for fact in resolution.facts.values()} - {""}
            names |= {CUSTOMER_SINCE, METERED_SINCE} if resolution.transitions else set()
            for schedule in resolution.schedules:
                names |= schedule.facts.union(*(c.facts & {METER_SIZE} for c in schedule.charges))
            labels |= {name: resolution.label(name) for name in sorted(names)}
        return labels

    @cached_property
    def leak_facts(self) -> frozenset[str]:
        """The facts that put a bill on a leak rate."""
        schedules = (schedule for each in self.resolutions for schedule in each.schedules)
        return frozenset(leak.limits_per for schedule in schedules for leak in schedule.leaks)

    @cached_property
    def definitions(self) -> dict[str, FactDefinition]:
        """Each fact as the newest resolution to define it has it, with the choices of all."""
        facts: dict[str, FactDefinition] = {}
        for resolution in sorted(self.resolutions, key=lambda resolution: resolution.effective):
            for name, fact in resolution.facts.items():
                earlier = facts[name].choices if name in facts and fact.choices else ()
                facts[name] = replace(fact, choices=tuple(dict.fromkeys(earlier + fact.choices)))
        return facts

    @cached_property
    def service_codes(self) -> tuple[str, ...]:
        """Those that are named, and any others that a charge is in."""
        used = (code for r in self.resolutions for s in r.schedules for code in s.services)
        return tuple(dict.fromkeys([*self.services, *used]))

    @cached_property
    def sizes_apart(self) -> frozenset[str]:
        """Those such as `3/4" by 1"`, which have a price of their own."""
        charges = (c for r in self.resolutions for s in r.schedules for c in s.charges)
        tests = (pair for charge in charges for rate in charge.rates for pair in rate.conditions)
        return frozenset(size for name, size in tests if name == METER_SIZE and " by " in size)

    @cached_property
    def bills_in_advance(self) -> bool:
        charges = (c for r in self.resolutions for s in r.schedules for c in s.charges)
        return any(charge.timing == Timing.IN_ADVANCE for charge in charges)

    @cached_property
    def dates(self) -> set[date]:
        """Every day on which some rates start or stop."""
        starts = {step.schedule.effective for steps in self._steps.values() for step in steps}
        return starts | {r.repealed for r in self.resolutions if r.repealed}

    def latest(self, customer_class: str, day: date) -> Step | None:
        """The last to start by a day, as it was written, and even if it has been repealed."""
        steps = reversed(self.steps(customer_class))
        return next((step for step in steps if step.schedule.effective <= day), None)

    def holders(self, resolution: Resolution, day: date) -> list[str]:
        """The resolutions whose rates its classes have on a day, or when its own steps start."""
        steps = (self.latest(s.customer_class, max(day, s.effective)) for s in resolution.schedules)
        return list(dict.fromkeys(step.resolution.name for step in steps if step))

    def _own(self, customer_class: str, day: date | None, issued: date | None) -> Step:
        if not (customer_class and (steps := self.steps(customer_class))):
            raise self._unknown(customer_class)
        step = when_issued = self.latest(customer_class, issued or date.max)
        by_bill_date = not day or bool(step and step.resolution.by_bill_date)
        if day and not by_bill_date:
            step = self.latest(customer_class, day)
            if not when_issued and (step or steps[0]).resolution.by_bill_date:
                step, by_bill_date = None, True
        on = issued if by_bill_date else day
        if step and not (step.resolution.repealed and (on or date.max) >= step.resolution.repealed):
            return step
        dated = wordings.FOR_BILL_DATE if by_bill_date else wordings.FOR_SERVICE
        when = dated(date=str(on)) if on else ""
        reason = (
            wordings.REPEALED(resolution=step.resolution.name, date=str(step.resolution.repealed))
            if step
            else wordings.NOT_YET(date=str(steps[0].schedule.effective))
        )
        raise RateError(wordings.NO_RATES(customer_class=customer_class, when=when, reason=reason))

    def _unknown(self, customer_class: str) -> RateError:
        for code, reason in self.skipped.items():
            if code.casefold() == customer_class.casefold():
                return RateError(wordings.SKIPPED(customer_class=code, reason=reason))
        quoted = repr(customer_class)
        if priced := ", ".join(code for code in self.classes if self.steps(code)):
            return RateError(wordings.UNKNOWN_CLASS(customer_class=quoted, others=priced))
        return RateError(wordings.NONE_ADOPTED(customer_class=quoted))

    def _origin(self, charge: Charge, source: Step) -> Phrase:
        code = source.schedule.customer_class
        return wordings.FOLLOWS(
            charge=phrase_name(charge.name),
            percent=number_text(charge.constant or Decimal()),
            customer_class=phrase_name(self.classes.get(code, code)),
        )

    @cached_property
    def _resolved(self) -> dict[tuple[int, ...], Step]:
        return {}

    @cached_property
    def _steps(self) -> dict[str, list[Step]]:
        steps: dict[str, list[Step]] = {}
        every = [
            Step(resolution.for_schedule(schedule), schedule)
            for resolution in self.resolutions
            for schedule in resolution.schedules
            if schedule.effective < (resolution.repealed or date.max)
        ]
        for step in sorted(every, key=lambda step: step.schedule.effective):
            steps.setdefault(step.schedule.customer_class.casefold(), []).append(step)
        return steps


def _follow(charge: Charge, step: Step, source: Step) -> Charge:
    """The followed charge at a percentage of its prices, under the follower's name."""
    theirs, ours = source.resolution, step.resolution

    def explain(reason: Phrase) -> RateError:
        return RateError(
            wordings.CANT_FOLLOW(
                charge=charge.name,
                customer_class=step.schedule.customer_class,
                followed=charge.follows_charge,
                followed_class=charge.follows_class,
                reason=reason,
            )
        )

    followed = source.schedule.charge(charge.follows_charge)
    if followed is None:
        raise explain(wordings.FOLLOWED_MISSING(resolution=theirs.name))
    if followed.kind not in (Kind.FIXED, Kind.USAGE, Kind.THRESHOLD):
        raise explain(wordings.FOLLOWED_KIND())
    if (theirs.unit, theirs.months) != (ours.unit, ours.months):
        raise explain(wordings.FOLLOWED_UNIT(resolution=theirs.name))
    rates = [
        Rate(
            {name: value for name, value in rate.when.items() if name not in charge.follows_when},
            tuple(replace(b, price=_part(b.price, charge.constant)) for b in rate.blocks),
        )
        # Of two that now have the same conditions, the first is taken.
        for rate in sorted(followed.possible(charge.follows_when), key=lambda r: -len(r.when))
    ]
    if not rates:
        raise explain(wordings.FOLLOWED_NO_PRICE())
    kept = ("id", "name", "service", "only_when", "tax", "source")
    own = {name: getattr(charge, name) for name in kept}
    if followed.beyond and not (fixed := _find_twin(followed.beyond, charge, step.schedule)):
        raise explain(wordings.FOLLOWED_BEYOND(fixed=followed.beyond))
    return replace(followed, rates=tuple(rates), beyond=followed.beyond and fixed, **own)


def _find_twin(name: str, follower: Charge, schedule: Schedule) -> str:
    """The name that a charge of the followed class has in the follower's, or nothing."""
    for other in schedule.charges:
        followed = other.follows_class, other.follows_charge.casefold()
        if followed == (follower.follows_class, name.casefold()):
            return other.name
    return name if schedule.charge(name) else ""


def _part(price: Amount, percent: Decimal | None) -> Amount:
    if isinstance(price, Formula):
        return Formula("*", (Formula(f"{percent:f}%"), price))
    return trimmed(rounded(Fraction(price) * Fraction(percent or 0) / 100, 20))
