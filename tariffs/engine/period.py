"""What the engine is asked to price."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction

from tariffs.engine.facts import Timeline

# Quantities and their units, one for each meter. An empty unit is the tariff's own.
Volume = Sequence[tuple[Decimal, str]]


@dataclass(frozen=True)
class Connection:
    """A meter or an unmetered line, and its days in service."""

    size: str = ""
    start: date = date.min
    end: date = date.max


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
