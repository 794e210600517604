"""Which water a resolution bills: how usage is rounded, and the volume that a charge is on."""

import math
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction

from tariffs.engine.units import ratio


class Meters(StrEnum):
    """The two volumes that an account's meters give."""

    # Its main and water-only meters.
    WATER = "water"
    # Its main and sewer-only meters, less its deduct meters.
    SEWER = "sewer"


class Role(StrEnum):
    """What a meter measures on its account."""

    MAIN = "main"
    DEDUCT = "deduct"
    WATER_ONLY = "water only"
    SEWER_ONLY = "sewer only"

    def weight(self, meters: Meters) -> int:
        """How its water counts toward a volume: 1, 0, or -1 where it is taken off."""
        if self == Role.DEDUCT:
            return -1 if meters == Meters.SEWER else 0
        return int(self == Role.MAIN or (self == Role.SEWER_ONLY) == (meters == Meters.SEWER))


class Direction(StrEnum):
    # Each read is cut down to whole units, so that the rest is billed later.
    CARRY = "carry"
    DOWN = "down"
    UP = "up"
    NEAREST = "nearest"


@dataclass(frozen=True)
class Rounding:
    """Usage is billed in whole multiples of `to`, such as 1,000 gal."""

    to: Decimal
    unit: str
    direction: Direction

    def step(self, unit: str, gallons_per_ccf: Decimal) -> Fraction:
        return Fraction(self.to) * ratio(self.unit, unit, gallons_per_ccf)

    def apply(self, quantity: Fraction, unit: str, gallons_per_ccf: Decimal) -> Fraction:
        """A half goes up. With no reads to cut, carrying is rounding down."""
        step = self.step(unit, gallons_per_ccf)
        if self.direction == Direction.UP:
            return math.ceil(quantity / step) * step
        half = Fraction(self.direction == Direction.NEAREST, 2)
        return math.floor(quantity / step + half) * step


class NewAccounts(StrEnum):
    """What stands in for the average of an account that has none of its own yet."""

    CLASS_AVERAGE = "class average"
    OWN_USE = "own use"
    STATED = "stated volume"


@dataclass(frozen=True)
class VolumeRule:
    """The water that a usage charge is on. The steps are taken in the order of the fields.

    Volumes are in the schedule's unit, for one of its periods.
    """

    # By default, the sewer volume in the service `sewer`, and the water volume in any other.
    meters: Meters | None = None
    # A fact, as a rule one that is worked out as an average. It is billed in place of the use.
    average: str = ""
    # Bill the use where that is less than the average.
    lesser: bool = False
    new_accounts: NewAccounts = NewAccounts.CLASS_AVERAGE
    new_volume: Decimal | None = None
    percent: Decimal = Decimal(100)
    at_most: Decimal | None = None
    # Round the result as the resolution rounds usage.
    rounded: bool = False
