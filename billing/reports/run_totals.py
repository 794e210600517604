"""A run's totals by class and service beside the last run's, to catch a slip before issuing."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import Count, Sum

from billing.models import Bill, BillLine, Run
from billing.runs.approval import list_drafts
from tariffs.differences import change
from tariffs.models import Services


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


class Comparison(NamedTuple):
    # The date that the last run billed through.
    last: date | None
    # Each class, with its unit.
    classes: list[tuple[str, str, Line]]
    # Empty for a utility with one service.
    services: list[tuple[str, Line]]


def compare_with_last_run(run: Run) -> Comparison:
    """Runs through the same date count as one, since later ones pick up held accounts."""
    own = list_drafts(run) if run.draft else Bill.objects.filter(run=run, cancels=None)
    cycles = list(own.values_list("account__cycle", flat=True).distinct())
    alike = Bill.objects.issued().filter(account__cycle__in=cycles)
    earlier = Run.objects.filter(through__lt=run.through, purpose="").order_by("-through")
    through = next((each.through for each in earlier if alike.filter(run=each).exists()), None)
    lines: dict[tuple[str, str], Line] = defaultdict(Line)
    last = alike.filter(run__in=list(earlier.filter(through=through or date.min)))
    sides: dict[str, Any] = {"now": own, "last": last}
    for side, bills in sides.items():
        # The database can't add up usage, which is text, but it can count the bills that have each.
        groups = bills.values_list("class_name", "unit", "usage").annotate(
            Count("pk"), Sum("total")
        )
        for name, unit, usage, count, total in groups:
            totals = getattr(lines[name, unit], side)
            totals.bills += count
            totals.usage += (usage or 0) * count
            totals.billed += total
    classes = [(*key, line) for key, line in sorted(lines.items())]
    return Comparison(through, classes, _sum_services(sides))


def _sum_services(sides: dict[str, Any]) -> list[tuple[str, Line]]:
    if len(services := Services()) < 2:
        return []
    lines: dict[int, Line] = defaultdict(Line)
    for side, bills in sides.items():
        own = BillLine.objects.filter(bill__in=bills).order_by().values_list("service")
        for service, count, total in own.annotate(Count("bill", distinct=True), Sum("amount")):
            setattr(lines[service], side, Totals(count, billed=total))
    return [(each.name, lines[each.pk]) for each in services.values() if each.pk in lines]
