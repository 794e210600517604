"""Cuts a period wherever the schedule, the season or a fact that matters changes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from basics.figures import fraction_text
from basics.phrases import Phrase
from tabular import values
from tariffs.engine import wordings
from tariffs.engine.definitions import Rule
from tariffs.engine.errors import RateError
from tariffs.engine.facts import (
    ANY,
    CLASS,
    CUSTOMER_SINCE,
    METER_SIZE,
    METERED_SINCE,
    NEW_ACCOUNT,
    SEASON,
    SERVICES,
    SHUT_OFF,
    USAGE_MONTH,
    comparable,
    split_services,
    values_on,
)
from tariffs.engine.period import Period, largest
from tariffs.engine.rates import Charge, Kind, Resolution, Schedule, Transition
from tariffs.engine.tariff import Step, Tariff
from tariffs.engine.use import Use
from tariffs.engine.volume_rules import Meters, Role

# Among a segment's facts, where the sewer charges go by another meter than the water charges.
SEWER_SIZE = "sewer meter size"


@dataclass(frozen=True)
class Segment:
    """Days that share one set of rates. `share` counts periods of the resolution."""

    period: Period
    step: Step
    facts: Mapping[str, str]
    transition: Transition | None
    start: date | None
    end: date | None
    share: Fraction
    block_share: Fraction
    usage: Fraction | None = None
    # Where the period has a sewer volume of its own.
    sewer_usage: Fraction | None = None
    # How those two came about.
    usage_notes: tuple[Phrase, ...] = ()
    # The segment's part of the period's days, and that of each service that is not taken on all.
    part: Fraction = Fraction(1)
    parts_taken: Mapping[str, Fraction] = field(default_factory=dict)

    @property
    def resolution(self) -> Resolution:
        return self.step.resolution

    @property
    def schedule(self) -> Schedule:
        return self.step.schedule

    @property
    def services(self) -> frozenset[str] | None:
        """Those that the account takes. None if it takes all."""
        return _find_services(self.facts)

    def share_in_full(self, service: str) -> Fraction:
        """Its share where any part of a period counts as a whole one."""
        period, stated = self.period, self.resolution.months
        taken = self.parts_taken.get(service, Fraction(1))
        unit = min(stated, period.cycle_months or stated)
        months = stated if period.months is None else max(period.months, Fraction())
        return Fraction(math.ceil(months * taken / unit) * unit, stated) * self.part / taken

    def share_text(self, share: Fraction) -> str:
        start, end = self.period.start, self.period.end
        days = (end - start).days if start and end else 0
        return fraction_text(share, self.period.scheduled_days, days)


class _Rates(NamedTuple):
    step: Step
    facts: dict[str, str]
    transition: Transition | None

    def same_as(self, other: "_Rates") -> bool:
        return (
            self.step.schedule is other.step.schedule
            and self.services == other.services
            and all(
                comparable(name, self.facts.get(name, ""))
                == comparable(name, other.facts.get(name, ""))
                for name in (*self.step.schedule.facts, SEWER_SIZE)
            )
        )

    @property
    def services(self) -> frozenset[str]:
        """Those that the class has and the account takes."""
        own = frozenset(self.step.schedule.services)
        return own & (_find_services(self.facts) or own)

    def renews(self, day: date) -> bool:
        """Whether a figure that comes from the records starts a new year on this day."""
        resolution, schedule = self.step.resolution, self.step.schedule
        for name, fact in resolution.facts.items():
            rule = fact.rule
            if rule and name in schedule.facts and name not in self.facts:
                if rule.year_start(day) == day and not (rule.is_yearly and resolution.by_bill_date):
                    users = [charge for charge in schedule.charges if name in charge.facts]
                    if not users or any(may_apply(charge, self.facts) for charge in users):
                        return True
        return False


def may_apply(charge: Charge, facts: Mapping[str, str]) -> bool:
    """False if the known facts rule the charge out."""
    if SERVICES in facts and not charge.is_taken(split_services(facts[SERVICES])):
        return False
    if charge.kind == Kind.LEAK and charge.limits_per not in facts:
        return False
    return all(
        name in facts
        if value == ANY
        else comparable(name, facts.get(name, value)) == comparable(name, value)
        for name, value in charge.only_when.items()
    )


def _find_services(facts: Mapping[str, str]) -> frozenset[str] | None:
    return split_services(facts[SERVICES]) if SERVICES in facts else None


def cut(tariff: Tariff, period: Period) -> list[Segment]:
    start, end = period.start, period.end
    if start is None or end is None:
        rates = _rates_on(tariff, period, None)
        resolution = rates.step.resolution
        shares = _shares(period, resolution, Fraction(1))
        use = Use(period, resolution).measure(resolution)
        return [Segment(period, *rates, None, None, *shares, **use._asdict())]

    changes = [(start, _rates_on(tariff, period, start))]
    for day in sorted(day for day in _possible_cuts(tariff, period) if start < day < end):
        rates = _rates_on(tariff, period, day)
        if not rates.same_as(changes[-1][1]) or changes[-1][1].renews(day):
            changes.append((day, rates))

    edges = [day for day, _ in changes] + [end]
    whole = Use(period, changes[-1][1].step.resolution, edges)
    parts_taken: dict[str, Fraction] = {}
    segments = []
    for (first, last), (_, rates) in zip(pairwise(edges), changes, strict=True):
        resolution, part = rates.step.resolution, Fraction((last - first).days, (end - start).days)
        if len(changes) > 1:
            parts_taken |= {code: parts_taken.get(code, 0) + part for code in rates.services}
        shares, use = _shares(period, resolution, part), whole.measure(resolution, (first, last))
        own = {**use._asdict(), "part": part, "parts_taken": parts_taken}
        segments.append(Segment(period, *rates, first, last, *shares, **own))
    return segments


def _shares(period: Period, resolution: Resolution, part: Fraction) -> tuple[Fraction, Fraction]:
    share = part if period.months is None else part * period.months / resolution.months
    if period.block_months is None:
        return share, share
    return share, part * period.block_months / resolution.months


def _possible_cuts(tariff: Tariff, period: Period) -> set[date]:
    assert period.start and period.end
    days = {since for timeline in period.facts.values() for since, _ in timeline}
    days.update(day for c in period.connections for day in (c.start, c.end))
    for resolution in tariff.resolutions:
        days.update(transition.through + timedelta(1) for transition in resolution.transitions)
        rules: list[Rule] = [fact.rule for fact in resolution.facts.values() if fact.rule]
        for year in range(period.start.year, period.end.year + 1):
            days.update(date(year, season.month, season.day) for season in resolution.seasons)
            days.update(rule.year_start(date(year, 12, 1)) for rule in rules)
    return days | tariff.dates


def _rates_on(tariff: Tariff, period: Period, day: date | None) -> _Rates:
    known = values_on(period.facts, day or date.max)
    dates = period.rates_of or day, period.rates_of or period.issued or period.end
    step = tariff.in_force(known.get(CLASS, ""), *dates)
    if transition := _transition(step, known, dates[step.resolution.by_bill_date]):
        step = tariff.in_force(transition.billed_as, *dates)
    resolution, schedule = step.resolution, step.schedule
    facts = {
        name: default
        for name, default in resolution.defaults.items()
        if not (period.records and resolution.facts[name].rule)
    }
    if SHUT_OFF in schedule.facts:
        # An account's status gives it only for the days on which the water is off.
        facts.setdefault(SHUT_OFF, "no")
    if day and period.records:
        known = {n: value for n, value in known.items() if not _lapsed(n, resolution, period, day)}
    if day and resolution.seasons:
        facts[SEASON] = resolution.season_on(day)
    if period.start and period.end and USAGE_MONTH in schedule.facts:
        facts[USAGE_MONTH] = str((period.start + (period.end - period.start) / 2).month)
    if METER_SIZE in schedule.facts and (size := largest(period.connections, day or date.min)):
        facts[METER_SIZE] = size
        if METER_SIZE not in known and any(c.role != Role.MAIN for c in period.connections):
            facts[SEWER_SIZE] = largest(period.connections, day or date.min, Meters.SEWER)
    if schedule.on_averages:
        # The records say whether an account is new, and no default does.
        facts.pop(NEW_ACCOUNT, None)
    if SERVICES in known:
        _check_services(split_services(known[SERVICES]), schedule, tariff)
    return _Rates(step, facts | known, transition)


def _check_services(taken: frozenset[str], schedule: Schedule, tariff: Tariff) -> None:
    """Else a mistyped code would quietly leave a service off the bill."""
    if unknown := taken.difference(tariff.service_codes):
        others = ", ".join(tariff.service_codes)
        raise RateError(wordings.UNKNOWN_SERVICE(service=repr(min(unknown)), others=others))
    if taken.isdisjoint(schedule.services):
        code, services = schedule.customer_class, " or ".join(sorted(taken)) or "no service"
        raise RateError(wordings.NO_SERVICE(customer_class=code, services=services))


def _lapsed(name: str, resolution: Resolution, period: Period, day: date) -> bool:
    """A figure of the year so far, given by staff, says nothing of the next year."""
    rule = resolution.facts[name].rule if name in resolution.facts else None
    if rule is None or rule.is_yearly:
        return False
    given = max(since for since, _ in period.facts[name] if since <= day)
    return max(given, period.billed_from) < rule.year_start(day)


def _transition(step: Step, facts: Mapping[str, str], day: date | None) -> Transition | None:
    """Of those that a customer qualifies for, the one with the earliest metering date."""

    def since(name: str) -> date | None:
        try:
            return values.day(facts[name]) if name in facts else None
        except ValueError as error:
            reason = wordings.BAD_DATE(fact=name, value=repr(facts[name]), fault=str(error))
            raise RateError(reason) from None

    own = [
        t for t in step.resolution.transitions if t.customer_class == step.schedule.customer_class
    ]
    if not (own and day and (opened := since(CUSTOMER_SINCE))):
        return None
    own = [t for t in own if opened < t.customers_before]
    if metered := since(METERED_SINCE):
        first = min(
            (t for t in own if metered <= t.metered_by), key=lambda t: t.metered_by, default=None
        )
    else:
        first = max(own, key=lambda t: t.through, default=None)
    return first if first and day <= first.through else None
