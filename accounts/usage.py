"""Usage from reads."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from accounts import wordings
from accounts.models import Account, Hookup, Meter, Read
from basics.figures import number_text
from basics.phrases import Phrase
from tariffs.engine.units import ratio
from tariffs.engine.volume_rules import Meters, Role


class ReadError(Exception):
    """Reads contradict one another, and a person must look."""


class Reading(NamedTuple):
    date: date
    value: Decimal
    estimated: bool = False
    # Taken after noon by a meter that reports by itself, so it closes its day.
    late: bool = False


def midnight(reading: Reading) -> date:
    """The day whose start it stands for."""
    return reading.date + timedelta(reading.late)


def advance(meter: Meter, old: Reading, new: Reading) -> Decimal | None:
    """None for a lower read that is no rollover, or one short of an estimated rollover."""
    rollover = 0 if _may_be_dropout(meter, new) else meter.rollover(old.value, new.value)
    difference = new.value - old.value + rollover
    if difference < 0 or (old.estimated and meter.rollover(new.value, old.value)):
        return None
    return Decimal(difference * meter.multiplier)


def _may_be_dropout(meter: Meter, reading: Reading) -> bool:
    """A radio that loses its register reports zero."""
    return not reading.value and reading.date != meter.rolled_to_zero


def list_sound(meter: Meter, readings: Iterable[Reading]) -> list[Reading]:
    """Leaves out each read that is lower than the last one kept."""
    kept: list[Reading] = []
    for reading in readings:
        if not kept or advance(meter, kept[-1], reading) is not None:
            kept.append(reading)
    return kept


def phrase_lower(meter: Meter, old: Reading, new: Reading) -> Phrase:
    lower = wordings.BELOW_ESTIMATE if old.estimated else wordings.BELOW_READ
    if not new.value and meter.rollover(old.value, new.value):
        lower = wordings.ZERO
    return lower(
        meter=meter.number,
        new=number_text(new.value),
        new_date=str(new.date),
        old=number_text(old.value),
        old_date=str(old.date),
    )


@dataclass(frozen=True)
class Register:
    """One meter's reads during its time on one account, earliest first."""

    hookup: Hookup
    meter: Meter
    readings: Sequence[Reading]
    # The last customer's, if this account took the meter over.
    inherited: Sequence[Reading] = ()

    @cached_property
    def role(self) -> Role:
        return Role(self.hookup.role)

    def between(self, first: date, last: date) -> Sequence[Reading]:
        return self.readings[bisect_left(self._dates, first) : bisect_right(self._dates, last)]

    def on(self, day: date) -> Reading | None:
        return next(iter(self.between(day, day)), None)

    def used(self, old: Reading, new: Reading, slight_dip: int = 0) -> dict[date, Decimal]:
        """Usage since `old`, up to `new` and to each actual read before it.

        It is negative where `old` is an estimate that proved too high. A read between the two that
        dips by no more than `slight_dip` gallons is passed over.
        """
        inside = self.between(old.date, new.date)
        chain = [r for r in inside if old.date < r.date < new.date and not r.estimated]
        total, totals, before = Decimal(), {}, old
        for after in [*chain, new]:
            step = self.advance(before, after)
            if step is None and (step := self._overestimate(before, after)) is None:
                dip = Fraction((before.value - after.value) * self.meter.multiplier)
                if after is not new and 0 < dip * ratio(self.meter.unit, "gal") <= slight_dip:
                    continue
                raise ReadError(phrase_lower(self.meter, before, after))
            totals[after.date] = total = total + step
            before = after
        return totals

    def advance(self, old: Reading, new: Reading) -> Decimal | None:
        return advance(self.meter, old, new)

    def intervals(self) -> Iterator[tuple[date, date, Decimal]]:
        return ((old.date, new.date, used) for old, new, used in self.steps())

    def steps(self) -> Iterator[tuple[Reading, Reading, Decimal]]:
        """Usage between reads, for history. One low read is passed over; a reset leaves a gap."""
        good: Reading | None = None
        previous: Reading | None = None
        for reading in self._not_disproved():
            if good and good.value and _may_be_dropout(self.meter, reading):
                continue
            for old in (good, previous):
                if old and (used := self.advance(old, reading)) is not None:
                    yield old, reading, used
                    good = reading
                    break
            good, previous = good or reading, reading

    def only_actual(self) -> "Register":
        return replace(self, readings=[r for r in self.readings if not r.estimated])

    def without_settled(self) -> "Register":
        """Leaves out the estimates between two actual reads, as the bill that settled them did."""
        if not any(reading.estimated for reading in self.readings):
            return self
        if not (actual := list_sound(self.meter, self.only_actual().readings)):
            return self
        estimates = (r.date for r in self.between(actual[0].date, actual[-1].date) if r.estimated)
        return self.without(set(estimates))

    def without_estimated_over(self, window: int) -> "Register":
        """Leaves out each backward read that an estimate stands in for.

        That is one which an estimate follows before any sound read does, or which comes within
        `window` days after one.
        """
        if not any(reading.estimated for reading in self.readings):
            return self
        replaced: set[date] = set()
        backward: list[date] = []
        good, covered_to = None, date.min
        for reading in self.readings:
            if reading.estimated:
                replaced.update(backward)
                covered_to = reading.date + timedelta(window)
            elif good is None or self.advance(good, reading) is not None:
                good, backward = reading, []
            elif reading.date <= covered_to:
                replaced.add(reading.date)
            else:
                backward.append(reading.date)
        kept = self.hookup.boundary_reads.keys()
        return self.without(replaced - kept)

    def without(self, days: Collection[date]) -> "Register":
        return replace(self, readings=[r for r in self.readings if r.date not in days])

    def with_idle_reads(self, days: Iterable[date], window: int, last: date) -> "Register":
        """While the water is off, a scheduled day with no read near it repeats the last one."""
        readings, reach = list(self.readings), timedelta(window)
        for day in days:
            earlier = self.between(date.min, day)
            if earlier and day < self.hookup.until:
                if not self.between(day - reach, min(day + reach, last)):
                    readings.append(Reading(day, earlier[-1].value, estimated=True))
        return replace(self, readings=sorted(readings))

    def _overestimate(self, estimate: Reading, actual: Reading) -> Decimal | None:
        """None unless the read lies between the last actual one and the estimate."""
        earlier = [r for r in self.between(date.min, estimate.date) if not r.estimated]
        if actual.estimated or not (estimate.estimated and earlier):
            return None
        true, guessed = self.advance(earlier[-1], actual), self.advance(earlier[-1], estimate)
        return None if true is None or guessed is None else true - guessed

    def _not_disproved(self) -> list[Reading]:
        """Leaves out each estimate that the next actual read fell short of."""
        kept: list[Reading] = []
        actual: Reading | None = None
        for reading in reversed(self.readings):
            if not reading.estimated:
                actual = reading
            elif actual and self.advance(reading, actual) is None:
                continue
            kept.append(reading)
        return kept[::-1]

    @cached_property
    def _dates(self) -> list[date]:
        return [reading.date for reading in self.readings]


