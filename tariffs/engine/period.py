"""What the engine is asked to price."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction

from tariffs.engine.definitions import Rule
from tariffs.engine.facts import Timeline
from tariffs.engine.sizes import inches

# Quantities and their units, one for each meter. An empty unit is the tariff's own.
Volume = Sequence[tuple[Decimal, str]]


@dataclass(frozen=True)
class Connection:
    """A meter or an unmetered line, and its days in service."""

    size: str = ""
    start: date = date.min
    end: date = date.max


def largest(connections: Sequence[Connection], day: date) -> str:
    """An account's size. While no meter is in service, the last one still gives it."""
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


@dataclass(frozen=True)
class Answer:
    figure: Fraction
    # For the bill: how the figure came about. It reads on from "Label: ".
    working: str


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
