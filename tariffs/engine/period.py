"""What the engine is asked to price."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

from tariffs.engine.definitions import Rule
from tariffs.engine.facts import Timeline
from tariffs.engine.sizes import inches
from tariffs.engine.volume_rules import Meters, Role

# Quantities and their units, one for each meter. An empty unit is the tariff's own.
Volume = Sequence[tuple[Decimal, str]]


@dataclass(frozen=True)
class Connection:
    """A meter or an unmetered line, and its days in service."""

    size: str = ""
    start: date = date.min
    end: date = date.max
    role: Role = Role.MAIN


def select_meters(connections: Sequence[Connection], meters: Meters) -> Sequence[Connection]:
    """Those whose sizes the water or the sewer charges go by. A deduct meter's never counts."""
    own = [c for c in connections if c.role.weight(meters) > 0]
    return own or [c for c in connections if c.role != Role.DEDUCT]


def largest(connections: Sequence[Connection], day: date, meters: Meters = Meters.WATER) -> str:
    """An account's size. While no meter is in service, the last one still gives it."""
    connections = select_meters(connections, meters)
    installed = [c for c in connections if c.start <= day] or connections
    serving = [c for c in installed if c.end > day] or sorted(installed, key=lambda c: c.end)[-1:]
    return max((c.size for c in serving), key=lambda size: inches(size) or 0, default="")


@dataclass(frozen=True)
class Question:
    """A figure that the rates want from an account's records, for some days of a bill."""

    label: str
    rule: Rule
    start: date
    end: date
    unit: str
    gallons_per_ccf: Decimal
    peers: str
    meter_size: str
    meters: Meters = Meters.WATER


@dataclass(frozen=True)
class Answer:
    figure: Fraction
    # For the bill: how the figure came about. It reads on from "Label: ".
    working: str
    # False for an average that comes from the account's class, since it has none of its own.
    is_own: bool = True


@dataclass(frozen=True)
class Prepayment:
    """What one bill charged in advance for a charge. The next bill sets it against its own."""

    charge: str
    service: str
    amount: Decimal


@dataclass(frozen=True)
class Advance:
    """What a bill needs, to charge in advance. Without it, such a charge is for the bill's days."""

    # By the last bill. None where another system made that: it is taken to have charged a period.
    paid: Sequence[Prepayment] | None
    # The whole period of the cycle that follows the bill. None on a final bill.
    coming: tuple[date, date] | None


@dataclass(frozen=True)
class Period:
    """From `start` up to, not including, `end`. Undated, a regular period at the latest rates."""

    facts: Mapping[str, Timeline]
    usage: Volume | None = None
    start: date | None = None
    end: date | None = None
    issued: date | None = None
    connections: Sequence[Connection] = (Connection(),)
    # Usage from `start` to each day inside the period on which every meter was actually read.
    usage_until: Mapping[date, Volume] = field(default_factory=dict)
    # The length on the cycle's calendar. Without it, one period of the tariff.
    months: Fraction | None = None
    # The length that block limits scale with, where that isn't `months`.
    block_months: Fraction | None = None
    # The days in the scheduled period that `months` is a part of: the 30 of "15/30".
    scheduled_days: int = 0
    # The days on the cycle's calendar that `start` and `end` count as.
    counts_as: tuple[date, date] | None = None
    # Where the account's first bill starts. A fact with no date of its own was given for that day.
    billed_from: date = date.min
    # The account closes at `end`.
    final: bool = False
    # Raises RateError where the records fall short.
    records: Callable[[Question], Answer] | None = None
    # Price it all at the rates in force on this day, whatever its own dates.
    rates_of: date | None = None
    # The sewer volume, where it is not the same as `usage`, and its counterpart of `usage_until`.
    sewer_usage: Volume | None = None
    sewer_until: Mapping[date, Volume] = field(default_factory=dict)
    # The reads were cut to whole units, so the volumes are billed as they are.
    is_rounded: bool = False
    # Then these are the water and the sewer volume as they were read, for rates that don't carry.
    as_read: tuple[Volume | None, Volume | None] | None = None
    # The months between the cycle's reads. Without it, one period of the tariff.
    cycle_months: int | None = None
    advance: Advance | None = None

    def scaled(self, times: Decimal) -> "Period":
        """The same days, with so many times the water."""

        def scale(volume: Volume) -> Volume:
            return [(amount * times, unit) for amount, unit in volume]

        water, sewer = self.as_read or (None, None)
        return replace(
            self,
            usage=self.usage and scale(self.usage),
            usage_until={day: scale(volume) for day, volume in self.usage_until.items()},
            sewer_usage=self.sewer_usage and scale(self.sewer_usage),
            sewer_until={day: scale(volume) for day, volume in self.sewer_until.items()},
            as_read=self.as_read and (water and scale(water), sewer and scale(sewer)),
        )
