"""Counts bills in the terms that a study asks for. No Django.

The engine cuts each bill wherever one of those terms changes, just as it would to price it. So the
counts are the quantities that bills at the study's rates will have.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date
from fractions import Fraction
from typing import Any, NamedTuple

from planning.filling.gauges import Gauge, find_step, make_gauge, make_probe
from planning.methods.allocation_rates import FACTS
from planning.methods.draft_rates import multiplier
from planning.methods.present_rates import find_sewer_service, pick_by_size
from planning.methods.sewer_rates import LIFT_STATION, STRENGTH, sewer_facts
from planning.methods.sheets import ZERO, Document, leniently, same, total
from planning.methods.water_inputs import find_allowances, find_includes, find_limits
from planning.proposal import carry
from planning.study import PARTS
from tariffs.engine.errors import RateError
from tariffs.engine.facts import METER_SIZE, SEASON, ZONE
from tariffs.engine.period import Period, largest, select_meters
from tariffs.engine.rates import PER_METER, WATER, Charge, Kind, Season
from tariffs.engine.scope import Scope
from tariffs.engine.segments import Segment, cut
from tariffs.engine.sizes import canonical_size
from tariffs.engine.tariff import Tariff
from tariffs.engine.units import ratio
from tariffs.engine.volumes import find_volume

# The measures of water, besides a fact's name, which is its value times the months.
MONTHS, VOLUME, INCLUDED, BAND_MONTHS = "", "#volume", "#included", "#band"
# Followed by a size: its meters times the months.
METER = "#meter "
# Before MONTHS, VOLUME, METER or a fact, for the same of sewer. Its volume is what has a price.
OF_SEWER = "#sewer "


class Group(NamedTuple):
    """Bills, or parts of bills, that a study need not tell apart. Codes are as `same` has them."""

    code: str
    account: str
    area: str
    zone: str
    season: str
    # Only where the class's allowances go by size.
    size: str
    # Of its band of monthly use.
    top: Fraction | None
    has_water: bool
    has_sewer: bool
    strength: str
    station: str


class Census:
    def __init__(self, document: Document, adopted: Tariff, unit: str, day: date) -> None:
        """`day` is that of the rates whose facts it borrows."""
        parts = {key: leniently(part.kind, document.get(key, {})) for key, part in PARTS.items()}
        water, self._sewer, supply = parts["water"], parts["sewer"], parts["supply"]
        self._water, self._unit = water, unit
        self._area_fact = supply.area_fact if supply.areas else ""
        self._limits_per = {same(c.customer_class or ""): c.limits_per for c in water.classes}
        self._seasonal = {same(c.customer_class or "") for c in water.classes if c.seasonal}
        self._caps = {
            (same(row.customer_class or ""), same(row.strength)): row.capped_by
            for row in self._sewer.users
        }
        facts = {name: multiplier(name) for name in self._limits_per.values() if name}
        facts |= sewer_facts(self._sewer) | (FACTS if "allocation" in document else {})
        self._summed = list(FACTS) if "allocation" in document else []
        self._sewer_per = {same(r.customer_class or ""): r.per for r in self._sewer.connections}
        names = [*facts, ZONE, SEASON, STRENGTH, self._area_fact]
        self._charges = {name: Charge(name, Kind.FIXED, (), per=name) for name in names if name}
        seasons = [
            Season(s.starts[0], s.starts[1], s.season)
            for s in water.seasons
            if s.starts and s.season
        ]
        steps = {same(code): find_step(adopted, code, day, unit) for code in adopted.classes}
        marks = [*self._charges.values()]
        self._probe = make_probe(adopted, [*steps.values()], marks, facts, seasons)
        self._of_water = {c: make_gauge(water, s.schedule, WATER) for c, s in steps.items()}
        service = find_sewer_service(adopted)
        self._of_sewer = {
            code: make_gauge(self._sewer, step.schedule, service)
            for code, step in steps.items()
            if "sewer" in document
        }
        self.groups: dict[Group, Counter[Any]] = defaultdict(Counter)
        # Why a sewer cap could not be found, with the number of bills.
        self.uncapped: Counter[str] = Counter()

    def count(self, period: Period, account: str) -> None:
        for segment in cut(self._probe, carry(self._probe, period)):
            self._count(segment, account)

    def _count(self, segment: Segment, account: str) -> None:
        scope, code = Scope(segment), same(segment.schedule.customer_class)
        facts = {name: same(segment.facts.get(name, "")) for name in self._charges}
        water, sewer = self._of_water[code], self._of_sewer.get(code)
        has_water = scope.applies(water.fixed) or scope.applies(water.usage)
        has_sewer = bool(
            sewer
            and facts.get(self._sewer.sewer_fact, "yes") == "yes"
            and (scope.applies(sewer.fixed) or scope.applies(sewer.usage))
        )
        own = self._measure_water(scope, code, water) if has_water else Counter[Any]()
        size = _find_size(scope, water.usage)
        limits = find_limits(self._water, code, size)
        group = Group(
            code,
            account,
            facts.get(self._area_fact, ""),
            facts[ZONE],
            facts[SEASON] if code in self._seasonal else "",
            size if any(find_allowances(self._water, code)) else "",
            next((top for top in limits if own[VOLUME] <= top * own[BAND_MONTHS]), None),
            has_water,
            has_sewer,
            facts[STRENGTH],
            facts.get(LIFT_STATION, ""),
        )
        if sewer and has_sewer:
            found = self._measure_sewer(scope, code, group.strength, sewer)
            own.update({OF_SEWER + name: figure for name, figure in found.items()})
        self.groups[group].update(own)

    def _measure_water(self, scope: Scope, code: str, gauge: Gauge) -> Counter[Any]:
        sums: Any = self._measure_fixed(scope, gauge.fixed, self._summed)
        months = scope.resolution.months
        if scope.applies(gauge.usage):
            with suppress(RateError):
                sums[VOLUME] = find_volume(gauge.usage, scope) * self._scale(scope)
        per = self._limits_per.get(code)
        sums[BAND_MONTHS] = scope.share(gauge.usage, of_water=True) * months
        sums[BAND_MONTHS] *= self._number(scope, per) if per else 1
        meters = _find_meters(scope, gauge.fixed)
        allowed = total(part * find_includes(self._water, code, size) for size, part in meters)
        allowed *= scope.share(gauge.fixed, of_water=True) * months
        sums[INCLUDED] = min(sums[VOLUME], allowed)
        return Counter(sums)

    def _measure_sewer(self, scope: Scope, code: str, strength: str, gauge: Gauge) -> Counter[Any]:
        per = self._sewer_per.get(code, "")
        facts = [per] if per in self._charges else []
        sums: Any = self._measure_fixed(scope, gauge.fixed, facts)
        if scope.applies(gauge.usage):
            used, fixed = self._find_sewer_volume(scope, code, strength, gauge.usage), gauge.fixed
            meters = _find_meters(scope, fixed if per == PER_METER else gauge.usage)
            allowed = total(
                part * Fraction(pick_by_size(gauge.included, size) or 0) for size, part in meters
            )
            allowed *= scope.share(fixed, of_water=True) * (
                self._number(scope, per) if facts else 1
            )
            sums[VOLUME] = max(used - allowed, ZERO) * self._scale(scope)
        return Counter(sums)

    def _find_sewer_volume(self, scope: Scope, code: str, strength: str, usage: Charge) -> Fraction:
        """In the unit of the class's rates."""
        average = usage.volume.average if usage.volume else ""
        cap = self._caps.get((code, strength)) or self._caps.get((code, ""))
        used = ZERO
        try:
            with suppress(RateError):
                used = scope.usage(usage)
            used = find_volume(usage, scope) if used or average else used
            if used and cap and cap != average:
                most = scope.number(cap, usage) * scope.resolution.months
                used = min(used, most * scope.share(usage, of_water=True))
        except RateError:
            self.uncapped[(cap or average or "volume").replace("_", " ")] += 1
        return used

    def _measure_fixed(self, scope: Scope, fixed: Charge, facts: Iterable[str]) -> Counter[Any]:
        sums: Any = Counter()
        if scope.applies(fixed):
            sums[MONTHS] = months = scope.share(fixed) * scope.resolution.months
            for name in facts:
                sums[name] = months * self._number(scope, name)
            for size, part in _find_meters(scope, fixed):
                sums[METER + size] += months * part
        return Counter(sums)

    def _scale(self, scope: Scope) -> Fraction:
        return ratio(scope.resolution.unit, self._unit, scope.resolution.gallons_per_ccf)

    def _number(self, scope: Scope, name: str) -> Fraction:
        """A customer with no contract demand, say, has none."""
        with suppress(RateError):
            return scope.number(name, self._charges[name])
        return ZERO

    def _where(self, where: dict[str, Any]) -> Iterable[tuple[Group, Counter[Any]]]:
        for group, sums in self.groups.items():
            if all(getattr(group, name) == value for name, value in where.items()):
                yield group, sums

    def total(self, measure: str, **where: Any) -> Fraction:
        return total(Fraction(sums[measure]) for _, sums in self._where(where))

    def average(self, measure: str, **where: Any) -> Fraction:
        """Over the twelve months."""
        return self.total(measure, **where) / 12

    def kinds(self, *names: str, **where: Any) -> list[Any]:
        """The values that occur, or with several names, their combinations."""
        found = {tuple(getattr(g, name) for name in names): None for g, _ in self._where(where)}
        return [values if len(names) > 1 else values[0] for values in found]

    def sizes(self, measure: str = METER, **where: Any) -> list[str]:
        keys = {key: None for _, sums in self._where(where) for key in sums}
        return [key.removeprefix(measure) for key in keys if key.startswith(measure)]


def _find_size(scope: Scope, charge: Charge) -> str:
    segment = scope.segment
    if METER_SIZE in segment.period.facts and METER_SIZE in segment.facts:
        return canonical_size(segment.facts[METER_SIZE])
    day = segment.start or date.min
    return canonical_size(largest(segment.period.connections, day, charge.meters))


def _find_meters(scope: Scope, charge: Charge) -> Iterator[tuple[str, Fraction]]:
    """Each size that pays a charge, with its part of the segment's days."""
    if charge.per != PER_METER:
        yield _find_size(scope, charge), Fraction(1)
        return
    start, end = scope.segment.start, scope.segment.end
    assert start and end
    for meter in select_meters(scope.segment.period.connections, charge.meters):
        if (days := (min(end, meter.end) - max(start, meter.start)).days) > 0:
            yield canonical_size(meter.size), Fraction(days, (end - start).days)
