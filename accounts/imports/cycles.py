"""Finds or makes the cycle that a row of an accounts file describes."""

from datetime import date

from accounts.imports import Outcome
from accounts.imports.columns import CYCLE, field_parser
from accounts.models import Cycle
from tabular.reader import Row
from tariffs.engine.figures import counted, date_text


class Cycles:
    def __init__(self, day_first: bool, outcome: Outcome) -> None:
        self._all = list(Cycle.objects.order_by("pk"))
        self._outcome = outcome
        self._parsers = [
            field_parser(Cycle, name, day_first) for name in ("name", "months", "anchor")
        ]

    def default(self) -> Cycle:
        return self._unnamed(1, date(2000, 1, 1))

    def of(self, row: Row, billing_starts: date) -> Cycle | None:
        name, months, anchor = map(row.get, CYCLE, self._parsers)
        if row.problems or not (name or months or anchor):
            return None
        if name and (cycle := self._named(name)):
            if months and months != cycle.months:
                row.fault(
                    f"differs from cycle {cycle}, read every {counted(cycle.months, 'month')}",
                    CYCLE[1],
                )
            elif anchor and not cycle.calendar.is_scheduled(anchor):
                dates = " and ".join(map(str, cycle.calendar.period(anchor)))
                row.fault(f"is not a read date of cycle {cycle}, which has {dates}", CYCLE[2])
            return cycle
        day = anchor or billing_starts.replace(day=1)
        cycle = self._add(name, months or 1, day) if name else self._unnamed(months or 1, day)
        if not anchor:
            self._outcome.warnings[f"With no cycle_date, cycle {cycle} is read on the 1st."] += 1
        return cycle

    def _named(self, name: str) -> Cycle | None:
        return next((c for c in self._all if c.name.casefold() == name.casefold()), None)

    def _unnamed(self, months: int, anchor: date) -> Cycle:
        for cycle in self._all:
            if cycle.months == months and cycle.calendar.is_scheduled(anchor):
                return cycle
        name = f"Every {counted(months, 'month')} from {date_text(anchor)}"
        if (months, anchor.day) == (1, 1) and not self._named("Monthly"):
            name = "Monthly"
        return self._add(name, months, anchor)

    def _add(self, name: str, months: int, anchor: date) -> Cycle:
        self._all.append(Cycle.objects.create(name=name, months=months, anchor=anchor))
        return self._all[-1]
