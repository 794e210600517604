"""Cuts a period wherever the schedule, the season or a fact that matters changes."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from tariffs.engine import units
from tariffs.engine.errors import RateError
from tariffs.engine.facts import CLASS, METER_SIZE, SEASON, comparable, value_on
from tariffs.engine.figures import fraction_text, number_text
from tariffs.engine.period import Period, Volume
from tariffs.engine.rates import Resolution, Schedule, Step, Tariff
from tariffs.engine.sizes import inches


@dataclass(frozen=True)
class Segment:
    """Days that share one set of rates. `share` counts periods of the resolution."""

    period: Period
    resolution: Resolution
    schedule: Schedule
    facts: Mapping[str, str]
    start: date | None
    end: date | None
    share: Fraction
    block_share: Fraction
    usage: Fraction | None
    usage_note: str = ""

    def share_text(self, share: Fraction) -> str:
        start, end = self.period.start, self.period.end
        days = (end - start).days if start and end else 0
        return fraction_text(share, self.period.scheduled_days, days)


class _Rates(NamedTuple):
    resolution: Resolution
    schedule: Schedule
    facts: dict[str, str]

    def same_as(self, other: "_Rates") -> bool:
        return self.schedule is other.schedule and all(
            comparable(name, self.facts.get(name, ""))
            == comparable(name, other.facts.get(name, ""))
            for name in self.schedule.facts
        )


def cut(tariff: Tariff, period: Period) -> list[Segment]:
    start, end = period.start, period.end
    if start is None or end is None:
        rates = _rates_on(tariff, period, None)
        usage = None if period.usage is None else total(period.usage, rates.resolution)
        shares = _shares(period, rates.resolution, Fraction(1))
        return [Segment(period, *rates, None, None, *shares, usage)]

    changes = [(start, _rates_on(tariff, period, start))]
    for day in sorted(day for day in _possible_cuts(tariff, period) if start < day < end):
        rates = _rates_on(tariff, period, day)
        if not rates.same_as(changes[-1][1]):
            changes.append((day, rates))

    edges = [day for day, _ in changes] + [end]
    known = {day: period.usage_until[day] for day in edges if day in period.usage_until}
    known |= {start: (), end: period.usage or ()}
    segments = []
    for (first, last), (_, rates) in zip(pairwise(edges), changes, strict=True):
        shares = _shares(
            period, rates.resolution, Fraction((last - first).days, (end - start).days)
        )
        usage, note = None, ""
        if period.usage is not None:
            usage, note = _usage(known, first, last, rates.resolution)
        segments.append(Segment(period, *rates, first, last, *shares, usage, note))
    return segments


def total(volume: Volume, resolution: Resolution) -> Fraction:
    """A volume in the resolution's unit."""
    unit, gallons = resolution.unit, resolution.gallons_per_ccf
    parts = (Fraction(amount) * units.ratio(own or unit, unit, gallons) for amount, own in volume)
    return sum(parts, Fraction())


def _shares(period: Period, resolution: Resolution, part: Fraction) -> tuple[Fraction, Fraction]:
    share = part if period.months is None else part * period.months / resolution.months
    if period.block_months is None:
        return share, share
    return share, part * period.block_months / resolution.months


def _usage(
    known: Mapping[date, Volume], start: date, end: date, resolution: Resolution
) -> tuple[Fraction, str]:
    """The use between the nearest reads on either side, shared by days."""
    before = max(day for day in known if day <= start)
    after = min(day for day in known if day >= end)
    between = total(known[after], resolution) - total(known[before], resolution)
    days, all_days = (end - start).days, (after - before).days
    usage = between * days / all_days
    read = f"{number_text(between)} {resolution.unit}"
    if days < all_days:
        return usage, f"{read} × {days}/{all_days} days = {number_text(usage)} {resolution.unit}"
    return usage, f"{read} by meter read" if len(known) > 2 else ""


def _possible_cuts(tariff: Tariff, period: Period) -> set[date]:
    assert period.start and period.end
    days = {since for timeline in period.facts.values() for since, _ in timeline}
    days.update(day for c in period.connections for day in (c.start, c.end))
    for resolution in tariff.resolutions:
        days.update(schedule.effective for schedule in resolution.schedules)
        for year in range(period.start.year, period.end.year + 1):
            days.update(date(year, season.month, season.day) for season in resolution.seasons)
    return days


def _rates_on(tariff: Tariff, period: Period, day: date | None) -> _Rates:
    known = {
        name: value
        for name, timeline in period.facts.items()
        if (value := value_on(timeline, day or date.max))
    }
    resolution, schedule = _step(tariff, known.get(CLASS, ""), day, period.issued or period.end)
    facts = {name: fact.default for name, fact in resolution.facts.items() if fact.default}
    if day and resolution.seasons:
        facts[SEASON] = resolution.season_on(day)
    if METER_SIZE in schedule.facts and (size := _largest_meter(period, day or date.min)):
        facts[METER_SIZE] = size
    return _Rates(resolution, schedule, facts | known)


def _step(tariff: Tariff, customer_class: str, day: date | None, issued: date | None) -> Step:
    steps = tariff.steps(customer_class)

    def in_force(on: date) -> Step | None:
        return next((step for step in reversed(steps) if step[1].effective <= on), None)

    when_issued = in_force(issued or date.max)
    if when_issued and (day is None or when_issued[0].by_bill_date):
        return when_issued
    when_served = in_force(day) if day else None
    if when_served and (when_issued or not when_served[0].by_bill_date):
        return when_served
    first, schedule = steps[0]
    missing = f"a bill dated {issued}" if first.by_bill_date or not day else f"service on {day}"
    raise RateError(
        f"Class {customer_class} has no rates for {missing}: "
        f"its earliest take effect on {schedule.effective}."
    )


def _largest_meter(period: Period, day: date) -> str:
    """While no meter is in service, the last one still gives the account its size."""
    installed = [c for c in period.connections if c.start <= day] or period.connections
    serving = [c for c in installed if c.end > day] or sorted(installed, key=lambda c: c.end)[-1:]
    return max((c.size for c in serving), key=lambda size: inches(size) or 0, default="")
