"""A run's totals by class beside the last run's, to catch a slip before drafts are issued."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Max

from billing.models import Bill, Run
from tariffs.differences import change


@dataclass
class Totals:
    bills: int = 0
    usage: Decimal = Decimal()
    billed: Decimal = Decimal("0.00")


@dataclass
class Line:
    now: Totals = field(default_factory=Totals)
    last: Totals = field(default_factory=Totals)

    @property
    def percent(self) -> str:
        return change(self.last.billed, self.now.billed)[1]


def by_class(run: Run) -> tuple[date | None, list[tuple[str, str, Line]]]:
    """Runs through the same date count as one, since later ones pick up held accounts."""
    own = Bill.objects.filter(run=run, cancels=None)
    cycles = own.values("account__cycle")
    earlier = Bill.objects.issued().filter(
        account__cycle__in=cycles, run__through__lt=run.through, run__purpose=""
    )
    through = earlier.aggregate(last=Max("run__through"))["last"]
    lines: dict[tuple[str, str], Line] = defaultdict(Line)
    sides: dict[str, Any] = {"now": own, "last": earlier.filter(run__through=through or date.min)}
    for side, bills in sides.items():
        for name, unit, usage, total in bills.values_list("class_name", "unit", "usage", "total"):
            totals = getattr(lines[name, unit], side)
            totals.bills += 1
            totals.usage += usage or 0
            totals.billed += total
    return through, [(*key, line) for key, line in sorted(lines.items())]
