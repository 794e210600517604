"""What a year of bills brings in, in the terms that a study asks for."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import Any

from basics.figures import dollars
from planning.impact.tally import CHARGE, OLD, USAGE, Key, Kinds, Tally
from planning.methods.plan_rates import Owners
from planning.methods.present_rates import find_purpose, find_steps, is_adjustment
from planning.methods.sheets import Document, leniently, same, typed
from planning.proposal import Proposal, price_again
from planning.study import PARTS, Study
from planning.year import Past, Year
from tariffs.engine.errors import RateError
from tariffs.engine.increases import not_raised, raised
from tariffs.engine.itemizing import name_service
from tariffs.engine.period import Period
from tariffs.engine.pricing import Priced
from tariffs.engine.rates import ON_OTHERS, SEWER, WATER, Kind, Schedule
from tariffs.engine.tariff import Tariff

# Each part that prices charges, with the table that lists its classes.
_PRICING = {WATER: "classes", SEWER: "connections"}
_WITH, _WITHOUT = "with adjustments", "without"
# Prices and adjustments depend on each other, so they are found by turns.
_MOST_TURNS, _CLOSE = 8, Fraction(1, 10_000)
_LEAST, _MOST = Fraction(-9, 10), Fraction(10)
UNSETTLED = (
    "A cap or a minimum takes so much of these rates that their revenue may miss what is required. "
    "Check the draft's bill impact, and change the cap or the minimum there."
)

_Sides = Mapping[str, Callable[[Period], Priced]]


@dataclass
class Revenue:
    """Writes the cells that hold revenue. Tax is left out of them all."""

    document: Document
    adopted: Tariff
    year: Year
    # The day of the rates that the study starts from.
    day: date
    after_each: Callable[[], object]
    notes: list[str] = field(default_factory=list)
    # Why bills could not be priced, with how many.
    failed: Counter[str] = field(default_factory=Counter)

    def count(self, also: Callable[[Past, Period], None]) -> Tally:
        """Prices the year. `also` is given each bill, so that the year is read once for both."""
        sides = {OLD: partial(price_again, self.adopted, day=self.day)} | dict(self._doubled())
        is_needed = self.document.keys() & {"plan", "shortage", *_PRICING}
        return self._price_year(sides if is_needed else {}, self.failed, also)

    def fill(self, tally: Tally) -> None:
        if "plan" in self.document:
            self._fill_plan(tally)
        if "shortage" in self.document and WATER not in self.document:
            part, usage = self.document["shortage"], tally.dollars(OLD, USAGE, service=WATER)
            part["usage_revenue"] = typed(Fraction(usage), 0)
            part["fixed_revenue"] = typed(Fraction(tally.fixed(OLD, service=WATER)), 0)
        for key in filter(self.document.__contains__, _PRICING):
            self.notes += self._find_unpriced(key, tally)

    def _price_year(
        self,
        sides: _Sides,
        failed: Counter[str],
        also: Callable[[Past, Period], None] = lambda past, period: None,
    ) -> Tally:
        tally, kinds = Tally(), Kinds(self.adopted, self.day)
        for ids in self.year.chunks():
            for past in (past for own in self.year.of(ids) for past in own):
                try:
                    also(past, period := past.period())
                    bills = {side: work_out(period) for side, work_out in sides.items()}
                except RateError as error:
                    failed[f"account {past.account.account.number}'s: {error}"] += 1
                    continue
                for side, bill in bills.items():
                    untaxed = tuple(line for line in bill.lines if not line.tax)
                    tally.add(side, replace(bill, lines=untaxed), kinds)
            self.after_each()
        return tally

    def _read(self, key: str) -> Any:
        return leniently(PARTS[key].kind, self.document.get(key, {}))

    @property
    def _schedules(self) -> list[Schedule]:
        return [step.schedule for step in find_steps(self.adopted, self.day).values()]

    @property
    def _owners(self) -> Owners:
        parts = [self._read(key) for key in _PRICING if key in self.document]
        return Owners(self._read("plan").services, self.adopted, parts)

    def _doubled(self) -> Iterator[tuple[str, Callable[[Period], Priced]]]:
        """The rates with a service's prices doubled, where its revenue might not double too."""
        owners, count = self._owners, len(self._read("plan").services)
        charges = [c for s in self._schedules for c in s.charges if c.kind != Kind.VALUE]
        is_mixed = len({owners.find_for(c) for c in charges if not c.tax}) > 1 and any(
            c.kind in {*ON_OTHERS, Kind.FOLLOWS} and not c.tax for c in charges
        )
        for at in range(count):
            percents = [Decimal(100) if row == at else None for row in range(count)]
            assign = partial(owners.assign, percents=percents)
            if is_mixed or any(not_raised(s, assign(s)) for s in self._schedules):
                tariff = _change(self.adopted, lambda s, own=assign: raised(s, own(s)))  # type: ignore[misc]
                yield str(at), partial(price_again, tariff, day=self.day)

    def _fill_plan(self, tally: Tally) -> None:
        owners, rows = self._owners, self.document["plan"].get("services", [])
        for at, (row, given) in enumerate(zip(rows, self._read("plan").services, strict=True)):

            def owns(key: Key, at: int = at) -> bool:
                return owners.find(key.charge, key.service) == at

            if not (revenue := _add(tally, OLD, owns)):
                self.notes.append(f"Name the charges of {given.service}, and fill it again.")
                continue
            row["rate_revenue"] = typed(revenue, 0)
            doubled = _add(tally, str(at), owns) or 2 * revenue
            # Less than this comes from rounding each line.
            still = min(2 * revenue - doubled, revenue)
            if put(row, "not_rising", still if abs(still) > revenue / 1000 else Fraction(), 0):
                self.notes.append(
                    f"An increase for {given.service} does not reach {_dollars(still)} a year of "
                    "its revenue, such as prices set on accounts. The plan allows for that."
                )
            for key in _PRICING:
                if (name := self._read(key).plan_service) and same(name) == same(
                    given.service or ""
                ):
                    is_own = self._select(key)
                    other = _add(tally, OLD, lambda k, own=is_own: owns(k) and not own(k))  # type: ignore[misc]
                    # Until staff say which charges it replaces, it is taken to replace them all.
                    is_open = other >= revenue and not self._read(key).keeps
                    self.document[key]["other_rate_revenue"] = "0" if is_open else typed(other, 0)
        charged = (key for key in tally if key.side == OLD and key.measure == CHARGE)
        owned = {k.service for k in charged if owners.find(k.charge, k.service) is not None}
        if left := [name_service(self.adopted, c) for c in tally.services() if c not in owned]:
            self.notes.append(f"The plan leaves these services as they are: {', '.join(left)}.")

    def _select(self, key: str) -> Callable[[Key], bool]:
        """Tells the revenue that a part's prices make or take over, with their adjustments."""
        read = self._read(key)
        names = {same(name) for cell, name in vars(read).items() if cell.endswith("_charge")}
        names |= {same(name) for name in read.replaces}
        names |= {
            same(charge.name)
            for schedule in self._schedules
            for charge in schedule.charges
            if is_adjustment(charge) and find_purpose(charge, self.adopted) == key
        }
        codes = self._find_classes(key)
        return lambda own: same(own.code) in codes and same(own.charge) in names

    def _find_classes(self, key: str) -> set[str]:
        return {same(row.customer_class or "") for row in getattr(self._read(key), _PRICING[key])}

    def _find_unpriced(self, key: str, tally: Tally) -> Iterator[str]:
        """What the classes pay now that the study would drop, or would leave on top."""
        read, codes, is_own = self._read(key), self._find_classes(key), self._select(key)
        by_zone = {}
        if key == WATER:
            by_zone = {
                same(read.zone_charge): "fixed_cost",
                same(read.pumping_charge): "pumping_cost",
            }
        charges = (charge for schedule in self._schedules for charge in schedule.charges)
        for name in dict.fromkeys(c.name for c in charges if find_purpose(c, self.adopted) == key):
            keys = [k for k in tally if k.charge == name and same(k.code) in codes]
            if not (paid := _add(tally, OLD, keys.__contains__)):
                continue
            brings = f"“{name}” brings {_dollars(paid)} a year"
            if (cost := by_zone.get(same(name))) and not any(getattr(z, cost) for z in read.zones):
                yield f"{brings}. Give its costs under Zones, or it will be zero."
            elif not (is_own(keys[0]) or read.plan_service):
                yield (
                    f"{brings}, and {PARTS[key].title} does not price it. If it pays for those "
                    "costs, enter it among them as a negative amount."
                )

    def fill_adjustments(self) -> None:
        """Measured at the study's own prices, or at the old ones until it has any."""
        keys = [key for key in _PRICING if key in self.document]
        if not any(is_adjustment(c) for s in self._schedules for c in s.charges):
            for key in keys:
                self.document[key].pop("adjustments", None)
            return
        for _ in range(_MOST_TURNS if keys else 0):
            proposal = self._propose()
            tally, moved = self._price_year(self._compare(proposal), Counter()), Fraction()
            for key in keys:
                whole, plain = (_add(tally, side, self._select(key)) for side in (_WITH, _WITHOUT))
                found = whole / plain - 1 if plain > 0 else Fraction()
                moved = max(moved, abs(found - self._read(key).adjustments))
                put(self.document[key], "adjustments", 100 * min(max(found, _LEAST), _MOST), 3)
            if proposal is None or moved < _CLOSE:
                return
        self.notes += [UNSETTLED] * bool(keys)

    def _propose(self) -> Proposal | None:
        study = Study(self.document)
        with suppress(RateError):
            if not study.faults:
                draft = study.rates(self.adopted, 1).tariff("The study")
                known = replace(self.adopted, classes=draft.classes, zones=draft.zones)
                return Proposal.of(known, draft.resolutions[0])
        return None

    def _compare(self, proposal: Proposal | None) -> _Sides:
        def strip(schedule: Schedule) -> Schedule:
            charges = tuple(charge for charge in schedule.charges if not is_adjustment(charge))
            return replace(schedule, charges=charges)

        tariff = proposal.new if proposal else self.adopted
        both = {_WITH: tariff, _WITHOUT: _change(tariff, strip)}
        if proposal is None:
            return {side: partial(price_again, own, day=self.day) for side, own in both.items()}
        step = proposal.resolution.effective
        return {side: partial(Proposal(own).after, step=step) for side, own in both.items()}


def put(record: Document, cell: str, figure: Fraction, places: int) -> bool:
    """Zero leaves the cell empty. Says whether it has a figure."""
    record[cell] = typed(figure, places)
    if not Decimal(record[cell]):
        del record[cell]
    return cell in record


def _add(tally: Tally, side: str, is_counted: Callable[[Key], bool]) -> Fraction:
    own = (key for key in tally if (key.side, key.measure) == (side, CHARGE) and is_counted(key))
    return Fraction(sum(tally[key] for key in own), 100)


def _dollars(amount: Fraction) -> str:
    return dollars(Decimal(typed(amount, 2)))


def _change(tariff: Tariff, change: Callable[[Schedule], Schedule]) -> Tariff:
    changed = (replace(r, schedules=tuple(map(change, r.schedules))) for r in tariff.resolutions)
    return replace(tariff, resolutions=tuple(changed))
