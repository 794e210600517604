"""Counts bills in the terms that a study asks for. No Django.

The engine cuts each bill wherever one of those terms changes, just as it would to price it. So the
counts are the quantities that bills at the study's rates will have.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import date
from fractions import Fraction
from typing import Any, NamedTuple

from planning.methods.allocation_rates import FACTS
from planning.methods.draft_rates import multiplier
from planning.methods.sewer_rates import LIFT_STATION, STRENGTH, sewer_facts
from planning.methods.sheets import ZERO, Document, leniently, same, total
from planning.study import PARTS
from tariffs.engine.errors import RateError
from tariffs.engine.facts import SEASON, ZONE
from tariffs.engine.period import Period
from tariffs.engine.rates import Charge, Kind, Resolution, Schedule, Season
from tariffs.engine.scope import Scope
from tariffs.engine.segments import Segment, cut
from tariffs.engine.sizes import canonical_size
from tariffs.engine.tariff import Tariff

# The measures, besides a fact's name, which is its value times the months.
MONTHS, VOLUME, BAND_MONTHS, SEWER_VOLUME = "", "#volume", "#band", "#sewer"
# Followed by a size: its meters times the months.
METER = "#meter "


class Group(NamedTuple):
    """Bills, or parts of bills, that a study need not tell apart. Codes are as `same` has them."""

    code: str
    account: str
    area: str
    zone: str
    season: str
    # Of its band of monthly use.
    top: Fraction | None
    has_sewer: bool
    strength: str
    station: str


class Census:
    def __init__(self, document: Document, adopted: Tariff, unit: str, day: date) -> None:
        """`day` is that of the rates whose facts it borrows."""
        parts = {key: leniently(part.kind, document.get(key, {})) for key, part in PARTS.items()}
        water, self._sewer, supply = parts["water"], parts["sewer"], parts["supply"]
        self._area_fact = supply.area_fact if supply.areas else ""
        self._limits_per = {same(c.customer_class or ""): c.limits_per for c in water.classes}
        self._seasonal = {same(c.customer_class or "") for c in water.classes if c.seasonal}
        self._tops: dict[str, list[Fraction]] = defaultdict(list)
        for block in sorted((b for b in water.blocks if b.up_to), key=lambda block: block.up_to):
            self._tops[same(block.customer_class or "")].append(block.up_to)
        self._caps = {
            (same(row.customer_class or ""), same(row.strength)): row.capped_by
            for row in self._sewer.users
        }
        facts = {name: multiplier(name) for name in self._limits_per.values() if name}
        facts |= sewer_facts(self._sewer) | (FACTS if "allocation" in document else {})
        self._summed = list(FACTS) if "allocation" in document else []
        self._summed += {row.per for row in self._sewer.connections if row.per in facts}
        names = [*facts, ZONE, SEASON, STRENGTH, self._area_fact]
        self._charges = {name: Charge(name, Kind.FIXED, (), per=name) for name in names if name}
        seasons = (
            Season(s.starts[0], s.starts[1], s.season)
            for s in water.seasons
            if s.starts and s.season
        )
        probe = Resolution("the study", date.min, unit, (), seasons=tuple(sorted(seasons)))
        self._probe = self._tariff(adopted, replace(probe, facts=facts | adopted.definitions), day)
        self.groups: dict[Group, Counter[Any]] = defaultdict(Counter)
        # Why a sewer cap could not be found, with the number of bills.
        self.uncapped: Counter[str] = Counter()

    def _tariff(self, adopted: Tariff, probe: Resolution, day: date) -> Tariff:
        """One that has a charge on each fact, and no prices."""
        schedules = []
        for code in adopted.classes:
            peers = ""
            if step := adopted.latest(code, day):
                peers = step.schedule.peers
                probe = replace(probe, gallons_per_ccf=step.resolution.gallons_per_ccf)
            schedules.append(Schedule(code, date.min, tuple(self._charges.values()), peers=peers))
        return Tariff((replace(probe, schedules=tuple(schedules)),), adopted.classes)

    def count(self, period: Period, account: str) -> None:
        for segment in cut(self._probe, period):
            self._count(segment, account)

    def _count(self, segment: Segment, account: str) -> None:
        scope, code = Scope(segment), same(segment.schedule.customer_class)
        facts = {name: same(segment.facts.get(name, "")) for name in self._charges}
        used, months = segment.usage or ZERO, segment.block_share
        band = months * (self._number(scope, per) if (per := self._limits_per.get(code)) else 1)
        group = Group(
            code,
            account,
            facts.get(self._area_fact, ""),
            facts[ZONE],
            facts[SEASON] if code in self._seasonal else "",
            next((top for top in self._tops.get(code, ()) if used <= top * band), None),
            facts.get(self._sewer.sewer_fact, "yes") == "yes",
            facts[STRENGTH],
            facts.get(LIFT_STATION, ""),
        )
        sums: Any = self.groups[group]
        sums[MONTHS] += segment.share
        sums[VOLUME] += used
        sums[BAND_MONTHS] += band
        for name in self._summed:
            sums[name] += segment.share * self._number(scope, name)
        assert segment.start and segment.end
        for line in segment.period.connections:
            if (days := (min(segment.end, line.end) - max(segment.start, line.start)).days) > 0:
                part = Fraction(days, (segment.end - segment.start).days)
                sums[METER + canonical_size(line.size)] += segment.share * part
        cap = self._caps.get((code, group.strength)) or self._caps.get((code, ""))
        if cap and group.has_sewer and used:
            try:
                used = min(used, scope.number(cap, self._charges[cap]) * months)
            except RateError:
                self.uncapped[cap.replace("_", " ")] += 1
        sums[SEWER_VOLUME] += used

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

    def sizes(self, **where: Any) -> list[str]:
        keys = {key: None for _, sums in self._where(where) for key in sums}
        return [key.removeprefix(METER) for key in keys if key.startswith(METER)]