def list_counted(registers: Iterable[Register]) -> list[Register]:
    """Those that add up to an account's use: its water meters, or on a well, its sewer meters.

    A deduct meter's water has passed the main meter already.
    """
    registers = list(registers)
    water = [register for register in registers if register.role.weight(Meters.WATER)]
    wells = (register for register in registers if register.role == Role.SEWER_ONLY)
    return [*water, *(r for r in wells if not any(r.hookup.overlaps(w.hookup) for w in water))]


def load_registers(hookups: Collection[Hookup], since: date) -> dict[int, list[Register]]:
    """By account. A register's `readings` are only those of its account's time."""
    meters = {hookup.meter_id for hookup in hookups}
    readings: dict[int | None, dict[date, Reading]] = defaultdict(dict)
    reads = Read.objects.filter(meter__in=meters, date__gte=since)
    columns = ("meter", "date", "value", "estimated", "time")
    for meter, day, value, estimated, time in reads.values_list(*columns):
        readings[meter][day] = Reading(day, value, estimated, time is not None and time.hour >= 12)
    # A first or final read outranks that day's routine read, and serves both seller and buyer.
    began: dict[tuple[int | None, date | None], date] = {}
    earliest: dict[int | None, date] = {}
    for hookup in Hookup.objects.filter(meter__in=meters).order_by("start_date", "pk"):
        earliest.setdefault(hookup.meter_id, hookup.start_date)
        began[hookup.meter_id, hookup.end_date] = hookup.start_date
        for day, value in hookup.boundary_reads.items():
            readings[hookup.meter_id][day] = Reading(day, value)
    registers = defaultdict(list)
    for hookup in hookups:
        if hookup.meter:
            first_on_meter = hookup.start_date <= earliest.get(hookup.meter_id, date.max)
            first = max(since, hookup.history_start if first_on_meter else hookup.start_date)
            last = hookup.until
            every, inherited = readings[hookup.meter_id].values(), []
            own = sorted(r for r in every if first <= r.date <= last)
            if earlier := began.get((hookup.meter_id, hookup.start_date)):
                inherited = sorted(r for r in every if earlier <= r.date < hookup.start_date)
            registers[hookup.account_id].append(Register(hookup, hookup.meter, own, inherited))
    return registers


def registers_of(account: Account, since: date = date.min) -> list[Register]:
    return load_registers(list(account.hookups.select_related("meter")), since)[account.pk]
