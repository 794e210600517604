"""Usage from reads."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from accounts import wordings
from accounts.models import Account, Hookup, Meter, Read
from basics.figures import number_text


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


@dataclass(frozen=True)
class Register:
    """One meter's reads during its time on one account, earliest first."""

    hookup: Hookup
    meter: Meter
    readings: Sequence[Reading]

    def between(self, first: date, last: date) -> Sequence[Reading]:
        return self.readings[bisect_left(self._dates, first) : bisect_right(self._dates, last)]

    def on(self, day: date) -> Reading | None:
        return next(iter(self.between(day, day)), None)

    def used(self, old: Reading, new: Reading) -> dict[date, Decimal]:
        """Usage since `old`, up to `new` and to each actual read before it.

        It is negative where `old` is an estimate that proved too high.
        """
        inside = self.between(old.date, new.date)
        chain = [r for r in inside if old.date < r.date < new.date and not r.estimated]
        total, totals = Decimal(), {}
        for before, after in pairwise([old, *chain, new]):
            advance = self.advance(before, after)
            if advance is None and (advance := self._overestimate(before, after)) is None:
                lower = wordings.BELOW_ESTIMATE if before.estimated else wordings.BELOW_READ
                raise ReadError(
                    lower(
                        meter=self.meter.number,
                        new=number_text(after.value),
                        new_date=str(after.date),
                        old=number_text(before.value),
                        old_date=str(before.date),
                    )
                )
            totals[after.date] = total = total + advance
        return totals

    def advance(self, old: Reading, new: Reading) -> Decimal | None:
        """None for a lower read that is no rollover, or one short of an estimated rollover."""
        difference = new.value - old.value + self.meter.rollover(old.value, new.value)
        if difference < 0 or (old.estimated and self.meter.rollover(new.value, old.value)):
            return None
        return Decimal(difference * self.meter.multiplier)

    def intervals(self) -> Iterator[tuple[date, date, Decimal]]:
        return ((old.date, new.date, used) for old, new, used in self.steps())

    def steps(self) -> Iterator[tuple[Reading, Reading, Decimal]]:
        """Usage between reads, for history. One low read is passed over; a reset leaves a gap."""
        good: Reading | None = None
        previous: Reading | None = None
        for reading in self._not_disproved():
            for old in (good, previous):
                if old and (advance := self.advance(old, reading)) is not None:
                    yield old, reading, advance
                    good = reading
                    break
            good, previous = good or reading, reading

    def only_actual(self) -> "Register":
        return replace(self, readings=[r for r in self.readings if not r.estimated])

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


def load_registers(hookups: Collection[Hookup], since: date) -> dict[int, list[Register]]:
    """By account. A register holds no read from before or after its account's time."""
    meters = {hookup.meter_id for hookup in hookups}
    readings: dict[int | None, dict[date, Reading]] = defaultdict(dict)
    reads = Read.objects.filter(meter__in=meters, date__gte=since)
    columns = ("meter", "date", "value", "estimated", "time")
    for meter, day, value, estimated, time in reads.values_list(*columns):
        readings[meter][day] = Reading(day, value, estimated, time is not None and time.hour >= 12)
    # A first or final read outranks that day's routine read, and serves both seller and buyer.
    for hookup in Hookup.objects.filter(meter__in=meters):
        for day, value in hookup.boundary_reads.items():
            readings[hookup.meter_id][day] = Reading(day, value)
    registers = defaultdict(list)
    for hookup in hookups:
        if hookup.meter:
            first, last = max(since, hookup.start_date), hookup.until
            own = sorted(r for r in readings[hookup.meter_id].values() if first <= r.date <= last)
            registers[hookup.account_id].append(Register(hookup, hookup.meter, own))
    return registers


def registers_of(account: Account, since: date = date.min) -> list[Register]:
    return load_registers(list(account.hookups.select_related("meter")), since)[account.pk]
