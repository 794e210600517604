"""The geometry of a bill's pictures, from its own lines. Positions are percentages."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import groupby

from billing.models import Bill, BillLine


@dataclass(frozen=True)
class Tank:
    line: BillLine
    # Of the block's room, and of the water in it.
    width: float
    filled: float


@dataclass(frozen=True)
class Stretch:
    start: date
    end: date
    resolution: str
    amount: Decimal
    x: float
    width: float

    @property
    def days(self) -> int:
        return (self.end - self.start).days


def _own(bill: Bill) -> list[BillLine]:
    return [line for line in bill.lines.all() if line.is_for_the_period]


def draw_tanks(bill: Bill) -> list[Sequence[Tank]]:
    """The blocks of each charge that has them, in each part of the period."""
    used = (line for line in _own(bill) if line.block and line.quantity > 0)
    groups = [list(lines) for _, lines in groupby(used, lambda line: (line.start, line.charge))]
    result: list[Sequence[Tank]] = []
    for lines in (lines for lines in groups if lines[0].room):
        scale = max(line.room or line.quantity for line in lines) / 100
        sizes = [(line, line.room or line.quantity, line.quantity) for line in lines]
        result.append([Tank(ln, *(float(round(n / scale, 1)) for n in ns)) for ln, *ns in sizes])
    return result


def draw_timeline(bill: Bill) -> list[Stretch]:
    """Each set of rates, with its days. Empty for a regular period at one set."""
    lines, result = _own(bill), []
    for (start, end, resolution), own in groupby(
        lines, lambda ln: (ln.start, ln.end, ln.resolution)
    ):
        x, width = (100 * days.days / bill.days for days in (start - bill.start, end - start))
        amount = sum((line.amount for line in own), Decimal())
        result.append(Stretch(start, end, resolution, amount, round(x, 1), round(width, 1)))
    return result if len(result) > 1 or "/" in bill.length else []
